"""Says what is wrong with a configuration, by its key, in place of pydantic's words."""

import typing
from decimal import Decimal
from itertools import pairwise
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from .counterparties import KINDS
from .merging import suggestion
from .schema import Config

_INHERITANCE_KEYS = {"products": ["like"], "rulebooks": ["extends"], "dialects": ["extends"]}
_BY_TAG = ("set", "default", "fields", "groups", "values")  # tables whose keys are numbers, unlike lists
_SHAPES = {
    "string_too_short": "must have some text",
    "too_short": "must have at least one entry",
    "model_type": "must be a table",
    "model_attributes_type": "must be a table",
    "dict_type": "must be a table",
    "list_type": "must be a list; a list of tables is written with double brackets, as in [[sessions]]",
}


def describe(error: ValidationError, *within: str) -> list[str]:
    """`within` is where the model that raised it stands in a configuration."""
    return [_describe(each, within) for each in error.errors()]


def _describe(error: ErrorDetails, within: tuple[str, ...]) -> str:
    parts = [part for part in (*within, *error["loc"]) if part != "[key]"]
    place = [str(part) if before in _BY_TAG else part for before, part in pairwise(["", *parts])]
    # Pydantic puts a counterparty's kind into the path, where the file has no such key.
    kind = KINDS[place.pop(2)] if place[0] == "counterparties" and len(place) > 2 else None
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    if error["type"] == "extra_forbidden":
        hint = suggestion(str(place[-1]), kind.model_fields) if kind else _key_hint(place)
        return f"{key}: is not a known key; {hint}"
    if error["type"].startswith("union_tag"):
        return f"{key}.kind: must be one of {', '.join(map(str, KINDS))}"
    if error["type"] == "missing":
        return f"{key}: is missing"
    if error["type"] == "too_long":
        return f"{key}: may have {error['ctx']['max_length']} entries at most"
    text = _SHAPES.get(error["type"]) or error["msg"].removeprefix("Value error, ").replace("Input should", "must")
    shown = isinstance(error["input"], str | int | Decimal) and place[-1] not in ("password", "token")
    return f"{key}: {text}" + (f", not {str(error['input'])[:60]!r}" if shown else "")


def _key_hint(place: list[str | int]) -> str:
    model: type[BaseModel] = Config
    for part in place[:-1]:
        if part in model.model_fields:
            model = _model_in(model.model_fields[str(part)].annotation) or model
    name = str(place[-1])
    for section, field in Config.model_fields.items():
        home = _model_in(field.annotation)
        if home and name in home.model_fields and place[0] != "dialects":
            return f"it belongs under {section}"
    return suggestion(name, [*model.model_fields, *_INHERITANCE_KEYS.get(str(place[0]), [])])


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)

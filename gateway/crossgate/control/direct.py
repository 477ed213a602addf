"""Answers a call from this process by calling its route, with no FastAPI and no import of the other routes.

FastAPI would be half of the first test's time, and more than half of each call's. This takes only a sound request to
a plain route. `app.py` has the rest, so there is one wording of what is wrong with a request, and a test holds the
two to the same answers.
"""

import importlib
import json
import re
from functools import cache
from typing import Any, get_args, get_origin
from urllib.parse import parse_qs, unquote

from pydantic import BaseModel, TypeAdapter

from .errors import REFUSALS, ApiError
from .requests import LONGEST_BODY
from .routing import Call, Given, Query, Route, mark_of

# The module in `routes` for each word that follows /v1/.
_MODULES = {
    **{each: each for each in ("blocks", "counterparties", "crosses", "dialects", "faults", "findings")},
    **{each: each for each in ("instruments", "messages", "orders", "ports", "sessions")},
    **dict.fromkeys(("health", "info", "reset", "clock"), "exchange"),
    **dict.fromkeys(("book", "trades", "settlements", "market-state"), "market"),
    **{"rfqs": "crosses", "products": "instruments", "positions": "risk", "kill-switch": "risk"},
}


class Direct:
    """One route, with what reads its arguments and writes its answer."""

    def __init__(self, route: Route) -> None:
        self.route, hints = route, route.hints()
        self._answer: type[BaseModel] = hints.pop("return")
        self._dumping = {name.removeprefix("response_model_"): value for name, value in route.options.items()}
        marks = {name: mark_of(hint) for name, hint in hints.items()}
        self._given = {name: mark.get for name, mark in marks.items() if isinstance(mark, Given)}
        self._queries = {name: get_args(hints[name])[0] for name, mark in marks.items() if isinstance(mark, Query)}
        self._readers = {name: TypeAdapter[Any](hint) for name, hint in hints.items() if name not in self._given}

    async def answer(self, call: Call, target: str, body: bytes) -> tuple[int, bytes] | None:
        """The status and the answer; or None, with nothing done, if the request is not sound."""
        try:
            given = {name: get(call) for name, get in self._given.items()}
            if (arguments := self._read(target, body)) is None:
                return None
            result = await self.route.handler(**given, **arguments)
        except REFUSALS as error:
            refusal = ApiError.for_error(error)
            return refusal.status, refusal.body()
        return 200, self._answer.__pydantic_serializer__.to_json(result, by_alias=True, **self._dumping)

    def _read(self, target: str, body: bytes) -> dict[str, Any] | None:
        path, _, query = target.partition("?")
        if len(body) > LONGEST_BODY or not (match := _pattern(self.route.path).fullmatch(unquote(path))):
            return None
        values = match.groupdict() | {name: _fields(model, query) for name, model in self._queries.items()}
        try:
            return {
                name: reader.validate_python(values[name] if name in values else json.loads(body))
                for name, reader in self._readers.items()
            }
        except ValueError:
            return None


def _fields(model: type[BaseModel], query: str) -> dict[str, Any]:
    return {
        name: values if name in _lists(model) else values[-1]
        for name, values in parse_qs(query, keep_blank_values=True).items()
    }


@cache
def _lists(model: type[BaseModel]) -> set[str]:
    return {name for name, field in model.model_fields.items() if get_origin(field.annotation) is list}


def find(method: str, target: str) -> Direct | None:
    """It may import a module, so call it off the event loop."""
    path = unquote(target.partition("?")[0])
    if module := _MODULES.get(path.removeprefix("/v1/").partition("/")[0]):
        for route in importlib.import_module(f"{__package__}.routes.{module}").router.routes:
            if route.method == method and _pattern(route.path).fullmatch(path):
                return _direct(route)
    return None


@cache
def _pattern(path: str) -> re.Pattern[str]:
    return re.compile(re.sub(r"\{(\w+)[:\w]*\}", r"(?P<\1>[^/\\n]+)", path))


_direct = cache(Direct)

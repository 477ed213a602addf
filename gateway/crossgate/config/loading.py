"""Reads a config file, and reports all of its mistakes at once, each with its key."""

import os.path
import typing
from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from .builtin import Table, builtin
from .catalogue import RulebookConfig
from .counterparties import KINDS
from .files import ConfigError, parse_toml, read_toml
from .merging import merge, suggestion
from .schema import Config, MarketConfig, ServerConfig
from .values import word

_PATH_KEYS = ("ready_file", "data_dir", "tls_cert", "tls_key", "tls_client_ca", "message_log_dir", "record")
_INHERITANCE_KEYS = {"products": ["like"], "rulebooks": ["extends"]}
_SHAPES = {
    "string_too_short": "must have some text",
    "too_short": "must have at least one entry",
    "model_type": "must be a table",
    "model_attributes_type": "must be a table",
    "dict_type": "must be a table",
    "list_type": "must be a list; a list of tables is written with double brackets, as in [[sessions]]",
}


def load(path: Path | None = None, overrides: Mapping[str, Any] | None = None) -> Config:
    """`overrides` are keys by section, which beat the file's. Paths in a file are relative to it."""
    if path is None:
        return parse({}, overrides)
    raw = read_toml(path)
    if is_rulebook(raw):
        raise ConfigError([f'is a rulebook; name it in a configuration, as in [rules] ifus = "{path.name}"'], str(path))
    server = raw.get("server")
    for key in _PATH_KEYS if isinstance(server, dict) else ():
        if isinstance(raw["server"].get(key), str) and raw["server"][key]:
            raw["server"][key] = path.parent / os.path.expanduser(raw["server"][key])
    return parse(raw, overrides, path.parent, str(path))


def is_rulebook(raw: Table) -> bool:
    return not raw.keys() & Config.model_fields and bool(raw.keys() & {"methods", "extends"})


def load_rulebook(path: Path) -> RulebookConfig:
    name = _unused_name(path, {})
    tables = {"rulebooks": {name: read_toml(path)}}
    try:
        return parse(tables).rulebooks[name]
    except ConfigError as error:
        raise ConfigError([each.removeprefix(f"rulebooks.{name}.") for each in error.problems], str(path)) from None


def parse(
    given: str | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    folder: Path = Path(),
    source: str = "",
) -> Config:
    """A configuration from TOML text, or from the tables that it stands for."""
    raw = parse_toml(given, source) if isinstance(given, str) else dict(given)
    for section, keys in (overrides or {}).items():
        if not isinstance(keys, Mapping):
            raw[section] = keys
        elif isinstance(raw.get(section, {}), dict):
            raw[section] = raw.get(section, {}) | dict(keys)
    problems = list(_conflicts(raw))
    _read_rulebook_files(raw, folder, problems)
    try:
        config = Config.model_validate(merge(raw, problems))
    except ValidationError as error:
        raise ConfigError([*map(_describe, error.errors()), *problems], source) from None
    if problems:
        raise ConfigError(problems, source)
    return config


def _read_rulebook_files(raw: Table, folder: Path, problems: list[str]) -> None:
    """A rulebook named by its file becomes one of the [rulebooks]."""
    if not isinstance(raw.get("rulebooks", {}), dict):
        return
    if isinstance(rules := raw.get("rules"), dict):
        raw["rules"] = rules = dict(rules)
        for key in sorted(rules.keys() & {"ifus", "ifeu"}):
            rules[key] = _adopt(rules[key], f"rules.{key}", raw, folder, problems)
    if isinstance(venues := raw.get("venues"), dict):
        raw["venues"] = venues = dict(venues)
        for name, venue in venues.items():
            if isinstance(venue, dict) and "rulebook" in venue:
                adopted = _adopt(venue["rulebook"], f"venues.{name}.rulebook", raw, folder, problems)
                venues[name] = venue | {"rulebook": adopted}


def _adopt(value: Any, key: str, raw: Table, folder: Path, problems: list[str]) -> Any:
    """The name to use for `value`, which may be a file's."""
    if not isinstance(value, str) or not value.strip().lower().endswith(".toml"):
        return value
    path, rulebooks = folder / os.path.expanduser(value.strip()), raw.get("rulebooks", {})
    name = _unused_name(path, rulebooks)
    try:
        raw["rulebooks"] = rulebooks | {name: read_toml(path)}
    except ConfigError as error:
        problems.append(f"{key}: {error}")
        return next(iter(builtin()["rulebooks"]))  # any that exists, so that the mistake is told once
    return name


def _unused_name(path: Path, rulebooks: Table) -> str:
    """A file stands alone, even as an edited copy of a built-in rulebook under the same name."""
    taken = {
        *map(word, rulebooks),
        *builtin()["rulebooks"],
        *(name.partition("-")[2] for name in builtin()["rulebooks"]),
    }
    name = str(word(path.stem))
    while name in taken:
        name += "-file"
    return name


def _conflicts(raw: Table) -> Iterator[str]:
    """Keys that do not go together, whatever is wrong with the other sections."""
    with suppress(ValidationError):
        server = ServerConfig.model_validate(raw.get("server", {}))
        if (server.tls_key or server.tls_client_ca) and not server.tls_cert:
            yield "server.tls_cert: is needed with a TLS key or client CA"
        if server.record and server.data_dir:
            yield "server.record: a recording starts from empty markets, so it cannot go with a data directory"
        if server.fsync and not server.data_dir:
            yield "server.fsync: needs a data directory"
        if server.fix_port and server.fix_port == server.http_port:
            yield f"server.http_port: {server.http_port} is the FIX port too"
    with suppress(ValidationError):
        market = MarketConfig.model_validate(raw.get("market", {}))
        if market.clock == "manual" and market.speed != 1:
            yield "market.speed: a manual clock has no speed"


def _describe(error: ErrorDetails) -> str:
    place = [part for part in error["loc"] if part != "[key]"]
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
        if home and name in home.model_fields:
            return f"it belongs under {section}"
    return suggestion(name, [*model.model_fields, *_INHERITANCE_KEYS.get(str(place[0]), [])])


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)

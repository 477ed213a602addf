"""Reads a config file, and reports all of its mistakes at once, each with its key."""

import codecs
import tomllib
import typing
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from .builtin import Table
from .merging import merge, suggestion
from .schema import Config
from .values import word

LONGEST_FILE = 4 * 1024 * 1024
_PATH_KEYS = ("ready_file", "data_dir", "tls_cert", "tls_key", "tls_client_ca", "message_log_dir")
_INHERITANCE_KEYS = {"products": ["like"], "rulebooks": ["extends"]}
_SHAPES = {
    "missing": "is missing",
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "list_type": "must be a list; a list of tables is written with double brackets, as in [[sessions]]",
}


class ConfigError(ValueError):
    def __init__(self, problems: list[str], source: str = "") -> None:
        self.problems = problems
        super().__init__("\n".join(f"{source}: {problem}" if source else problem for problem in problems))


def load(path: Path | None = None, overrides: Mapping[str, Mapping[str, Any]] | None = None) -> Config:
    """`overrides` are keys by section, which beat the file's. Paths in a file are relative to it."""
    if path is None:
        return parse({}, overrides)
    raw = read_toml(path)
    server = raw.get("server")
    for key in _PATH_KEYS if isinstance(server, dict) else ():
        if isinstance(raw["server"].get(key), str) and raw["server"][key]:
            raw["server"][key] = path.parent / Path(raw["server"][key]).expanduser()
    return parse(raw, overrides, path.parent, str(path))


def parse(
    given: str | Mapping[str, Any],
    overrides: Mapping[str, Mapping[str, Any]] | None = None,
    folder: Path = Path(),
    source: str = "",
) -> Config:
    """A configuration from TOML text, or from the tables that it stands for."""
    raw = _toml(given, source) if isinstance(given, str) else dict(given)
    for section, keys in (overrides or {}).items():
        if isinstance(raw.get(section, {}), dict):
            raw[section] = raw.get(section, {}) | dict(keys)
    problems: list[str] = []
    _read_rulebook_files(raw, folder, problems)
    try:
        config = Config.model_validate(merge(raw, problems))
    except ValidationError as error:
        raise ConfigError([*map(_describe, error.errors()), *problems], source) from None
    if problems := problems + _conflicts(config):
        raise ConfigError(problems, source)
    return config


def read_toml(path: Path) -> Table:
    try:
        with path.open("rb") as file:
            data = file.read(LONGEST_FILE + 1)
    except OSError as error:
        raise ConfigError([f"cannot be read: {error.strerror}"], str(path)) from None
    if len(data) > LONGEST_FILE:
        raise ConfigError([f"is longer than {LONGEST_FILE} bytes"], str(path))
    try:
        text = data.decode("utf-16" if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8")
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].count(b"\n") + 1
        raise ConfigError([f"line {line} is not UTF-8; save the file as UTF-8"], str(path)) from None
    return _toml(text, str(path))


def _toml(text: str, source: str) -> Table:
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise ConfigError([f"is not valid TOML: {error}"], source) from None


def _read_rulebook_files(raw: Table, folder: Path, problems: list[str]) -> None:
    """A rulebook named by its file becomes one of the [rulebooks]."""
    rules, rulebooks = raw.get("rules"), raw.get("rulebooks", {})
    if not isinstance(rules, dict) or not isinstance(rulebooks, dict):
        return
    for key, name in rules.items():
        if key in ("ifus", "ifeu") and str(name).lower().endswith(".toml"):
            stem = word(Path(name).stem)
            try:
                raw["rulebooks"] = raw.get("rulebooks", {}) | {stem: read_toml(folder / name)}
            except ConfigError as error:
                problems.append(f"rules.{key}: {error}")
                stem = "2018"
            raw["rules"] = raw["rules"] | {key: stem}


def _conflicts(config: Config) -> list[str]:
    server, problems = config.server, []
    if (server.tls_key or server.tls_client_ca) and not server.tls_cert:
        problems.append("server.tls_cert: is needed with a TLS key or client CA")
    if server.fsync and not server.data_dir:
        problems.append("server.fsync: needs a data directory")
    if server.fix_port and server.fix_port == server.http_port:
        problems.append(f"server.http_port: {server.http_port} is the FIX port too")
    if config.market.clock == "manual" and config.market.speed != 1:
        problems.append("market.speed: a manual clock has no speed")
    return problems


def _describe(error: ErrorDetails) -> str:
    place = [part for part in error["loc"] if part != "[key]"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    if error["type"] == "extra_forbidden":
        return f"{key}: is not a known key; {_key_hint(place)}"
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

"""Reads a config file, and reports all of its mistakes at once, each with its key."""

import os.path
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from crossgate.fix.dictionary.versions import FIXT11, begin_string_of

from . import session_hours
from .builtin import Table, builtin, is_on_request, venue_of
from .catalogue import InstrumentConfig, RulebookConfig
from .dialect_files import DialectReader, is_dialect
from .dialects import DialectConfig
from .files import ConfigError, parse_toml, read_toml
from .merging import merge, venue_names
from .mistakes import describe
from .reuse import content, reused
from .schema import Config, MarketConfig, ServerConfig
from .values import word

_PATH_KEYS = ("ready_file", "data_dir", "tls_cert", "tls_key", "tls_client_ca", "message_log_dir", "record")


def load(path: Path | None = None, overrides: Mapping[str, Any] | None = None) -> Config:
    """`overrides` are keys by section, which beat the file's. Paths in a file are relative to it."""
    if path is None:
        return parse({}, overrides)
    raw = read_toml(path)
    if is_dialect(raw):
        raise ConfigError([f'is a dialect; give it as --dialect, or as [fix] dialect = "{path.name}"'], str(path))
    if is_rulebook(raw):
        raise ConfigError([f'is a rulebook; name it in a configuration, as in [rules] ifus = "{path.name}"'], str(path))
    server = raw.get("server")
    for key in _PATH_KEYS if isinstance(server, dict) else ():
        if isinstance(raw["server"].get(key), str) and raw["server"][key]:
            raw["server"][key] = path.parent / os.path.expanduser(raw["server"][key])
    return parse(raw, overrides, path.parent, str(path))


def is_rulebook(raw: Table) -> bool:
    return not raw.keys() & Config.model_fields and bool(raw.keys() & {"methods", "extends"})


def load_dialect(path: Path, overrides: Mapping[str, Any] | None = None) -> Config:
    """A configuration with nothing but the dialect in that file."""
    return parse({"fix": {"dialect": path.name}}, overrides, path.parent)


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
    # A flag's path is relative to where the command was given.
    dialects = DialectReader(raw, folder, Path() if "dialect" in (overrides or {}).get("fix", ()) else folder)
    config, found = _validated(dialects.rest)
    if isinstance(config, ValidationError):
        dialects.read(None)
        raise ConfigError([*describe(config), *problems, *found, *dialects.problems], source)
    problems += found
    whole = dialects.read(None if problems else config)
    if problems := [*problems, *dialects.problems, *_session_conflicts(config, whole), *_off_tick_controls(config)]:
        raise ConfigError(problems, source)
    return config.model_copy(update={"dialects": whole}) if whole else config


@reused(content)
def _validated(raw: Table) -> tuple[Config | ValidationError, list[str]]:
    """And what is wrong between its sections. Its files have been read into `raw`, so a change to one is seen."""
    problems: list[str] = []
    try:
        return Config.model_validate(merge(raw, problems)), problems
    except ValidationError as error:
        return error, problems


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
    name = _unused_name(path, raw)
    try:
        raw["rulebooks"] = rulebooks | {name: read_toml(path)}
    except ConfigError as error:
        problems.append(f"{key}: {error}")
        return next(iter(builtin()["rulebooks"]))  # any that exists, so that the mistake is told once
    return name


def _unused_name(path: Path, raw: Table) -> str:
    """A file stands alone, even as an edited copy of a built-in rulebook under the same name."""
    # Its name is also its title and what other keys call it, so it gives way only to a venue that is listed.
    listed = set(map(venue_of, venue_names(raw)))
    ours = [name for name in builtin()["rulebooks"] if venue_of(name) in listed or not is_on_request(name)]
    taken = {*map(word, raw.get("rulebooks", {})), *ours, *(name.partition("-")[2] for name in ours)}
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
        for name, port in (("FIX", server.fix_port), ("HTTP", server.http_port)):
            if port and port == server.backup_fix_port:
                yield f"server.backup_fix_port: {port} is the {name} port too"
    with suppress(ValidationError):
        market = MarketConfig.model_validate(raw.get("market", {}))
        if market.clock == "manual" and market.speed != 1:
            yield "market.speed: a manual clock has no speed"


def _off_tick_controls(config: Config) -> Iterator[str]:
    """The engine counts in whole ticks, and would quietly cut such a figure down, even to nothing."""
    sections: Mapping[str, Mapping[str, InstrumentConfig]] = {
        "products": config.products,
        "instruments": config.instruments,
    }
    for section, tables in sections.items() if config.rules.price_controls else ():
        for name, terms in tables.items():
            for key in ("reasonability_limit", "no_cancellation_range", "interval_limit"):
                if (figure := getattr(terms, key)) % terms.tick:
                    wanted = f"must be a multiple of the tick {terms.tick:f}, or 0 for none"
                    yield f"{section}.{name}.{key}: {wanted}, not '{figure:f}'"


def _session_conflicts(config: Config, dialects: Mapping[str, DialectConfig]) -> Iterator[str]:
    on_fixt: dict[tuple[str, str], str] = {}
    for number, session in enumerate(config.sessions, 1):
        name, version = session.dialect or config.fix.dialect, session.version
        spoken = dialects[name].version if name in dialects else None
        if (
            version
            and spoken
            and version not in (spoken, begin_string_of(spoken))
            and spoken != begin_string_of(version)
        ):
            yield f"sessions[{number}].version: is {version}, but its dialect {name} is for {spoken}"
        yield from (
            f"sessions[{number}].{each}" for each in session_hours.problems(session.hours, session.days, session.reset)
        )
        pair = session.client, session.exchange
        if version and begin_string_of(version) == FIXT11 and on_fixt.setdefault(pair, version) != version:
            yield f'sessions[{number}].client: {" to ".join(pair)} is on FIXT.1.1 twice; list it once, as "FIXT.1.1"'

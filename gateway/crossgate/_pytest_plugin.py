"""The pytest plugin. Every run of pytest imports this, so it imports nothing of crossgate until a test asks."""

from __future__ import annotations

import importlib
import re
import sys
import zlib
from collections.abc import Generator, Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from crossgate.testing import Client, Exchange

_LINES_SHOWN = 200


class _Unrewritten:
    """pytest would recompile all of a plugin's package for its asserts, and add seconds to the first test."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, path) if name.partition(".")[0] in ("crossgate", "crossgate_engine") else None


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    sys.meta_path.insert(0, finder := _Unrewritten())
    early_config.add_cleanup(lambda: sys.meta_path.remove(finder) if finder in sys.meta_path else None)


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("crossgate").addoption(
        "--crossgate-recordings",
        metavar="DIR",
        help="Where a failed test's recording goes, for crossgate replay. Default: in pytest's cache.",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "crossgate(config=None, *, allow_violations=(), **sections): the test exchange's configuration, "
        "as a TOML file, TOML text or sections such as rules={'ifus': '2013'}",
    )


@pytest.fixture(scope="session")
def crossgate_config() -> Any:
    """Override this to give every test's exchange a configuration: a TOML file, TOML text or its tables."""
    return None


@pytest.fixture
def crossgate_exchange(request: pytest.FixtureRequest, crossgate_config: Any) -> Iterator[Exchange]:
    """A new exchange, on free ports, with a manual clock that starts at 2027-01-04T15:00:00Z."""
    if "crossgate.testing._local" not in sys.modules:
        _import_the_exchange()
    from crossgate.config import ConfigError
    from crossgate.testing import Exchange

    sections = _options(request.node)
    sections.pop("allow_violations", None)
    config = sections.pop("config", crossgate_config)
    if isinstance(config, Path) or (isinstance(config, str) and config.endswith(".toml")):
        config = request.config.rootpath / config
    fix = sections.get("fix")
    if isinstance(fix, dict) and str(fix.get("dialect")).endswith(".toml"):
        sections["fix"] = fix | {"dialect": request.config.rootpath / fix["dialect"]}
    try:
        exchange = Exchange(config, **sections)
    except ConfigError as error:
        raise pytest.fail.Exception(f"The exchange's configuration is wrong:\n{error}", pytrace=False) from None
    request.node._crossgate_exchange = exchange  # a fixture that is asked for by name is not in `funcargs`
    with exchange:
        yield exchange
        del request.node._crossgate_exchange
        _judge(request.node, exchange)  # what other fixtures did as they ended


@pytest.fixture
def crossgate_client(crossgate_exchange: Exchange) -> Client:
    """A client named OMS, logged on to crossgate_exchange: on FIX 4.4, or in its session's dialect."""
    return crossgate_exchange.client()


def _import_the_exchange() -> None:
    """These imports would set off a collection of pytest's whole heap, which is a fifth of the first test."""
    from crossgate.server.tuning.without_gc import without_gc

    with without_gc():
        importlib.import_module("crossgate.testing._local")


def _options(item: pytest.Item) -> dict[str, Any]:
    """A test's marker beats its class's, which beats its module's, key by key."""
    options: dict[str, Any] = {}
    for mark in reversed(list(item.iter_markers("crossgate"))):
        if len(mark.args) > 1:
            pytest.fail("The crossgate marker takes one configuration; give sections as keywords.", pytrace=False)
        for key, value in (dict(zip(["config"], mark.args, strict=False)) | dict(mark.kwargs)).items():
            both_tables = key != "config" and isinstance(value, dict) and isinstance(options.get(key), dict)
            options[key] = options[key] | value if both_tables else value
    return options


def _exchanges(item: pytest.Item) -> list[Exchange]:
    """Those that a test has from any fixture, its project's own included."""
    kind = getattr(sys.modules.get("crossgate.testing"), "Exchange", None)
    if kind is None:
        return []
    values = [getattr(item, "_crossgate_exchange", None), *(getattr(item, "funcargs", None) or {}).values()]
    return list(dict.fromkeys(each for each in values if issubclass(type(each), kind) and each is not None))


@pytest.hookimpl(trylast=True)
def pytest_runtest_call(item: pytest.Item) -> None:
    """Runs after the test itself, unless that has failed."""
    for exchange in _exchanges(item):
        _judge(item, exchange)


def _judge(item: pytest.Item, exchange: Exchange) -> None:
    if exchange._is_closed:
        return
    allowed = _options(item).get("allow_violations") or ()
    codes = [allowed] if isinstance(allowed, str) else allowed
    found = [each for each in exchange._take_unexpected() if codes is not True and each.code not in codes]
    if found:
        notes = "".join(f"\n  {each.code}: {each.note}" for each in found)
        hint = f'If that was meant, call crossgate_exchange.expect_violation("{found[0].code}").'
        pytest.fail(f"The test left a conduct violation that it did not expect:{notes}\n{hint}", pytrace=False)


@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report = (yield).get_result()
    if report.when == "teardown" or report.passed:
        return
    for number, exchange in enumerate(_exchanges(item)):
        try:
            violations = exchange._take_unexpected()  # so that they do not fail it a second time
            if report.failed:
                report.sections += _evidence(item, exchange, number, [each.note for each in violations])
        except Exception as error:  # the test's own failure must still be shown
            report.sections.append(("crossgate", f"No transcript can be had: {error}"))


def _evidence(item: pytest.Item, exchange: Exchange, number: int, violations: list[str]) -> list[tuple[str, str]]:
    lines = exchange.transcript().splitlines() or ["No FIX message was sent or received."]
    earlier = [f"({len(lines) - _LINES_SHOWN} earlier messages)"] if len(lines) > _LINES_SHOWN else []
    sections = {
        "FIX transcript": "\n".join(earlier + lines[-_LINES_SHOWN:]),
        "violations": "\n".join(violations),
        "log": "".join(list(exchange._api.log)).rstrip(),
        "recording": _save(item, exchange, number),
    }
    return [(f"crossgate {title}", text) for title, text in sections.items() if text]


def _save(item: pytest.Item, exchange: Exchange, number: int) -> str:
    from crossgate.testing import Refused

    given, cache = item.config.getoption("crossgate_recordings"), getattr(item.config, "cache", None)
    name = re.sub(r"[^A-Za-z0-9_]+", "-", item.name).strip("-")[:80]
    try:
        if given is None and cache is None:
            return "Give --crossgate-recordings=DIR to keep it."
        folder = item.config.invocation_params.dir / given if given or cache is None else cache.mkdir("crossgate")
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / f"{name}-{zlib.crc32(item.nodeid.encode(errors='replace'), number):08x}.jsonl"
        exchange.save_recording(path)
    except (OSError, Refused) as error:
        return f"It was not saved: {error}"
    return f"crossgate replay {path}"

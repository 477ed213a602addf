"""Holds the manual's links, limits, routes and faults to the code."""

import re
import typing

import pytest

from crossgate.certify import driver, link
from crossgate.config import counterparties, dialect_files, dialects, files, quickfix_settings, schema, symbol_table
from crossgate.config.values import MOST_EXPONENT
from crossgate.control import guard
from crossgate.control.requests import MOST_PAGE_BYTES
from crossgate.fix import connection, formats, framing, gap, validation
from crossgate.fix.dictionary import quickfix_xml
from crossgate.server import connections, faults, network, patterns, sessions
from crossgate.server.counterparties import market_maker
from crossgate.server.faults import injector
from crossgate.server.log_stream import MOST_WAITING_BYTES
from crossgate.translate import subscriptions
from crossgate_engine import order_checks
from crossgate_engine.book import allocation
from crossgate_engine.conduct import notices
from crossgate_engine.day import schedule
from crossgate_engine.reference import symbols, ticks
from tests.docs import ROOT, rows

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("examples/*/README.md"))]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    table = (ROOT / "README.md").read_text().partition("## The manual")[2]
    listed = re.findall(r"\]\(docs/([\w-]+\.md)\)", table)
    assert sorted(listed) == sorted(page.name for page in ROOT.glob("docs/*.md"))


def test_the_limits():
    digits = [int(re.search(r"\{1,(\d+)\}", formats.FORMATS[kind][0])[1]) for kind in ("int", "price")]
    headings = ("FIX sessions", "Orders and markets", "The control API and test tools", "Files")
    limits = [limit for heading in headings for _, limit, _ in rows("limits.md", heading)]
    assert [int(limit.split()[0].replace(",", "")) for limit in limits] == [
        framing.LONGEST_FRAME,
        formats.LONGEST_STRING,
        *digits,
        validation.MOST_GROUP_ENTRIES,
        gap.MOST_HELD_BYTES,
        connection.MOST_REPLAYS,
        connections.MOST_UNREAD_BYTES,
        connection.LOGON_WAIT_S,
        connection.LOGOUT_WAIT_S,
        dialects.DialectConfig().sending_time_tolerance_seconds,
        connections.MOST_AWAITING_LOGON,
        sessions.MOST_SESSIONS,
        subscriptions.MOST_SUBSCRIPTIONS,
        ticks.MOST_LOTS,
        ticks._MOST_TICKS,
        order_checks.MOST_SLICES,
        allocation.MOST_REFILLS,
        symbols.MOST_LEGS,
        notices.MOST_NOTICES,
        schedule.MOST_MARKETS,
        schema.ServerConfig().history,
        injector.MOST_FAULTS,
        patterns.MOST_FIELDS,
        counterparties.MOST_COUNTERPARTIES,
        market_maker.MOST_INSTRUMENTS,
        MOST_PAGE_BYTES,
        MOST_WAITING_BYTES,
        guard.LONGEST_BODY,
        guard.LONGEST_BODY,
        link._MOST_FRAMES,
        driver._LONGEST_LINE,
        files.LONGEST_FILE,
        MOST_EXPONENT,
        dialects.MOST_ENTRIES,
        dialect_files.MOST_ANCESTORS,
        dialect_files.DEEPEST_GROUP,
        quickfix_xml.LONGEST_FILE,
        quickfix_xml.MOST_ELEMENTS,
        quickfix_xml.DEEPEST,
        quickfix_xml.MOST_IN_MESSAGE,
        quickfix_xml.MOST_IN_ALL,
        symbol_table.LONGEST_FILE,
        symbol_table.MOST_ROWS,
        quickfix_settings.LONGEST_FILE,
        quickfix_settings.MOST_SESSIONS,
    ]
    assert f"{network.OPEN_FILES:,}" in (ROOT / "docs/limits.md").read_text()


def test_the_routes(served):
    paths = served.request("GET", "/openapi.json")[1]["paths"]
    real = {f"{method.upper()} {path}" for path, methods in paths.items() for method in methods}
    assert {route for page in PAGES for route in re.findall(r"`([A-Z]+ /v1/[^`?]+)`", page.read_text())} == real


def test_the_faults_and_their_options():
    headings = ("On messages to the client", "On requests from the client", "On the session")
    documented = {kind: options for heading in headings for kind, _, options in rows("faults.md", heading)}
    specs = typing.get_args(typing.get_args(faults.Spec)[0])
    real = {typing.get_args(spec.model_fields["kind"].annotation)[0]: spec.model_fields for spec in specs}
    assert documented.keys() == real.keys()
    for kind, fields in real.items():
        assert all(name in documented[kind] for name in fields.keys() - {"kind", "session", "count", "type", "fields"})

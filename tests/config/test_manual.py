"""Holds the pages on rules, instruments and configuration to the code, and runs their examples."""

import ast
import re
import typing
from datetime import date

import pytest

from crossgate.cli.options import FLAGS
from crossgate.config import catalogue as tables
from crossgate.config import counterparties, engine_settings, parse, schema
from crossgate_engine.reference import catalogue
from crossgate_engine.reference.calendar import DateRule
from crossgate_engine.refusals import ConductCode, RefusalCode
from tests.docs import ROOT, blocks, rows, run_commands
from tests.engine.desk import settings

SECTIONS = {
    "[server]": schema.ServerConfig,
    "[market]": schema.MarketConfig,
    "[rules]": schema.RulesConfig,
    "[fix]": schema.FixConfig,
    "[[sessions]]": schema.SessionConfig,
    "[[accounts]]": schema.AccountConfig,
    "[products.ROOT]": tables.ProductConfig,
    "[venues.NAME]": tables.VenueConfig,
    "[rulebooks.NAME]": tables.RulebookConfig,
    "[[rulebooks.NAME.methods]]": tables.MethodConfig,
}
PAGES = {"products": "own-products.md", "venues": "own-rulebooks.md", "rulebooks": "own-rulebooks.md"}


def find(name):
    return catalogue.find(name, settings().products, lambda product: date(2027, 1, 4))


def written(field):
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    return "" if default in (None, [], {}) else str(default).lower() if isinstance(default, bool) else str(default)


@pytest.mark.parametrize("heading", SECTIONS)
def test_every_key_is_documented_with_its_default(heading):
    page = PAGES.get(heading.strip("[]").partition(".")[0], "configuration.md")
    documented = {key: default for key, default, *_ in rows(page, heading)}
    expected = {key: written(field) for key, field in SECTIONS[heading].model_fields.items()}
    merged_in = {"[products.ROOT]": {"like": ""}, "[rulebooks.NAME]": {"extends": "", "title": "its name"}}
    assert documented == expected | merged_in.get(heading, {})


def test_an_instrument_has_the_listed_keys_of_a_product():
    listed = (ROOT / "docs/own-products.md").read_text().partition("### `[instruments.NAME]`")[2].split("\n\n")[2]
    documented = {key: written(tables.ProductConfig.model_fields[key]) for key in re.findall(r"\w+", listed)}
    assert documented == {key: written(field) for key, field in tables.InstrumentConfig.model_fields.items()}


@pytest.mark.parametrize("kind", counterparties.KINDS)
def test_every_counterparty_key_is_documented_with_its_default(kind):
    documented = {
        key: default for heading in ("Every kind", kind) for key, default, _ in rows("counterparties.md", heading)
    }
    assert documented == {key: written(field) for key, field in counterparties.KINDS[kind].model_fields.items()}


def test_every_section_and_flag_is_documented():
    titles = re.findall(r"(?m)^## .*", (ROOT / "docs/configuration.md").read_text())
    sections = re.findall(r"`\[+(\w+)", " ".join(titles))
    assert set(sections) == set(schema.Config.model_fields)
    headings = {f"[{flag.section}]" for flag in FLAGS.values()}
    documented = {row[0]: row[2] for heading in headings for row in rows("configuration.md", heading) if row[2]}
    assert documented == {key: "--" + key.replace("_", "-") for key in FLAGS}


def test_the_configuration_examples_do_what_they_say():
    products, instruments, venues, rulebooks = (
        engine_settings(parse(text)).products
        for text in blocks("docs/own-products.md", "toml") + blocks("docs/own-rulebooks.md", "toml")
    )
    assert (products["CT"].daily_limit_ticks, products["NG"].tas.range_ticks) == (500, 100)
    assert (instruments["ES Mar27"].reference_ticks, instruments["EUR/USD"].rulebook.title) == (24_000, "IFEU 2018")
    assert [venues["SB"].calendar.is_business_day(date(2027, 1, day)) for day in (5, 18)] == [False, True]
    house = rulebooks["SB"].rulebook
    assert (house.method("metal", False).two_orders, house.method("metal", True).window_ns) == (True, 3 * 10**9)


def test_the_date_rules():
    examples, calendar = dict(rows("own-products.md", "Date rules")), settings().products["SB"].calendar
    assert {rule: str(DateRule.parse(rule).day(2027 * 12 + 4, calendar)) for rule in examples} == examples


@pytest.mark.parametrize("page", ["docs/configuration.md", "docs/instruments.md", "docs/crossing.md"])
def test_the_commands_print_what_is_shown(page, tmp_path):
    for block in blocks(page, "console"):
        for done, shown in run_commands(block, tmp_path):
            assert done.stdout + done.stderr == shown


def test_the_symbols_and_refusals():
    for kind, symbol, others in rows("instruments.md", "Symbols"):
        assert {(find(name).kind, find(name).symbol) for name in (symbol, *others.split(", "))} == {(kind, symbol)}
    assert blocks("docs/instruments.md", "text") == [f"{find('SBV26')}\n{find('OJF27.TAS')}\n"]


def test_the_tables_of_products():
    def cells(root, each, *more):
        months = ("all" if len(each.months) == 12 else each.months) + " and the nearest 3" * (each.nearest_months == 3)
        values = (each.name, each.venue, each.tick, months, each.hours, each.strike_step, each.tas_months, *more)
        return [root, *(str(value or "-") for value in values)]

    ice, everything = parse("").products, parse('market.venues = ["CME", "EUREX"]').products
    assert rows("products.md", "ICE") == [cells(*item) for item in ice.items()]
    assert rows("products.md", "CME and Eurex") == [
        cells(root, each, each.guaranteed_percent) for root, each in everything.items() if root not in ice
    ]
    assert [[cell.split()[0] for cell in row] for row in rows("products.md", "Block terms")] == [
        [root, str(each.block_minimum), str(each.block_report_minutes)]
        for root, each in everything.items()
        if (each.block_minimum, each.block_report_minutes) != (0, 15)
    ]


def test_every_code_is_documented():
    source = "".join(
        path.read_text()
        for top in ("engine", "gateway")
        for path in (ROOT / top).rglob("*.py")
        if path.stem != "refusals"
    )
    assert {row[0] for row in rows("rules.md", "Codes")} == set(typing.get_args(RefusalCode))
    assert {row[0] for row in rows("conduct.md", "Conduct")} == set(typing.get_args(ConductCode))
    assert set(re.findall(r'[Rr]efusal\(\s*"([A-Z_]+)"', source)) == {*typing.get_args(RefusalCode), "CROSS_PENDING"}
    assert set(re.findall(r'Broken\(\s*"([A-Z_]+)"', source)) == set(typing.get_args(ConductCode))


def test_every_test_in_the_rule_map_exists():
    named = set(re.findall(r"\[(test_\w+)\]\(\.\./(\S+?)\)", (ROOT / "docs/rule-map.md").read_text()))
    defined = {
        (node.name, path)
        for path in {path for _, path in named}
        for node in ast.parse((ROOT / path).read_text()).body
        if isinstance(node, ast.FunctionDef)
    }
    assert named
    assert named - defined == set()

"""The pages on dialects: their tables, their examples, and a first cross from real QuickFIX."""

import re
import shutil
import typing

import pytest

from crossgate.config import dialects, parse
from tests.config.test_manual import written
from tests.docs import ROOT, blocks, play, rows
from tests.quickfix import QuickFix
from tests.socketless import BUY, SELL, Venue, shown
from tests.translate.dialect.speaking import client
from tests.wire import Served


def test_every_key_kind_and_value_is_documented():
    documented = {key: default for key, default, _ in rows("dialects.md", "Keys")}
    expected = {key: written(field) for key, field in dialects.DialectConfig.model_fields.items()}
    assert documented == expected | {"extends": "", "tags": "", "ids": ""}
    assert [row[0] for row in rows("dialects.md", "Where an order says what")] == list(dialects.Roles.model_fields)
    assert [row[0] for row in rows("dialects.md", "What reports say")] == list(dialects.ReportRule.model_fields)
    assert re.findall(r"\w+", " ".join(row[0] for row in rows("dialects.md", "What reports say", 1))) == [
        *dialects.OWN_VALUES
    ]
    kinds = {kind: unsent for names, _, unsent in rows("dialects.md", "Kinds of report") for kind in names.split(", ")}
    assert {kind for kind in kinds if kinds[kind] in ("Yes", "No")} == {*dialects.REPORT_KINDS}
    assert {kind for kind in kinds if kinds[kind] != "No"} == {*typing.get_args(dialects.Unsent)} - {"rfq"}


def test_each_example_in_the_table_of_keys_is_valid():
    page = (ROOT / "docs/dialects.md").read_text()
    examples = [
        (key, example)
        for key, meaning in re.findall(r"(?m)^\| `(\w+)` \|[^|]*\|(.*)", page)
        for example in re.findall(r'`(\{ .*?\}|\[".*?\])`', meaning)
    ]
    assert len(examples) == 7
    for key, example in examples:
        assert getattr(parse(f"[dialects.house]\n{key} = {example}").dialects["house"], key)


def test_the_example_dialect():
    venue = Venue(blocks("docs/dialects.md", "toml")[0])
    venue.rest(SELL, 5, "20.05")
    told = client(venue, version="FIX.4.2").order("a", BUY, 5, "2005", "800895", "9139=T|453=1|448=P")
    assert shown(told, 150, 448, 31, 30, 41, 75) == ["150=A 448=P", "150=0 448=P", "150=2 448=P 31=2005 30=IFUS 41=a"]


@pytest.fixture
def folder(tmp_path):
    """The example's files, after the page's first three steps."""
    folder = shutil.copytree(ROOT / "examples/dialect", tmp_path / "example")
    imported, refused, checked = blocks("docs/connect.md", "console")
    play(imported + refused, folder)
    with (folder / "exchange.toml").open("a") as config:
        config.write(blocks("docs/connect.md", "toml")[0])
    play(checked, folder)
    return folder


def test_the_steps_lead_to_an_exchange_that_explains_a_reject(folder):
    venue = Venue(
        (folder / "exchange.toml")
        .read_text()
        .replace("markets.csv", str(folder / "markets.csv"))
        .replace('"VENUE"', '"CROSSGATE"')
    )
    [reject] = client(venue, "DESK7", "FIX.4.2").order("a", BUY, 1, "2005", "800895", "7001=A|7005=B")
    assert reject[58] == blocks("docs/connect.md", "text")[2].strip()


@pytest.mark.integration
def test_quickfix_crosses_under_the_venues_dictionary(folder):
    [command], (typed, expected, _) = blocks("docs/connect.md", "sh"), blocks("docs/connect.md", "text")
    served = Served(folder, (folder / "exchange.toml").read_text(), *command.split()[2:])
    settings = folder / "oms.cfg"
    settings.write_text(settings.read_text().replace("9878", str(served.fix_port)))
    try:
        with QuickFix.with_settings(settings) as oms:
            told = oms.ask(typed.strip())
            served.post("clock/advance", seconds=5)
            told += oms.ask()
            more = oms.ask("buy B1 1 800896 1999 7001=A")
            more += oms.ask("cancel B2 B1") + oms.ask("cancel B3 B2", "buy B4 1 9 1 7001=A")
            assert oms.rejects == [] and oms.state().orders["X1.S"]["status"] == "filled"
        assert [trade["price"] for trade in served.get("trades")["trades"]] == ["20.05"]
    finally:
        served.stop()
    for message, line in zip((told[0], told[2], told[3]), expected.splitlines(), strict=True):
        assert {*line.split("|")} <= {*repr(message).split("|")}
    assert len(told) == 5 and shown(more, 35, 150) == ["35=8 150=0", "35=8 150=4", "35=9", "35=8 150=8"]

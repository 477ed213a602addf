"""Instruments of any name: how they are configured and found."""

from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crossgate.config import ConfigError, engine_settings, parse
from crossgate.fix.formats import to_wire
from crossgate_engine.reference import catalogue, symbols

TODAY = date(2027, 1, 4)


def products_with(*names):
    return engine_settings(parse({"instruments": {name: {"tick": "0.25"} for name in names}})).products


def find(name, products, day=TODAY):
    return catalogue.find(name, products, lambda product: day)


OURS = ["CC", "T", "BRN", "SBH27", "SBH17", "SBH27.TAS", "SBH27-SBK27", "SBH27.C20.00", "SB  FMH0027!", "1302326"]
ANY_TEXT = st.text(st.characters(exclude_categories=["Cc", "Cs"]), min_size=1, max_size=30)


@given(st.sampled_from([*OURS, "B1:SBH27.C20.00/S2:SBH27.C21.00"]) | ANY_TEXT)
def test_any_name_is_found_by_itself_and_its_market_id_and_shares_no_symbol(name):
    products, name = products_with(name), to_wire(name)
    found = find(name, products, date(2089, 12, 1))
    assert (found.symbol, found.ice_symbol, found.kind, found.months) == (name, name, "future", ())
    assert found.product is products[name]
    assert find(str(found.market_id), products).product is found.product
    assert symbols.qualify(name, "199913", "C", "7", products) == name
    listed = [each for product in products.values() for each in catalogue.listing(product, TODAY)]
    assert [each.product for each in listed if each.symbol == name] == [found.product]


def test_a_market_id_never_changes():
    assert find("ES Mar27", products_with("ES Mar27")).market_id == 986779564207389


def test_a_product_gives_way_to_its_namesake():
    products = products_with("CC")
    for name in ("CCH27", "CCH27.TAS", "CCH27.C2500", "CC  FMH0027!", str(find("CCH27", products_with()).market_id)):
        assert find(name, products).text == "CC is configured as one instrument, with no contract months; try CC."


def test_only_the_month_gives_way_to_its_namesake():
    products = products_with("SBH27")
    assert [str(find(name, products).product.tick.size) for name in ("SBH27", "SBK27")] == ["0.25", "0.01"]
    assert find("SBH27-SBK27", products).text == "SBH27 has given way to a configured instrument; try SBK27-SBN27."
    assert find("B1:SBK27.C20.00/S1:SBH27", products).code == "UNKNOWN_SYMBOL"


def test_a_product_can_lose_every_month():
    products = products_with(*(f"SB{code}{year}" for code in "HKNV" for year in range(27, 31)))
    assert list(catalogue.listing(products["SB"], TODAY)) == []
    assert {find(name, products).code for name in ("SBH27.TAS", "SBH35", "SB")} == {"UNKNOWN_SYMBOL"}


def test_ours_keeps_its_symbol_when_another_of_its_names_is_taken():
    products = products_with("1302326", "BRN")
    assert [find(name, products).product.root for name in ("SBH27", "BRN FMM0027!")] == ["SB", "B"]


@pytest.mark.parametrize("slip", ["es mar27", "ESMar27", "ES Mar28"])
def test_a_slip_is_pointed_to_the_name(slip):
    assert find(slip, products_with("EUR/USD", "ES Mar27")).text.endswith("the nearest listed is ES Mar27.")


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("[instruments.ES]", "instruments.ES.tick: is missing"),
        ("[instruments.ES]\ntick = 0", "instruments.ES.tick: must be greater than 0"),
        ("[instruments.ES]\ntick = 1\nvenue = 'IFUX'", "instruments.ES.venue: IFUX is unknown; did you mean IFUS?"),
        ("[instruments.ES]\ntick = 1\ngroup = 'metals'", "instruments.ES.group: no rulebook names the group 'metals'"),
        ("[instruments.ES]\ntick = 1\nmonths = 'H'", "instruments.ES.months: is not a known key"),
        ("[instruments.BRK.B]\ntick = 1", 'a name with a dot needs quotes, as in [instruments."BRK.B"]'),
        ("[instruments]\nES = 0.25", "instruments.ES: must be a table with a tick"),
        ("[[instruments]]\ntick = 1", "instruments: must be named tables"),
        ('[instruments.""]\ntick = 1', "a name is 1 to 512 bytes"),
        ('[instruments."A\\u0001B"]\ntick = 1', "with no control codes"),
        (f'[instruments."{"é" * 257}"]\ntick = 1', "a name is 1 to 512 bytes"),
        ('[instruments."[N/A]"]\ntick = 1', "is FIX's way of naming no instrument"),
        ("[instruments.CC]\ntick = 1\n[products.cc]\ntick = 2", "is the root of [products.CC] too"),
    ],
)
def test_a_mistake_is_named(text, problem):
    with pytest.raises(ConfigError) as raised:
        parse(text)
    (told,) = raised.value.problems
    assert problem in told

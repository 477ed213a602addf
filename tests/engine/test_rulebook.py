from typing import get_args

import pytest

from crossgate.config.catalogue import Cited
from crossgate_engine.events import Finding
from tests.engine.desk import Desk, accepted, edition, refused, settings

FIFTH = """
rules.ifus = "house"
[rulebooks.house]
title = "House rules"
least_exposure_seconds = 2
most_exposure_seconds = 3
summary_fines = ["exposure_too_long"]
citations = {EXPOSURE_TOO_LONG = "article 7"}
methods = [
    {groups = ["metal"], two_orders = true},
    {instruments = "futures", crossing_order = true, window_seconds = 1},
]
"""


def observe(symbol, config=""):
    """Tries each method: the Crossing Order's window or refusal over FIX and on the screen, and then two orders."""
    outcomes = []
    for by in ("BROKER", ""):
        desk = Desk(symbol, config)
        if desk.cross(100, "20", by=by) == accepted(symbol):
            outcomes.append(next(seconds for seconds in range(1, 20) if "X activated" in desk.wait(1)))
        else:
            outcomes.append(desk.why.partition(":")[0])
    desk = Desk(symbol, config)
    desk.buy("B", 1, "19", by="OMS", link_id="L")
    desk.wait(5)
    lines = desk.sell("S", 1, "20", by="OMS", link_id="L")
    assert lines in (["S new"], ["violation CROSSING_ORDER_REQUIRED", "S refused CROSSING_ORDER_REQUIRED"])
    return (*outcomes, lines == ["S new"])


EITHER, ORDER_ONLY, ORDER_15 = (5, 5, True), (5, 5, False), (15, 15, False)
TWO_ONLY = ("CROSS_NOT_ALLOWED", "CROSS_NOT_ALLOWED", True)
SCREEN_ONLY = ("CROSS_NOT_OVER_FIX", 5, False)


@pytest.mark.parametrize(
    ("symbol", "by_edition"),
    [
        *((each, (TWO_ONLY, ORDER_ONLY, EITHER)) for each in ("SBH27", "SFH27", "DXH27", "MMEH27", "SBH27-SBK27")),
        ("HG27", (ORDER_ONLY, ORDER_ONLY, EITHER)),
        *((each, (ORDER_15, ORDER_15, ORDER_ONLY)) for each in ("SBH27.C20.00", "DXH27.P100.00", "ZGG27.C2500")),
        *((each, (ORDER_ONLY, ORDER_ONLY, ORDER_ONLY)) for each in ("HG27.C3.00", "MMEH27.C1100")),
        ("B1:SBH27.C20.00/B1:SBH27.P20.00", (ORDER_15, ORDER_15, ORDER_ONLY)),
    ],
)
def test_methods_and_windows_of_the_ifus_editions(symbol, by_edition):
    assert tuple(observe(symbol, edition(year)) for year in (2012, 2013, 2018)) == by_edition


@pytest.mark.parametrize(
    ("symbol", "expected"),
    [
        *((each, TWO_ONLY) for each in ("GH27", "OH27", "BH27", "TH27", "NH27", "EUAH27", "BH27-BJ27")),
        *((each, ORDER_ONLY) for each in ("IH27", "RH27", "ZH27", "RCH27", "RCH27.C2000", "IH27.C97.500")),
        ("ATWH27", ("CROSS_NOT_OVER_FIX", 5, True)),
        ("BH27.C70.00", SCREEN_ONLY),
    ],
)
def test_methods_of_the_ifeu_products(symbol, expected):
    assert observe(symbol) == expected


IFEU_GROUPS = {
    **dict.fromkeys(("electricity", "emissions", "coal"), TWO_ONLY),
    "named coal": ("CROSS_NOT_OVER_FIX", 5, True),
    **dict.fromkeys(("bonds", "soft commodities", "STIRs", "Swapnote"), ORDER_ONLY),
    **dict.fromkeys(("equity indices", "individual equities"), ORDER_ONLY),
    **dict.fromkeys(("crude and refined", "Eurodollar", "GCF repo", "LNG", "natural gas liquids"), SCREEN_ONLY),
    **dict.fromkeys(("petrochemicals", "freight", "natural gas daily", "natural gas daily financial"), SCREEN_ONLY),
}


def test_every_ifeu_group_has_its_method():
    config = "".join(
        f'products.U{number} = {{tick = 1, venue = "IFEU", group = "{group}"}}\n'
        for number, group in enumerate(IFEU_GROUPS)
    )
    assert {group: observe(f"U{number}H27", config) for number, group in enumerate(IFEU_GROUPS)} == IFEU_GROUPS


def test_a_product_may_have_its_own_window():
    assert observe("RH27", "products.R.crossing_window_seconds = 2") == (2, 2, False)


def test_a_users_rulebook_decides_methods_limits_and_citations():
    assert observe("SBH27", FIFTH) == (1, 1, False)
    assert observe("SBH27.C20.00", FIFTH) == ("CROSS_NOT_ALLOWED", "CROSS_NOT_ALLOWED", False)
    assert observe("RH27", FIFTH) == ORDER_ONLY
    desk = Desk("ZGG27", FIFTH)
    assert desk.cross(1, "2500") == refused("CROSS_NOT_ALLOWED")
    desk.buy("B", 1, "2500", by="OMS", link_id="L")
    desk.wait(4)
    lines = desk.sell("S", 1, "2500", by="OMS", link_id="L")
    assert lines == ["violation EXPOSURE_TOO_LONG", "S refused EXPOSURE_TOO_LONG"]
    assert (desk.last(Finding).rule, desk.last(Finding).summary_fine) == ("House rules, article 7", True)


@pytest.mark.parametrize(("config", "root"), [(edition(2012), "SB"), (edition(2013), "SB"), ("", "SB"), ("", "B")])
def test_a_built_in_rulebook_cites_whatever_it_can_raise(config, root):
    book = settings(config).products[root].rulebook
    sometimes = {
        "CROSS_NOT_ALLOWED": not all(method.crossing_order for method in book.methods),
        "CROSS_NOT_OVER_FIX": not all(method.over_fix for method in book.methods),
        "FAIR_VALUE": book.fair_value,
        "EXPOSURE_TOO_SHORT": book.least_exposure_ns,
        "EXPOSURE_TOO_LONG": book.most_exposure_ns,
        "CUSTOMER_NOT_FIRST": book.customer_first,
        "CUSTOMER_CROSS": book.review_customer_cross,
    }
    assert set(book.citations) == {code for code in get_args(Cited) if sometimes.get(code, True)}

"""A finding leads to its orders, its crosses and its rule, and their stories lead back."""

from datetime import timedelta
from typing import get_args

import pytest

from crossgate.config import engine_settings, parse
from crossgate.testing import Exchange, Refused
from crossgate_engine.conduct.words import rule_text
from crossgate_engine.engine import Engine
from crossgate_engine.refusals import ConductCode
from tests.console.test_preview import START_NS
from tests.control.venues import CONFIG


def links(exchange):
    """Each finding's code, orders and crosses, once every order's story has been held to them."""
    findings = exchange._api.call("GET", "findings")["findings"]
    for order in exchange._api.call("GET", "orders")["orders"]:
        steps = exchange._api.call("GET", f"orders/{order['order_id']}/story")["steps"]
        wanted = [each["finding_id"] for each in findings if order["order_id"] in each["order_ids"]]
        assert [step["finding_id"] for step in steps if step["kind"] == "finding"] == wanted
    return [(each["code"], " ".join(each["order_ids"]), " ".join(each["cross_ids"])) for each in findings]


def test_what_is_let_through_with_no_client_id():
    with Exchange(CONFIG, rules={"conduct": "flag"}) as exchange:
        for side in ("buy", "sell"):
            exchange.order(side, "SBH27", 1, 20, firm="US", link_id="L")
        for side, account in (("buy", "A"), ("sell", "B")):
            exchange.order(side, "SBH27", 1, 20, firm="US", account=account)
        exchange.cross("RXH27", 1, 7, firm="US")
        exchange.block("CXH27", 100, 7, firm="US", execution_time=exchange.now - timedelta(hours=1))
        exchange.cross("SBH27", 1, 20, firm="US")
        exchange.cross("SBK27", 1, 20, firm="US")
        exchange.order("buy", "SBH27", 1, 19, firm="US")
        assert links(exchange) == [
            ("EXPOSURE_TOO_SHORT", "1 2", ""),
            ("POSSIBLE_CROSS", "3 4", ""),
            ("RFQ_REQUIRED", "5 6", "5"),
            ("BLOCK_LATE", "7 8", ""),
            ("CROSS_PENDING", "9 10 11 12", "9 11"),
            ("WINDOW_IMPROVEMENT", "9 10 13", "9"),
        ]
        [one] = exchange.findings(finding_id="3")
        assert (one.order_ids, one.cross_ids) == (["5", "6"], ["5"]) and "own RFQ" in one.rule_text
        assert exchange.findings(finding_id="7") == []


def test_a_refused_request_leaves_its_id_to_the_next_order():
    with Exchange(CONFIG) as exchange:
        exchange.order("buy", "SBH27", 1, 19, firm="US", link_id="L")
        behind = exchange.order("buy", "SBH27", 1, 18, firm="US")
        exchange.cross("SBH27", 1, 20, firm="US")
        for refused in (
            lambda: exchange.order("sell", "SBH27", 1, 19, firm="US", link_id="L"),
            lambda: exchange.cross("SBK27", 1, 20, firm="US"),
            lambda: exchange.block("CXH27", 100, 7, firm="US", execution_time=exchange.now - timedelta(hours=1)),
            lambda: exchange.replace(behind, price="19.50"),
        ):
            with pytest.raises(Refused):
                refused()
        exchange.rfq("SBK27", firm="US")
        exchange.order("buy", "SBK27", 1, 19)
        assert links(exchange) == [
            ("EXPOSURE_TOO_SHORT", "1", ""),
            ("CROSS_PENDING", "3 4", "3"),
            ("BLOCK_LATE", "", ""),
            ("WINDOW_IMPROVEMENT", "2 3 4", "3"),
            ("WINDOW_RFQ", "3 4", "3"),
        ]


@pytest.mark.parametrize(
    ("code", "symbol", "words"),
    [
        ("EXPOSURE_TOO_SHORT", "SBH27", "the second order of a pair must come at least 5 s after the first was shown"),
        ("EXPOSURE_TOO_SHORT", "BH27", "need not wait if the book had both a bid and an offer"),
        ("EXPOSURE_TOO_SHORT", "EXH27", "both orders of a pair must come at least 1 s after the firm's cross request"),
        ("EXPOSURE_TOO_LONG", "RXH27", "a cross must come at most 30 s after the firm's own RFQ"),
        ("RFQ_REQUIRED", "EXH27", "a cross request for their quantity, 1 s to 121 s later"),
        ("WINDOW_RFQ", "SBH27", "may send an RFQ"),
        ("WINDOW_RFQ", "BH27", "may send no RFQ"),
        ("CROSSING_ORDER_REQUIRED", "CXH27", "as one cross"),
        ("BLOCK_LATE", "CXH27", "within 15 min"),
    ],
)
def test_a_rule_is_put_as_its_rulebook_has_it(code, symbol, words):
    instrument = Engine(engine_settings(parse(CONFIG)), START_NS).instrument(symbol)
    texts = {each: rule_text(each, instrument, instrument.product.rulebook) for each in get_args(ConductCode)}
    assert words in texts[code]
    assert all(text.endswith(".") and text.count(". ") <= 1 for text in texts.values())

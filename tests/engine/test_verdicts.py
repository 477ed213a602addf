"""The rules of conduct, on facts that come from no engine. A log may lack some, and a rule must then say so."""

from dataclasses import replace

import pytest

from crossgate_engine.commands import NewOrder, RequestQuote
from crossgate_engine.conduct import pairs, sides, window
from crossgate_engine.conduct.verdicts import KEPT, Broken, CannotTell
from crossgate_engine.events import CrossTerms
from crossgate_engine.reference import symbols
from crossgate_engine.reference.calendar import SECOND_NS
from tests.engine.desk import edition, settings

BUY = NewOrder("OMS", "FIRM", "B", "", "buy", "5", "20.01", account="A1", capacity="customer")
SELL = replace(BUY, client_id="S", side="sell", account="A2", capacity="proprietary")
OWN_RULES = """
rules.ifus = "own"
[rulebooks.own]
title = "Own"
least_exposure_seconds = 5
most_exposure_seconds = 30
exposure_only_on_thin_book = true
methods = [{two_orders = true}]
"""


def instrument(config="", symbol="SBH27"):
    return symbols.parse(symbol, settings(config).products)


def pair(first=BUY, second=SELL, apart_s=1, thin_book=True, config="", symbol="SBH27"):
    return pairs.Pair(instrument(config, symbol), first, second, apart_s * SECOND_NS, thin_book)


def pending(config=""):
    return [CrossTerms("X", instrument(config), 1, 2, BUY, SELL, 5, 2000, 1, 5 * SECOND_NS)]


def said(verdict):
    if isinstance(verdict, CannotTell):
        return f"cannot tell {verdict.code}"
    return f"{verdict.kind} {verdict.code}" if isinstance(verdict, Broken) else verdict


STRANGER = replace(BUY, firm="OTHER")
RFQ = RequestQuote("OMS", "FIRM", "Q", "SBH27")
NO_ACCOUNT, NO_CAPACITY = replace(SELL, account=""), replace(SELL, capacity="")
VERDICTS = [
    (lambda: sides.consent(BUY, SELL, {"A2"}), "violation NO_CONSENT"),
    (lambda: sides.consent(BUY, SELL, set()), KEPT),
    (lambda: sides.consent(BUY, SELL, None), "cannot tell NO_CONSENT"),
    (lambda: sides.different_owners(BUY, BUY), "review SAME_OWNER"),
    (lambda: sides.different_owners(BUY, SELL), KEPT),
    (lambda: sides.different_owners(BUY, NO_ACCOUNT), "cannot tell SAME_OWNER"),
    (lambda: window.one_cross_at_a_time(BUY, pending(), 0), "violation CROSS_PENDING"),
    (lambda: window.one_cross_at_a_time(STRANGER, pending(), 0), KEPT),
    (lambda: window.no_distracting_rfq(RFQ, pending(), 0), "review WINDOW_RFQ"),
    (lambda: window.no_distracting_rfq(RFQ, pending(edition(2013)), 0), "violation WINDOW_RFQ"),
    (lambda: window.no_distracting_rfq(RFQ, [], 0), KEPT),
    (lambda: window.no_improvement(BUY, 2001, 2000, pending(), 0), "violation WINDOW_IMPROVEMENT"),
    (lambda: window.no_improvement(SELL, 2001, "none", pending(), 0), "violation WINDOW_IMPROVEMENT"),
    (lambda: window.no_improvement(BUY, 2001, 2001, pending(), 0), KEPT),
    (lambda: window.no_improvement(SELL, 2001, 2000, pending(), 0), KEPT),
    (lambda: window.no_improvement(BUY, 2001, "unknown", pending(), 0), "cannot tell WINDOW_IMPROVEMENT"),
    (lambda: window.no_improvement(STRANGER, 2001, "unknown", pending(), 0), KEPT),
    (lambda: pairs.two_orders_allowed(pair(symbol="SBH27.C20.00")), "violation CROSSING_ORDER_REQUIRED"),
    (lambda: pairs.two_orders_allowed(pair()), KEPT),
    (lambda: pairs.exposed_long_enough(pair(thin_book=None)), "violation EXPOSURE_TOO_SHORT"),
    (lambda: pairs.exposed_long_enough(pair(config=OWN_RULES)), "violation EXPOSURE_TOO_SHORT"),
    (lambda: pairs.exposed_long_enough(pair(thin_book=False, config=OWN_RULES)), KEPT),
    (lambda: pairs.exposed_long_enough(pair(thin_book=None, config=OWN_RULES)), "cannot tell EXPOSURE_TOO_SHORT"),
    (lambda: pairs.exposed_long_enough(pair(apart_s=5, thin_book=None, config=OWN_RULES)), KEPT),
    (lambda: pairs.completed_in_time(pair(apart_s=31, config=OWN_RULES)), "violation EXPOSURE_TOO_LONG"),
    (lambda: pairs.completed_in_time(pair(apart_s=30, config=OWN_RULES)), KEPT),
    (lambda: pairs.customer_first(pair(SELL, BUY, config=edition(2012))), "violation CUSTOMER_NOT_FIRST"),
    (lambda: pairs.customer_first(pair(BUY, NO_CAPACITY, config=edition(2012))), KEPT),
    (lambda: pairs.customer_first(pair(NO_CAPACITY, BUY, config=edition(2012))), "cannot tell CUSTOMER_NOT_FIRST"),
    (lambda: pairs.customer_first(pair(NO_CAPACITY, BUY)), KEPT),
    (lambda: pairs.not_against_own_customer(pair()), "review CUSTOMER_CROSS"),
    (lambda: pairs.not_against_own_customer(pair(BUY, BUY)), KEPT),
    (lambda: pairs.not_against_own_customer(pair(BUY, NO_CAPACITY)), "cannot tell CUSTOMER_CROSS"),
    (lambda: pairs.independent(pair()), "review POSSIBLE_CROSS"),
    (lambda: pairs.independent(pair(apart_s=5)), KEPT),
    (lambda: pairs.independent(pair(BUY, NO_ACCOUNT)), "cannot tell POSSIBLE_CROSS"),
    (lambda: pairs.independent(pair(BUY, NO_ACCOUNT, apart_s=5)), KEPT),
    (lambda: pairs.independent(pair(thin_book=None, config=OWN_RULES)), "cannot tell POSSIBLE_CROSS"),
]


@pytest.mark.parametrize(("judge", "verdict"), VERDICTS)
def test_a_rule_is_broken_or_kept_or_cannot_be_told(judge, verdict):
    assert said(judge()) == verdict

"""Stories whose events are gone, after a restart or from a full history."""

import shutil

import pytest

from crossgate.config import engine_settings, parse
from crossgate.control.routes.stories import story_of_order
from crossgate.control.stories.crosses import cross_story
from crossgate.control.stories.orders import order_story
from crossgate_engine.commands import (
    BustTrade,
    CancelOrder,
    CorrectTrade,
    NewOrder,
    PublishSettlement,
    ReplaceOrder,
    ReportBlock,
)
from tests.console.test_preview import START_NS
from tests.console.test_stories_of_ways import SECOND_NS, play
from tests.control.venues import CONFIG
from tests.server.recovery.house import SAMPLES
from tests.server.recovery.test_hard_times import data  # noqa: F401
from tests.socketless import BUY, SELL

# What only events tell.
PASSING = ("response", "passed-over", "replaced", "refused")
IMPLIED = "products.SB.implied = true"


def story(venue, order_id):
    with pytest.raises(StopIteration) as done:  # the route awaits nothing
        story_of_order(venue.gateway, str(order_id)).send(None)
    return done.value.value


def essence(told):
    steps = [step for step in told.steps if step.kind not in PASSING]
    return told.summary, told.orders, [step.time if step.kind in ("accepted", "elected") else step for step in steps]


def order(side, lots, price, symbol="SBH27", **more):
    return NewOrder("", "US", "", symbol, side, str(lots), price, **more)


def trade_a_day(venue):
    oms = venue.client()
    oms.cross("X", 100, "20.00")
    oms.cross("too-soon", 1, "20.00")
    venue.rest(SELL, 30, "19.98")
    venue.advance(5)
    venue.submit(order("buy", 2, "20.10", order_type="stop-limit", stop_price="20.05"))
    venue.rest(SELL, 3, "20.05")
    venue.submit(order("buy", 1, "20.05"))
    venue.submit(order("buy", 4, "19.00", time_in_force="ioc"))
    venue.rest(SELL, 5, "20.50")
    venue.rest(BUY, 5, "20.00", "SBK27")
    venue.submit(order("buy", 7, "0.50", "SBH27-SBK27"))
    venue.advance(1)
    venue.submit(CancelOrder("", order_id="10"))
    sides = [order(side, 500, "20.00", account="A", block_type="block") for side in ("buy", "sell")]
    venue.submit(ReportBlock("", "B", sides, None))
    return range(1, venue.gateway.engine.next_order_id)


@pytest.mark.parametrize("ending", ["kill", "stop"])
def test_a_restart_keeps_each_entry_fill_finding_and_outcome(data, ending):  # noqa: F811
    venue = data.start(IMPLIED)
    before = {number: story(venue, number) for number in trade_a_day(venue)}
    kinds = {step.kind for told in before.values() for step in told.steps}
    assert kinds >= {"finding", "elected", "executed", "cancelled"} and before[10].steps[1].implied_order_ids
    venue = data.start(IMPLIED, ending)
    for number, was in before.items():
        told = story(venue, number)
        if ending == "kill":
            assert told == was
        else:
            assert essence(told) == essence(was)
            assert (told.complete, told.gap.causes) == (False, ["restart"]) and "server.history" not in told.gap.text
    assert venue.gateway.pipeline.events.last == 0


def test_a_story_goes_on_after_a_restart(data):  # noqa: F811
    venue = data.start()
    venue.rest(BUY, 9, "20.00")
    venue.rest(SELL, 2, "20.00")
    venue = data.start(after="stop")
    venue.submit(BustTrade(1))
    venue.submit(ReplaceOrder(NewOrder("", "HOUSE", "", "SBH27", "buy", "5", "19.90"), "", "1"))
    venue.client().cross("X", 1, "20.00")
    venue.advance(5)
    told = story(venue, 1)
    assert [step.kind for step in told.steps] == ["accepted", "fill", "busted", "replaced"]
    assert "at 20.00" in told.steps[0].text and told.steps[1].text == "It bought 2 lots at 20.00 from order 2 of HOUSE."
    assert story(venue, 3).gap is None


def test_a_trade_that_was_changed_before_a_restart_is_told_as_it_stands(data):  # noqa: F811
    venue = data.start()
    for symbol, price in (("SBH27", "20.00"), ("SBH27", "20.00"), ("SBH27.TAS", "0.01"), ("SBH27-SBK27.TAS", "0.01")):
        venue.rest(BUY, 2, price, symbol)
        venue.rest(SELL, 2, price, symbol)
    venue.submit(BustTrade(1))
    venue.submit(CorrectTrade(2, "20.01", "1"))
    assert not story(venue, 7).steps[1].legs
    for symbol in ("SBH27", "SBK27"):
        venue.submit(PublishSettlement(symbol, "20.50"))
    venue = data.start(after="stop")
    busted, corrected, tas, spread = (story(venue, number).steps[1] for number in (1, 3, 5, 7))
    assert busted.kind == "busted" and "the operator took back" in story(venue, 1).summary
    assert corrected.text == "It bought 1 lot at 20.01 from order 4 of HOUSE, as that trade has since been corrected."
    assert tas.text == "It bought 2 lots at 0.01 from order 6 of HOUSE, and its final price is 20.51."
    assert [(leg.side, leg.price) for leg in spread.legs] == [("buy", "20.50"), ("sell", "20.51")]


@pytest.mark.parametrize(("ending", "causes"), [("kill", ["history"]), ("stop", ["restart", "history"])])
def test_fills_that_have_left_the_history_are_counted(data, ending, causes):  # noqa: F811
    venue = data.start("server.history = 100")
    venue.rest(BUY, 200, "20.00")
    for _ in range(103):
        venue.rest(SELL, 1, "20.00")
    told = story(data.start("server.history = 100", ending), 1)
    assert told.gap.causes == causes and "fills of 3 lots are not listed" in told.gap.text
    assert [step.kind for step in told.steps] == ["accepted", *["fill"] * 100]


def test_a_finding_of_format_1_still_leads_to_its_cross(data):  # noqa: F811
    shutil.copytree(SAMPLES / "format-1-stopped", data.path, dirs_exist_ok=True)
    venue = data.start()
    [finding] = venue.gateway.engine.findings
    assert (finding.order_ids, finding.cross_ids) == ((5, 6), (5,)) and "may submit no other" in finding.rule_text
    assert [step.finding_id for step in story(venue, 5).steps if step.kind == "finding"] == ["1"]


def test_wherever_the_events_begin_a_story_is_the_same_in_essence():
    settings = engine_settings(parse(CONFIG))
    for seed in range(12):
        engine, events = play(settings, seed)
        events += engine.advance(START_NS + 10 * SECOND_NS)
        for each in engine.orders:
            tell, subject = (cross_story, each.cross) if each.cross else (order_story, each)
            whole = essence(tell(engine, events, subject))
            for cut in (*range(seed % 5, len(events), 5), len(events)):
                assert essence(tell(engine, events[cut:], subject)) == whole, (seed, each.id, cut)

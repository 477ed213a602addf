"""The preview of a pending cross, held to what the engine then does."""

import random
from collections import Counter

import pytest

from crossgate.config import engine_settings, parse
from crossgate.control.stories.crosses import cross_story
from crossgate.control.stories.orders import order_story
from crossgate.control.stories.outcome import preview
from crossgate_engine.commands import NewCross, NewOrder
from crossgate_engine.engine import Engine
from crossgate_engine.events import Execution

START_NS = 1_799_074_800 * 10**9  # 2027-01-04T15:00:00Z
# Time priority, a spread, TAS, pro rata, and a market with a fair-value test; each with a price in ticks.
MARKETS = [("SBH27", 2000), ("SBH27-SBK27", 0), ("SBH27.TAS", 0), ("IH27", 19400), ("RCH27", 4000)]


def play(settings, seed):
    """An engine with one cross pending among random orders, and all its events."""
    rng, engine = random.Random(seed), Engine(settings, START_NS)
    symbol, middle = rng.choice(MARKETS)
    show, events = engine.look_up(symbol).tick.format, []

    def order(firm, side, lots, ticks, **more):
        more |= {"self_trade_id": "X"} if rng.random() < 0.15 else {}
        action = rng.choice(["incoming", "resting", "both"])
        return NewOrder("", firm, "", symbol, side, str(lots), show(ticks), self_trade_action=action, **more)

    def trade(times):
        for _ in range(times):
            shown = {"shown_quantity": str(rng.randint(1, 9))} if rng.random() < 0.3 else {}
            ticks = middle + rng.randint(-2, 2) + (60 * (rng.random() < 0.1) if symbol == "RCH27" else 0)
            entry = order("OTHER", rng.choice(["buy", "sell"]), rng.randint(1, 40), ticks, **shown)
            events.extend(engine.apply(entry, START_NS))

    trade(rng.randint(0, 12))
    lots, ticks = rng.randint(1, 100), middle + rng.randint(-1, 1)
    events += engine.apply(NewCross("C", [order("US", side, lots, ticks) for side in ("buy", "sell")]), START_NS)
    trade(rng.randint(0, 12))
    return engine, events


def activate(engine):
    return engine.advance(START_NS + 5 * 10**9)


def plain(events):
    reports = (event for event in events if isinstance(event, Execution))
    return [
        (r.exec_id, r.kind, r.order_id, r.last_lots, r.last_ticks, r.leaves_lots, r.notional_ticks) for r in reports
    ]


@pytest.mark.parametrize("earlier", ["trade", "skip"])
def test_a_preview_is_what_then_happens_and_changes_nothing(earlier):
    settings = engine_settings(parse({"rules": {"earlier_orders_at_cross_price": earlier}}))
    seen = Counter()
    for seed in range(600):
        (engine, history), (untouched, _) = play(settings, seed), play(settings, seed)
        x = engine._exchange
        for cross in list(x.pending.values()):
            foreseen = preview(engine, cross)
            events = activate(engine)
            assert plain(events) == plain(activate(untouched)), seed
            assert x.counters == untouched._exchange.counters, seed

            crossed, fills, cancels = 0, Counter(), []
            for report in events:
                if isinstance(report, Execution) and report.cross and report.leg is None:
                    side, trade = report.entry.side, report.trade
                    if report.kind == "cancelled":
                        cancels.append((side, report.lots - report.filled_lots, report.reason.code))
                    elif trade.basis != "cross":
                        fills[side, trade.instrument.product.tick.format(trade.price_ticks), trade.basis] += trade.lots
                    elif side == "buy":
                        crossed += trade.lots
            assert foreseen.crossed_quantity == crossed, seed
            assert {(f.side, f.price, f.basis): f.quantity for f in foreseen.book_fills} == fills, seed
            assert [(c.side, c.quantity, c.code) for c in foreseen.cancels] == cancels, seed
            seen.update([basis for _, _, basis in fills] + [code for _, _, code in cancels])

            if seed % 10 == 0:
                told = [cross_story(engine, history + events, cross)]
                told += [order_story(engine, history + events, o) for o in x.index.orders.values() if not o.cross]
                assert all(story.complete and all(step.rule for step in story.steps) for story in told), seed
    assert {"cross-better", "CROSS_REMAINDER", "SELF_TRADE", "FAIR_VALUE"} <= set(seen)
    assert ("cross-earlier" in seen) == (earlier == "trade")

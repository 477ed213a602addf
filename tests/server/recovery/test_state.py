"""Snapshots, the journal's commands, and replay, without a process."""

import io
import json
import os

import pytest

from crossgate.config import parse
from crossgate.server import codec
from crossgate.server.clock import WallClock
from crossgate.server.errors import ServerError
from crossgate.server.logs import make_log
from crossgate.server.recovery import open_data_dir, snapshots
from crossgate_engine import commands
from crossgate_engine.book import matching
from crossgate_engine.reference.instruments import Instrument
from crossgate_engine.reference.products import Product
from crossgate_engine.reference.settings import Settings
from crossgate_engine.reference.ticks import Tick
from crossgate_engine.refusals import Refusal
from crossgate_engine.state.levels import BookSide
from crossgate_engine.state.positions import Positions
from crossgate_engine.storage import columns, snapshot
from tests.simulation.world import World

SECOND_NS = 10**9
ORDER = commands.NewOrder("", "HOUSE", "", "SBH27", "buy", "5", "20")


CACHES = {"tradable", "steps", "terms", "maybe_crossed"}


def positions(its):
    held = {
        (account, firm, market.instrument): lots
        for account, each in its.held.items()
        for (firm, market), lots in each.items()
    }
    return {key: lots for key, lots in (held | its._working | its._counted).items() if lots}


def differences(one, other):
    """Walks two object graphs side by side, so that state which a snapshot forgets cannot hide."""
    pairs, seen = [("x", one, other)], set()
    while pairs:
        path, a, b = pairs.pop()
        if id(a) in seen or isinstance(a, Product | Settings | Tick):
            continue
        if isinstance(a, BookSide):
            a, b = ([(level.price_ticks, level.shown_lots, list(level.orders)) for level in side] for side in (a, b))
        if isinstance(a, Positions):
            a, b = map(positions, (a, b))
        if isinstance(a, dict):
            a, b = ({key: value for key, value in each.items() if value != {}} for each in (a, b))
            yield from [path] * (a.keys() != b.keys())
            pairs += [(f"{path}[{key}]", a[key], b[key]) for key in a.keys() & b.keys()]
        elif hasattr(a, "__len__") and not isinstance(a, str | frozenset):
            yield from [path] * (type(a) is not type(b) or len(a) != len(b))
            pairs += [(f"{path}[]", *each) for each in zip(a, b or (), strict=False)]
        elif type(a).__module__.startswith("crossgate") and not isinstance(a, Instrument | int) and type(a) is type(b):
            seen.add(id(a))
            names = set(getattr(a, "__slots__", None) or vars(a)) - CACHES
            pairs += [(f"{path}.{name}", getattr(a, name), getattr(b, name)) for name in names]
        elif a != b:
            yield path


@pytest.mark.parametrize(("seed", "day"), [*enumerate(["plain", "plain", "plain", "full-market"])])
def test_a_snapshot_holds_the_whole_exchange(seed, day, tmp_path, monkeypatch):
    monkeypatch.setattr(columns, "PART_ROWS", 7 if seed % 2 else columns.PART_ROWS)
    world = World(seed, tmp_path, history=100, day=day)
    for _ in range(5):
        world.run(500)
        copy = snapshot.load(json.loads(json.dumps(snapshot.dump(world.gateway.engine))), world.x.settings)
        assert list(differences(world.x, copy._exchange)) == []
    copy._exchange.counters.trade += 1
    assert list(differences(world.x, copy._exchange)) == ["x.counters.trade"]
    world.store.release()


def test_every_command_survives_json():
    odd = commands.NewOrder("S", "F", "\xe9", "SBH27", "sell", "1", expire_ns=5, objection=Refusal("A", "b", "c"))
    cancel = commands.CancelOrder("S", "c", "o", side="buy", objection=Refusal("A", "b"))
    examples = [
        ORDER,
        odd,
        cancel,
        commands.ReplaceOrder(odd, "o"),
        commands.NewCross("X", [ORDER, odd]),
        commands.ChangeCross("X", [cancel], False),
        commands.MassCancel("S", on_disconnect=True),
        commands.RequestQuote("S", "F", "q", "SBH27"),
        commands.ReportBlock("S", "k", [ORDER, odd], 5),
        commands.DefineInstrument("SBH27"),
        commands.PublishSettlement("SBH27", "20", "previous"),
        commands.SetMarketState("SB", "halted"),
        commands.CancelAll(),
        commands.FollowNewRules(),
        commands.BustTrade(1),
        commands.KillSwitch("F", False),
        commands.FillOrder(1, "20", "2"),
        commands.ExpireOrder(1),
        commands.RestateOrder(1, "20.01", "3"),
        commands.SkipIds(),
        commands.CorrectTrade(1, quantity="2"),
    ]
    assert {type(each) for each in examples} == set(commands.Command.__args__)
    assert [codec.decode(json.loads(json.dumps(codec.encode(each)))) for each in examples] == examples


def open_store(folder, wall_s, **market):
    config, now = parse({"market": market}), lambda: (1_800_000_000 + wall_s) * SECOND_NS
    return open_data_dir(folder, config, make_log(config.server, io.StringIO()), WallClock(now, now))


def submit(store, *each):
    with store.gateway.turn():
        for command in each:
            store.gateway.submit(command)


def test_a_replay_that_disagrees_stops_rather_than_rewrite_history(tmp_path, monkeypatch):
    first = open_store(tmp_path, 0)
    submit(first, ORDER, commands.NewOrder("", "HOUSE", "", "SBH27", "sell", "5", "20"))
    first.release()
    monkeypatch.setattr(matching, "sweep", lambda *_: None)
    with pytest.raises(ServerError, match="does not give what clients were told"):
        open_store(tmp_path, 0)


@pytest.mark.parametrize(("down_s", "passed_s", "trades"), [(-3600, 0, []), (4, 4, []), (60, 60, [5])])
def test_the_real_clock_runs_on_while_the_process_is_down_but_never_back(tmp_path, down_s, passed_s, trades):
    first = open_store(tmp_path, 0, start="2027-01-04T15:00:00Z")
    submit(first, commands.NewCross("X", [ORDER, commands.NewOrder("", "HOUSE", "", "SBH27", "sell", "5", "20")]))
    first.release()
    second = open_store(tmp_path, down_s, start="2027-01-04T15:00:00Z")
    submit(second)
    assert second.gateway.now_ns - first.gateway.now_ns == passed_s * SECOND_NS
    assert [(trade.time_ns - first.gateway.now_ns) // SECOND_NS for trade in second.gateway.engine.trades] == trades
    second.release()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="without fork, a snapshot is written in the turn")
def test_a_snapshot_that_a_forked_child_wrote_is_put_in_place_and_starts_the_next_process(tmp_path):
    first = open_store(tmp_path, 0)
    submit(first, ORDER)
    first.take_snapshot(in_background=True)
    submit(first, ORDER)
    if child := first._background.child:
        os.waitid(os.P_PID, child, os.WEXITED | os.WNOWAIT)
        first._await_snapshot()
    first.release()
    assert snapshots.read(tmp_path / "snapshot")["engine"]["orders"]["count"] == 1
    second = open_store(tmp_path, 0)
    assert [order.id for order in second.gateway.engine.orders] == [1, 2]
    second.release()

"""Shapes, forms, templates and shared feeds are only short cuts. With them all off, every byte is the same."""

import re
from collections import Counter
from random import Random

import pytest

from crossgate.fix.parser import Parser
from crossgate.translate import forms, writers
from crossgate.translate.entries import Increments
from crossgate.translate.feeds import Feed
from crossgate_engine.commands import BustTrade, NewOrder
from tests.socketless import NOW, Venue
from tests.translate.dialect.speaking import COPIED, RULE
from tests.translate.dialect.test_any_dialect import random_dialect

SESSIONS = COPIED.replace('client = "MAKER"', 'client = "WATCH"\ndialect = "house"\n[[sessions]]\nclient = "MAKER"')
OPTIONAL = "optional = { D = [7001, 453, 526, 18, 168], G = [7001, 453, 526, 18, 168, 37], F = [37, 7001] }\n"
MORE_KEYS = [
    'version = "FIX.4.2"\ntrader_logon = "required"\n',
    'replace_to_filled = "end"\n',
    "price_scale = { SB = 1 }\n",
    "",
]
ON_UPDATES = ['set = { 57 = "DESK", 58 = "{270}/{262}" }', 'set = { 58 = "{268}" }', "omit = [271]", "omit = [268]"]
EXTRAS = ["", "7001={few}", "526={n}", "526={few}|7001={n}", "453=1|448={few}|447=D|452=1", "18={digit}", "111=2"]
EXTRAS += ["583=L{few}", "59={time_in_force}", "168=20270104-15:00:{second}"]
BOOKS = "267=5|269=0|269=1|269=2|269=7|269=8|146=2|55=SBH27|55=SBH27-SBK27"


def requests(chance, count):
    """They keep to a few shapes, as an OMS does, and some of every kind are wrong."""
    extras, sent = chance.sample(EXTRAS, 3), []
    for n in range(count):
        values = {"n": n, "few": chance.randrange(2), "digit": chance.choice("16"), "second": chance.randint(10, 59)}
        extra = chance.choice(extras).format(**values, time_in_force=chance.choice("0013"))
        is_change = bool(sent) and chance.random() < 0.5
        original, symbol, side = chance.choice(sent[-6:]) if is_change else ("", "", chance.choice("12"))
        symbol = symbol or chance.choice(["SBH27"] * 6 + ["SBH27-SBK27"] * 3 + ["SBX"])
        price = f"{0 if '-' in symbol else 20}.0{chance.randint(0, 3) + 2 * (side == '2')}"
        start = f"11=o{n}|55={symbol}|54={side}|60={NOW}|38={chance.choice('123450')}"
        order, header = f"{start}|21=1|1=A{values['few']}|40=2|44={price}|{extra}", chance.choice(["", "", "50=T"])
        named = chance.choice([f"41={original}", f"41={chance.choice([original, 'NONE'])}|37={n // 2 - values['few']}"])
        if not is_change:
            yield "D", order, header
        elif chance.random() < 0.4:
            yield "F", f"{start}|{named}", header
            continue
        else:
            yield "G", f"{named}|{order}", header
        sent.append((f"o{n}", symbol, side))


def day(seed):
    """All that passes on every session."""
    chance = Random(seed)
    keys = OPTIONAL + chance.choice(MORE_KEYS) + random_dialect(chance) if seed % 4 else ""
    keys += f'{RULE}on = "MarketDataIncrementalRefresh"\n{chance.choice(ON_UPDATES)}\n' * (seed % 4 == 1)
    venue = Venue(SESSIONS + keys)
    versions = ["FIX.4.2"] if "trader_logon" in keys else ["FIX.4.2", "FIX.4.4"]
    clients = {name: venue.connect(name, chance.choice(versions)) for name in ("OMS", "COPY", "PLAIN", "WATCH")}
    clients["MAKER"] = venue.connect("MAKER")
    for name, client in clients.items():
        client.send("A", "98=0|108=0" + "|383=300" * (name == "MAKER"))
    oms, flow = clients["OMS"], requests(chance, 400)
    for turn in range(20):
        if turn in (1, 2, 5, 6):  # each joins a feed that may be under way
            clients["WATCH" if turn % 2 else "MAKER"].send("V", f"262=m{turn}|263=1|264={turn // 3}|265=1|{BOOKS}")
        if turn in (1, 12, 14) and "trader_logon" in keys:
            oms.send("CH" if turn == 12 else "CG", "553=T")
        oms.feed(b"".join(oms.encode(*next(flow)) for _ in range(20)))
        venue.submit(NewOrder("", "F", "", "SBH27", chance.choice(["buy", "sell"]), "2", "20.02"))
        venue.submit(NewOrder("", "F", "", "SBK27", "buy", "1", "22", "stop-limit", stop_price=f"21.{turn:02}"))
        venue.submit(BustTrade(turn))
        venue.advance(3)
    return [(session.name, frame) for session, _, _, _, frame in venue.gateway.sessions.transcript.items]


def counted(monkeypatch, owner, name, calls):
    def counting(*arguments, sound=getattr(owner, name)):  # noqa: B008
        calls[name] += 1
        return sound(*arguments)

    monkeypatch.setattr(owner, name, counting)


def turn_off_the_short_cuts(monkeypatch):
    def send(receiver, event, kind, author=None, quickly=writers.send):
        if author:  # its owner's report has the fields in another order, and test_any_dialect.py compares those
            return receiver.send("8", writers.plain_body(receiver.dialect, receiver.id, event, kind, author))
        quickly(receiver, event, kind)

    monkeypatch.setattr(Parser, "_learn", lambda *_: None)
    monkeypatch.setattr(writers, "send", send)
    monkeypatch.setattr(Increments, "bodies", Increments.plain_bodies)
    monkeypatch.setattr(Feed, "changes", lambda feed, _, news, changes=Feed.changes: changes(feed, None, news))


@pytest.mark.parametrize("seed", range(24))
def test_a_day_is_the_same_without_the_short_cuts(monkeypatch, seed):
    calls = Counter()
    with monkeypatch.context() as patch:
        counted(patch, forms._Forms, "_filled", calls)
        counted(patch, forms, "copy_cancel", calls)
        quick = day(seed)
    turn_off_the_short_cuts(monkeypatch)
    assert quick == day(seed)
    types = Counter((name, re.search(rb"\x0135=(\w+)", frame)[1]) for name, frame in quick)
    assert min(types["COPY", b"8"], types["PLAIN", b"8"], types["WATCH", b"X"], calls["copy_cancel"]) > 10
    assert calls["_filled"] > 10


def test_a_change_is_worked_out_once_for_all_who_watch_alike(monkeypatch):
    venue, calls = Venue(), Counter()
    watchers = [venue.client(f"W{number}") for number in range(5)]
    for each in watchers:
        each.ask("V", f"262=m|263=1|264=0|265=1|{BOOKS}")
    counted(monkeypatch, Feed, "changes", calls)
    watchers.pop(0).hang_up()
    venue.rest(1, 7, "20.00")
    venue.rest(1, 7, "20.00", "SBK27")
    assert calls["changes"] == 1
    assert [[(update[279], update[271]) for update in each.sync()] for each in watchers] == [[("0", "7")]] * 4
    for each in watchers:
        each.ask("V", f"262=m|263=2|264=0|{BOOKS}")
    assert not venue.gateway.pipeline._feeds

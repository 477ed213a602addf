"""Pipelined orders are served a stage at a time. Nobody may be able to tell."""

import io
import random

import pytest

from crossgate.config import parse
from crossgate.server import logs
from crossgate.server.clock import WallClock
from crossgate.server.emulator import Emulator
from crossgate.server.faults import kinds
from crossgate.server.observers import Interceptor
from crossgate.server.pipeline import Pipeline
from crossgate.translate import orders, writers
from crossgate_engine import order_entry
from tests.socketless import Venue
from tests.wire import frame

NOW = "20270104-15:00:00.000"
CONFIG = """
market = {clock = "manual"}
sessions = [{client = "OMS", cancel_on_disconnect = true}, {client = "COPY", firm = "OMS", role = "drop-copy"}]
"""
DIALECT = """
fix = {dialect = "house"}
[dialects.house]
echo = [7001]
pending = ["replace"]
unsent = ["new-before-fill"]
refuse_by_j = ["G"]
replace_to_filled = "end"
reports = [{on = "fill", set = {30 = "{venue}"}}]
"""
# Each makes one message of a pipeline something that the session layer has to deal with.
ODDITIES = [
    ("|52=2027", "|52=2026"),
    ("|49=OMS", "|49=OTHER"),
    ("|56=CROSSGATE", "|56=OTHER"),
    ("|34=", "|34=1"),
    ("|52=", "|43=Y|52="),
    ("|52=", "|43=Y|122=20270104-15:00:01.000|52="),
    ("|52=", "|1128=7|52="),
    ("|54=", "|54=?"),
]


class Client:
    paused = False

    def __init__(self, gateway, name, version):
        self.gateway, self.name, self.version, self.number, self.received = gateway, name, version, 0, b""
        with gateway.turn():
            self.connection = gateway.connections.open(self, name)
        self.send(self.frames([("A", "98=0|108=0" + "|1137=9" * (version == "FIXT.1.1"))]))

    def write(self, data):
        self.received += data

    def close(self):
        self.received += b"closed"

    def frames(self, messages, odd_one=None, oddity=None):
        made = []
        for index, (msg_type, body) in enumerate(messages):
            self.number += 1
            text = f"35={msg_type}|49={self.name}|56=CROSSGATE|34={self.number}|52={NOW}|{body}"
            made.append(frame(self.version, text.replace(*oddity, 1) if index == odd_one else text))
        return made

    def send(self, reads):
        for data in reads:
            with self.gateway.turn():
                self.connection.receive(data)
        while self.connection.outbox:  # a long resend takes several turns
            with self.gateway.turn():
                pass


def flow(seed, count):
    """Orders of all kinds, with changes that name recent ones, so that many trade and many are refused."""
    chance, messages = random.Random(seed), []
    for number in range(count):
        symbol, price = chance.choice([("SBH27", "20.0")] * 4 + [("SBH27-SBK27", "0.0"), ("SBH27.TAS", "0.0")])
        order = f"11=O{number}|55={symbol}|54={chance.choice('12')}|60={NOW}|38={chance.randint(1, 5)}"
        terms = f"21=1|1=A{chance.randrange(3)}|40=2|44={price}{chance.randrange(3)}"
        extra = chance.choice([""] * 6 + ["|59=3", "|111=1", "|9821=1|9822=B", "|583=L"])
        original = f"41=O{number - chance.randint(1, 3)}"
        kinds = [("D", f"{order}|{terms}{extra}"), ("G", f"{original}|{order}|{terms}"), ("F", f"{original}|{order}")]
        messages += chance.choices([*kinds, ("1", "112=T")], [20, 8, 4, 1])
    return messages


def outcome(messages, version, each_read, prepare=lambda emulator: None, settings=CONFIG, **odd):
    config, log = parse(settings), io.StringIO()
    clock = WallClock(lambda: 1_799_074_800 * 10**9, lambda: 0)
    emulator = Emulator(config, logs.make_log(config.server, log), clock)
    gateway = emulator.gateway
    prepare(emulator)
    copy, oms = Client(gateway, "COPY", "FIX.4.4"), Client(gateway, "OMS", version)
    frames = oms.frames([*messages, ("2", "7=2|16=0")], **odd)
    oms.send(b"".join(frames[start : start + each_read]) for start in range(0, len(frames), each_read))
    transcript = [(session.name, *rest) for session, *rest in gateway.sessions.transcript.items]
    logged = [line.partition(" ")[2] for line in log.getvalue().splitlines()]
    return oms.received, copy.received, gateway.sessions.by_name["OMS"].next_in, transcript, logged


@pytest.fixture
def batches(monkeypatch):
    """The lengths of the batches, of more than one message, that were reported together."""
    lengths, report = [], Pipeline._report

    def noting(pipeline, sender, applied, is_recorded):
        lengths.extend([len(applied)] if len(applied) > 1 else [])
        report(pipeline, sender, applied, is_recorded)

    monkeypatch.setattr(Pipeline, "_report", noting)
    return lengths


@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4", "FIXT.1.1"])
@pytest.mark.parametrize("seed", range(3))
def test_a_pipeline_gives_the_same_bytes_transcript_and_log_as_one_at_a_time(batches, version, seed):
    messages = flow(seed, 300)
    one_at_a_time = outcome(messages, version, 1)
    assert not batches
    assert outcome(messages, version, 50) == one_at_a_time
    assert sum(batches) > 250


@pytest.mark.parametrize("seed", range(3))
def test_a_pipeline_gives_the_same_in_a_dialect(batches, seed):
    chance = random.Random(seed)
    messages = [
        (kind, body + chance.choice(["", f"|7001={n}"]) * (kind != "1"))
        for n, (kind, body) in enumerate(flow(seed, 300))
    ]
    one_at_a_time = outcome(messages, "FIX.4.4", 1, settings=CONFIG + DIALECT)
    assert outcome(messages, "FIX.4.4", 50, settings=CONFIG + DIALECT) == one_at_a_time
    assert sum(batches) > 250 and all(part in one_at_a_time[0] for part in (b"35=j", b"150=E", b"7001=", b"30=IFUS"))


@pytest.mark.parametrize("oddity", ODDITIES, ids=lambda oddity: oddity[1])
def test_a_message_that_is_out_of_the_ordinary_is_not_swept_along(batches, oddity):
    messages = [message for message in flow(0, 30) if message[0] != "1"]
    odd = outcome(messages, "FIXT.1.1", 10, odd_one=15, oddity=oddity)
    assert batches
    assert odd == outcome(messages, "FIXT.1.1", 1, odd_one=15, oddity=oddity) != outcome(messages, "FIXT.1.1", 1)


BOOK = "262=M|263=1|267=4|269=0|269=1|269=2|269=B|146=2|55=SBH27|55=SBH27-SBK27"


@pytest.mark.parametrize(
    "subscription",
    [*(("V", f"{how}|{BOOK}") for how in ("264=0|265=1", "264=1|265=1", "264=2|265=0")), ("AD", "568=T|569=0|263=1")],
    ids=["increments", "the top", "snapshots", "trade capture"],
)
def test_a_feed_sees_the_state_that_each_order_left(batches, subscription):
    messages = [subscription, *flow(1, 100)]
    together = outcome(messages, "FIX.4.4", 50)
    assert together == outcome(messages, "FIX.4.4", 1)
    assert sum(batches) > 90 and sum(together[0].count(b"\x0135=%s\x01" % each) for each in (b"X", b"W", b"AE")) > 10


@pytest.mark.parametrize(
    "counterparty",
    ['kind = "market-maker", symbols = ["SB"], price = 20.01', 'kind = "filler", after_seconds = 0, percent = 50'],
)
def test_a_counterparty_acts_between_the_orders_of_a_batch(batches, counterparty):
    settings, messages = CONFIG + f"counterparties = [{{{counterparty}}}]", flow(4, 150)
    together = outcome(messages, "FIX.4.4", 50, settings=settings)
    assert together == outcome(messages, "FIX.4.4", 1, settings=settings) != outcome(messages, "FIX.4.4", 1)
    assert batches


@pytest.mark.parametrize(
    ("fault", "in_batches"),
    [
        (kinds.Drop(kind="drop", session="COPY", count=20), True),
        (kinds.Duplicate(kind="duplicate", session="COPY", count=20), True),
        (kinds.Reorder(kind="reorder", session="COPY", count=20), True),
        (
            kinds.Disconnect(kind="disconnect", session="COPY", after={"direction": "out", "fields": {"150": "F"}}),
            False,
        ),
        (kinds.RefuseOrder(kind="refuse-order", session="OMS", count=20), False),
    ],
    ids=lambda each: getattr(each, "kind", ""),
)
def test_a_fault_breaks_up_only_the_batches_that_it_could_affect(batches, fault, in_batches):
    def arm(emulator):
        with emulator.gateway.turn():
            emulator.faults.add(fault)

    messages = [each for each in flow(5, 40) if each[0] != "1"]
    together = outcome(messages, "FIX.4.4", 50, arm)
    assert together == outcome(messages, "FIX.4.4", 1, arm) != outcome(messages, "FIX.4.4", 1)
    assert bool(batches) == in_batches


def test_a_disconnect_at_anothers_fill_cancels_its_orders_before_the_next_of_a_batch(batches):
    venue = Venue("sessions = [{client = 'OMS'}, {client = 'MAKER', cancel_on_disconnect = true}]")
    oms, maker = venue.client(), venue.client("MAKER")
    maker.send("D", f"11=M|55=SBH27|54=2|60={NOW}|38=9|40=2|44=20")
    with venue.gateway.turn():
        after = {"direction": "out", "fields": {"150": "F"}}
        venue.emulator.faults.add(kinds.Disconnect(kind="disconnect", session="MAKER", after=after))
    prices = [19, 19, 19, 20, 20, 19]
    oms.feed(b"".join(oms.encode("D", f"11={n}|55=SBH27|54=1|60={NOW}|38=1|40=2|44={p}") for n, p in enumerate(prices)))
    assert [each[11] for each in oms.sync() if each[150] == "F"] == ["3"]
    assert maker.closed and batches == [4, 2]


@pytest.mark.parametrize("seed", range(3))
def test_what_is_answered_from_the_state_sees_no_later_order(batches, seed):
    chance, messages = random.Random(seed), []
    for number, (kind, body) in enumerate(flow(seed, 200)):
        asks = [("H", f"11=O{number}|55=SBH27|54=1"), ("AF", "584=M|585=7"), (kind, f"97=Y|{body}")]
        messages += [(kind, body), *chance.sample(asks, chance.choice([0, 0, 0, 1]))]
    settings = CONFIG + 'fix = {dialect = "own"}\ndialects.own.possible_resend = "status"'
    assert outcome(messages, "FIX.4.4", 50, settings=settings) == outcome(messages, "FIX.4.4", 1, settings=settings)
    assert sum(batches) > 150


def test_a_recorder_and_a_throttle_leave_batches_whole(batches):
    settings, emulators = CONFIG + "fix.max_messages_per_second = 60", []

    def record(emulator):
        emulator.record()
        emulators.append(emulator)

    together, apart = (outcome(flow(3, 100), "FIX.4.4", each_read, record, settings) for each_read in (50, 1))
    assert together == apart and b"THROTTLED" in apart[0] and sum(batches) > 90
    assert emulators[0].recorder.so_far() == emulators[1].recorder.so_far()


class Acting(Interceptor):
    def acts_between(self, sender):
        return True

    def __init__(self, emulator):
        self.gateway = emulator.gateway
        self.gateway.observers.add(self)


class HangsUpAtAFill(Acting):
    def diverts(self, session, msg_type, frame):
        cuts = session.name == "OMS" and session.connection and b"\x01150=F" in frame
        if cuts:
            session.connection.close("cut")
        return cuts


class LogsOpenOrders(Acting):
    def applied(self, command, events):
        self.gateway.log.info("held", orders=len(self.gateway.engine.orders))


class LogsEachMessage(Acting):
    def screen_message(self, session, message):
        self.gateway.log.info("screened")


@pytest.mark.parametrize("prepare", [HangsUpAtAFill, LogsOpenOrders, LogsEachMessage])
def test_an_observer_can_act_between_orders(prepare):
    messages = flow(2, 60)
    assert outcome(messages, "FIX.4.4", 50, prepare) == outcome(messages, "FIX.4.4", 1, prepare)


@pytest.mark.parametrize(
    ("module", "function", "stops"),
    [(orders, "read", False), (order_entry, "enter", True), (writers, "send", True)],
    ids=["reading", "applying", "reporting"],
)
def test_a_bug_stops_trading_with_nothing_sent_or_loses_nothing(monkeypatch, module, function, stops):
    def failing(*arguments, sound=getattr(module, function)):  # noqa: B008
        if "'O2'" in repr(arguments[1]):
            raise MemoryError
        return sound(*arguments)

    monkeypatch.setattr(module, function, failing)
    venue = Venue()
    oms = venue.client()
    with pytest.raises(MemoryError):
        oms.feed(b"".join(oms.encode("D", f"11=O{n}|55=SBH27|54=1|60={NOW}|38=1|40=2|44=20") for n in range(5)))
    assert ("internal error (MemoryError)" in venue.gateway.failure, oms.closed) == (stops, stops)
    assert [each[11] for each in oms.sync()] == ([] if stops else ["O0", "O1"])
    assert b"11=O2" in venue.gateway.sessions.transcript.items[-1][4]


@pytest.mark.parametrize("clock", ["market_timers", "wall_timers"])
def test_a_bug_in_a_timer_stops_trading(clock):
    venue = Venue()
    getattr(venue.gateway.clocks, clock).at(0, lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        venue.advance(1)
    assert "Trading has stopped" in venue.gateway.failure and "trading stopped" in venue.log


@pytest.mark.parametrize("seed", range(3))
def test_input_that_is_put_off_for_being_late_gives_the_same_in_the_end(monkeypatch, seed):
    chance, turns, messages = random.Random(seed), [], [*flow(seed, 150), *[("AF", "584=M|585=7")] * 5]
    expected = outcome(messages, "FIX.4.4", 50)

    def send(client, reads):
        for data in reads:
            while data or client.connection.backlog or client.connection.outbox:
                with client.gateway.turn():
                    client.connection.receive(data, lambda: chance.random() < 0.2)
                data = b""
                turns.append(1)

    monkeypatch.setattr(Client, "send", send)
    assert outcome(messages, "FIX.4.4", 50) == expected and len(turns) > 20


@pytest.mark.parametrize("is_ours_that_moves", [False, True])
def test_a_sending_time_is_checked_however_many_like_it_have_passed(is_ours_that_moves):
    venue = Venue()
    oms, sent = venue.connect(), venue.timestamp()
    oms.ask("A", "98=0|108=0")
    orders = (f"11=O{n}|55=SBH27|54=1|60={NOW}|38=1|40=2|44=20" for n in range(99))
    oms.feed(b"".join(oms.encode("D", next(orders)) for _ in range(10)))
    assert len(oms.sync()) == 10
    venue.elapsed_ns += 121 * 10**9 * is_ours_that_moves
    with venue.gateway.turn():
        oms.connection.receive(
            oms.encode("D", next(orders), sent=sent if is_ours_that_moves else venue.timestamp(-121))
        )
    assert [each.get(373) for each in oms.sync() if each[35] in "38"] == ["10"]

"""Pipelined orders are served a stage at a time. Nobody may be able to tell."""

import io
import random

import pytest

from crossgate.config import parse
from crossgate.server import logs, runs
from crossgate.server.clock import WallClock
from crossgate.server.gateway import Gateway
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
            self.connection = gateway.connect(self, name)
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


def outcome(messages, version, each_read, prepare=lambda gateway: None, settings=CONFIG, **odd):
    config, log = parse(settings), io.StringIO()
    clock = WallClock(lambda: 1_799_074_800 * 10**9, lambda: 0)
    gateway = Gateway(config, logs.make_log(config.server, log), clock)
    copy, oms = Client(gateway, "COPY", "FIX.4.4"), Client(gateway, "OMS", version)
    prepare(gateway)
    frames = oms.frames([*messages, ("2", "7=2|16=0")], **odd)
    oms.send(b"".join(frames[start : start + each_read]) for start in range(0, len(frames), each_read))
    transcript = [(session.name, *rest) for session, *rest in gateway.transcript.items]
    logged = [line.partition(" ")[2] for line in log.getvalue().splitlines()]
    return oms.received, copy.received, gateway.participants["OMS"].next_in, transcript, logged


@pytest.fixture
def served_runs(monkeypatch):
    lengths, serve = [], runs.serve
    monkeypatch.setattr(runs, "serve", lambda *arguments: (lengths.append(len(arguments[2])), serve(*arguments)))
    return lengths


@pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4", "FIXT.1.1"])
@pytest.mark.parametrize("seed", range(3))
def test_a_pipeline_gives_the_same_bytes_transcript_and_log_as_one_at_a_time(served_runs, version, seed):
    messages = flow(seed, 300)
    one_at_a_time = outcome(messages, version, 1)
    assert not served_runs
    assert outcome(messages, version, 50) == one_at_a_time
    assert sum(served_runs) > 250


@pytest.mark.parametrize("seed", range(3))
def test_a_pipeline_gives_the_same_in_a_dialect(served_runs, seed):
    chance = random.Random(seed)
    messages = [
        (kind, body + chance.choice(["", f"|7001={n}"]) * (kind != "1"))
        for n, (kind, body) in enumerate(flow(seed, 300))
    ]
    one_at_a_time = outcome(messages, "FIX.4.4", 1, settings=CONFIG + DIALECT)
    assert outcome(messages, "FIX.4.4", 50, settings=CONFIG + DIALECT) == one_at_a_time
    assert sum(served_runs) > 250 and all(
        part in one_at_a_time[0] for part in (b"35=j", b"150=E", b"7001=", b"30=IFUS")
    )


@pytest.mark.parametrize("oddity", ODDITIES, ids=lambda oddity: oddity[1])
def test_a_message_that_is_out_of_the_ordinary_is_not_swept_along(served_runs, oddity):
    messages = [message for message in flow(0, 30) if message[0] != "1"]
    odd = outcome(messages, "FIXT.1.1", 10, odd_one=15, oddity=oddity)
    assert served_runs
    assert odd == outcome(messages, "FIXT.1.1", 1, odd_one=15, oddity=oddity) != outcome(messages, "FIXT.1.1", 1)


@pytest.mark.parametrize(
    "subscription",
    [("V", "262=M|263=1|264=0|265=1|267=2|269=0|269=1|146=1|55=SBH27"), ("AD", "568=T|569=0|263=1")],
    ids=["market data", "trade capture"],
)
def test_a_feed_sees_the_state_that_each_order_left(served_runs, subscription):
    messages = [subscription, *flow(1, 100)]
    assert outcome(messages, "FIX.4.4", 50) == outcome(messages, "FIX.4.4", 1)
    assert not served_runs


def hang_up_at_a_fill(gateway):
    def intercept(session, _, data):
        if session.connection:
            session.connection.close("cut") if b"\x01150=F" in data else session.connection.write(data)

    gateway.participants["OMS"].intercept = intercept


def log_open_orders(gateway):
    gateway.hooks.applied.append(lambda *_: gateway.log.info("held", orders=len(gateway.engine.orders)))


def log_each_message(gateway):
    gateway.hooks.screen_message.append(lambda *_: gateway.log.info("screened"))


@pytest.mark.parametrize("prepare", [hang_up_at_a_fill, log_open_orders, log_each_message])
def test_a_hook_still_acts_between_orders(prepare):
    messages = flow(2, 60)
    assert outcome(messages, "FIX.4.4", 50, prepare) == outcome(messages, "FIX.4.4", 1, prepare)

"""Each fault on a session whose venue has its own names, prices, ids, header and ways to answer."""

import pytest

from crossgate.fix.dictionary.built_in import stock_dictionary
from crossgate.fix.framing import Framer
from tests.certify.venues import dictionary_file
from tests.server.test_faults import clear, fault, has_nothing, sell
from tests.wire import Wire, timestamp

CONFIG = """
[fix]
dialect = "house"
[dialects.house]
dictionary = '%s'
symbols = { "5012345" = "SBH27" }
price_scale = { SB = 100 }
values = { 54 = { B = "1", S = "2" } }
ids = { order = "O{id:08}" }
echo = [9139]
optional = { F = [41], G = [41] }
pending = ["new", "cancel"]
refuse_by_j = ["D"]
reports = [{ on = ["any"], set = { 142 = "LDN" } }]
"""
ACCEPTED = {"type": "8", "fields": {"ExecType": "0", "Symbol": "5012345", "Side": "B", "44": "2000"}}


class Oms(Wire):
    """It holds every message to the venue's header."""

    def encode(self, msg_type, body="", header=""):
        return super().encode(msg_type, body, "142=NYC")

    def read(self):
        message = super().read()
        if message:
            tags = [tag for tag, _ in message.pairs]
            assert tags.count(142) == 1 and {*tags[: tags.index(142)]} <= {*stock_dictionary(self.version).header}
        return message

    def buy(self):
        self.send("D", f"11=A|55=5012345|54=B|60={timestamp()}|38=10|40=2|44=2000|9139=ANN")


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return CONFIG % dictionary_file(tmp_path_factory.mktemp("venue"), "FIX.4.4")


@pytest.fixture
def served(configured, config):
    return configured(config)


@pytest.fixture
def away(served):
    client = Oms(served.fix_port)
    yield client
    client.close()


@pytest.fixture
def oms(away):
    assert away.logon()[35] == "A"
    return away


def told(messages, *tags):
    return [tuple(message.get(tag) for tag in tags) for message in messages]


def test_drop_picks_by_the_venues_tags_and_values(served, oms):
    fault(served, "drop", **ACCEPTED), oms.buy()
    assert told(oms.sync(), 34, 150) == [("2", "A")]
    assert told(oms.ask("2", "7=3|16=3"), 150, 43, 44) == [("0", "Y", "2000")]


def test_corrupt(served, oms):
    fault(served, "corrupt", **ACCEPTED), oms.buy()
    framer, frames = Framer(), []
    while len(frames) < 2:
        frames += framer.feed(oms.socket.recv(4096))
    assert b"\x01150=A\x01" in frames[0] and "CheckSum(10) should be" in frames[1].why


def test_delay(served, oms):
    fault(served, "delay", seconds=2, clock="market", **ACCEPTED), oms.buy()
    assert oms.read()[150] == "A" and has_nothing(served, oms)
    served.post("clock/advance", seconds=2)
    assert oms.read()[150] == "0"


def test_split(served, oms):
    fault_id = fault(served, "split", **ACCEPTED)
    oms.buy()
    assert told(oms.sync(), 150) == [("A",), ("0",)] and served.get(f"faults/{fault_id}")["hits"] == 1


@pytest.mark.parametrize(("flag", "header"), [("poss-dup", ("3", "Y", None)), ("poss-resend", ("4", None, "Y"))])
def test_duplicate(served, oms, flag, header):
    fault(served, "duplicate", flag=flag, **ACCEPTED), oms.buy()
    _, first, again = oms.sync()
    assert told([again], 34, 43, 97) == [header]
    assert again.pairs[again.pairs.index((142, "LDN")) : -1] == first.pairs[first.pairs.index((142, "LDN")) : -1]


def test_refuse_order_comes_as_the_venue_refuses(served, oms):
    fault(served, "refuse-order", code="CREDIT", text="No credit.", fields={"9139": "ANN"}), oms.buy()
    assert told(oms.sync(), 35, 379, 58) == [("j", "A", "CREDIT: No credit.")]


@pytest.mark.parametrize("kind", ["F", "G"])
@pytest.mark.parametrize("naming", ["41=A", "37={}", "41=NONE|37={}"])
def test_fill_on_cancel_finds_the_order_however_it_is_named(served, oms, kind, naming):
    oms.buy()
    order_id = oms.sync()[-1][37]
    assert order_id.startswith("O000")
    fault(served, "fill-on-cancel", type=kind)
    terms = f"11=B|55=5012345|54=B|60={timestamp()}|38=10" + "|40=2|44=1999" * (kind == "G")
    fill, refusal = oms.ask(kind, f"{naming.format(order_id)}|{terms}")
    assert told([fill], 37, 32, 31) == [(order_id, "10", "2000")] and refusal[58].startswith("TOO_LATE")


def test_silence(served, oms):
    fault_id = fault(served, "silence")
    oms.buy()
    assert has_nothing(served, oms)
    clear(served, fault_id), sell(served, 10)
    assert told(oms.sync(), 31) == [("2000",)]


def test_refuse_logon(served, away):
    fault(served, "refuse-logon", text="Not today.")
    assert told([away.logon()], 35, 58) == [("5", "Not today.")]


def test_skip_and_its_gap_fill(served, oms):
    fault(served, "skip", numbers=3, after={"fields": {"150": "A"}}), oms.buy()
    assert told(oms.sync(), 34) == [("2",), ("6",)]
    assert told(oms.ask("2", "7=3|16=5"), 35, 36) == [("4", "6")]


def test_disconnect_between_a_pending_report_and_its_answer(served, oms):
    fault(served, "disconnect", after={"fields": {"150": "A"}}), oms.buy()
    assert told(iter(oms.read, None), 150) == [("A",)]


def test_logout(served, oms):
    fault(served, "logout", text="Bye.", after={"direction": "in", "fields": {"55": "5012345"}}), oms.buy()
    assert told([oms.read()], 35, 58) == [("5", "Bye.")]


@pytest.mark.parametrize(("body", "location"), [("148=Hello", "LDN"), ("142=SGP|148=Hello", "SGP")])
def test_send_has_the_venues_header_unless_it_gives_its_own(served, oms, body, location):
    fault(served, "send", type="B", body=body)
    assert told(oms.sync(), 35, 142, 148) == [("B", location, "Hello")]

import json
import random
from contextlib import suppress
from pathlib import Path

import pytest

from crossgate.server.recording.replay import BadRecording, replay
from crossgate.testing import Exchange, Refused
from tests.processes import crossgate

SAMPLE = Path(__file__).parent / "format-1.jsonl"
CONFIG = """
[server]
token = "hush-token"
[[sessions]]
client = "OMS"
firm = "F"
password = "hush-password"
cancel_on_disconnect = true
[[sessions]]
client = "OLD"
max_messages_per_second = 2
[[sessions]]
client = "COPY"
firm = "F"
role = "drop-copy"
version = "FIXT.1.1"
"""


def run(*arguments):
    return crossgate("replay", *arguments)


def replayed(exchange, tmp_path):
    exchange.save_recording(path := tmp_path / "run.jsonl")
    with path.open() as text:
        outcome = replay(text)
    assert outcome.difference is None
    assert outcome.is_whole
    return outcome, path.read_text()


def busy_run(exchange, seed):
    """Orders from everywhere, with faults, counterparties, market data, disconnects and resets among them."""
    pick = random.Random(seed)
    oms, old = exchange.client(password="hush-password"), exchange.client("OLD", version="FIX.4.2")
    book = {"NoMDEntryTypes": [{269: "bid"}, {269: "offer"}, {269: "trade"}], "NoRelatedSym": [{55: "SBH27"}]}

    def terms():
        return pick.choice(["buy", "sell"]), "SBH27", pick.randint(1, 9), f"20.0{pick.randint(0, 3)}"

    def come_back():
        oms.logout()
        exchange.order(*terms())
        oms.logon()

    steps = [
        *[lambda: oms.order(*terms(), Text="Zoë | co"), lambda: exchange.order(*terms())] * 3,
        lambda: old.order(*terms()),
        lambda: oms.cross(*terms()[1:], buyer="A", seller="B"),
        lambda: exchange.rfq("SBH27", 5),
        lambda: exchange.advance(pick.choice([0.5, 5, 86_400])),
        lambda: oms.send("V", book, MDReqID=pick.random(), SubscriptionRequestType=1, MarketDepth=0, MDUpdateType=1),
        lambda: oms.send("BE", UserRequestID="U", UserRequestType=1, Username="u", Password="hush-user"),
        lambda: [exchange.bust(trade) for trade in exchange.trades()[-1:]],
        lambda: exchange.settle("SBH27", "20.01"),
        lambda: exchange.fault("refuse-order", "OMS", code="PRICE_LIMIT", text="No."),
        lambda: exchange.fault("duplicate", "OMS", type="8", flag=pick.choice(["poss-dup", "poss-resend"])),
        lambda: exchange.fault("send", "OMS", type="B", body="148=News|33=1|58=Hello"),
        lambda: (exchange.fault("fill-on-cancel", "OMS"), oms.cancel(oms.order("buy", "SBH27", 1, "19.90"))),
        lambda: exchange.counterparty(pick.choice(["market-maker", "responder", "filler"]), symbols=["SBH27"]),
        come_back,
        exchange.reset,
    ]
    for step in pick.sample(steps * 3, len(steps) * 3):
        with suppress(Refused):
            step()
    oms.sync()


@pytest.mark.parametrize("clock", ["manual", "real"])
@pytest.mark.parametrize("seed", range(3))
def test_a_busy_run_replays_exactly_and_holds_no_secret(tmp_path, seed, clock):
    with Exchange(CONFIG, market={"clock": clock, "start": "2027-01-04T15:00:00Z"}) as exchange:
        exchange.timeout = 30
        busy_run(exchange, seed)
        exchange.reset("all")
        exchange.client("OLD").order("buy", "SBH27", 1, 20)
        outcome, text = replayed(exchange, tmp_path)
    assert outcome.inputs > 50
    assert outcome.results > 80
    assert '"to": "COPY"' in text
    assert "hush" not in text


def test_a_trader_logon_replays_without_its_password(tmp_path):
    with Exchange() as exchange:
        oms = exchange.client(version="FIX.4.2", timeout=30)
        oms.send("CG", Username="ann", RawDataLength=9, RawData="hush-hush")
        oms.expect("CG")
        assert "hush" not in replayed(exchange, tmp_path)[1]


def test_serve_records_and_a_kill_loses_nothing_that_was_answered(serve, tmp_path):
    served = serve("", "--record", path := tmp_path / "run.jsonl")
    served.client().cross("X1", 100, "20.00")
    served.post("clock/advance", seconds=5)
    served.get("health")
    served.kill()
    with path.open("a") as file:
        file.write('{"at": 17')
    result = run(path)
    assert (result.returncode, result.stdout.splitlines()) == (
        0,
        [
            "No difference: 2 inputs gave the same 6 results.",
            "The recording has no end line: it was cut short, or its exchange is still running.",
        ],
    )


def test_a_running_exchange_can_be_told_to_record(serve, tmp_path):
    with Exchange.attach(f"http://127.0.0.1:{serve().http_port}") as exchange:
        exchange.client(timeout=30).order("buy", "SBH27", 5, 20)
        with pytest.raises(Refused, match=r"NOT_RECORDING.*--record"):
            exchange.save_recording(tmp_path / "none.jsonl")
        exchange.start_recording()
        exchange.client(timeout=30).order("sell", "SBH27", 5, 20)
        assert replayed(exchange, tmp_path)[0].results == 1


def test_recording_never_overwrites_another_kind_of_file(serve, tmp_path):
    (notes := tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(RuntimeError, match="exists and is not a recording"):
        serve("", "--record", notes)
    assert notes.read_text() == "mine"


def test_the_first_format_still_replays():
    result = run(SAMPLE)
    assert (result.returncode, result.stdout) == (0, "No difference: 4 inputs gave the same 11 results.\n")


def test_the_first_difference_is_named_field_by_field(tmp_path):
    (path := tmp_path / "edited.jsonl").write_text(SAMPLE.read_text().replace("|31=19.99|", "|31=19.98|"))
    result = run(path)
    assert result.returncode == 1
    assert result.stdout.splitlines()[-1] == "  ! LastPx(31): recorded 19.98, replayed 19.99"


def test_the_loss_of_any_line_is_noticed():
    rows = SAMPLE.read_text().splitlines(keepends=True)
    for lost, row in enumerate(rows[:-1]):
        if "disconnect" not in row:
            with suppress(BadRecording):
                assert replay(rows[:lost] + rows[lost + 1 :]).difference, row


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: [], "is empty"),
        (lambda rows: ["8=FIX.4.4|9=5|\n"], "is not a crossgate recording"),
        (lambda rows: [rows[0].replace('recording": 1', 'recording": 3')], "from a later crossgate"),
        (lambda rows: [rows[0].replace('"0.01"', '"x"')], "has a bad config: products"),
        (lambda rows: [rows[0], "[1]\n"], "line 2 is not a JSON object"),
        (lambda rows: [rows[0], "{\n", rows[1]], "line 2 is not a JSON object"),
        (lambda rows: [rows[0], json.dumps({"at": 10**18, "end": True})], "line 2 is earlier"),
        (lambda rows: [*rows[:2], rows[2].replace("logon", "dance")], "line 3 cannot be replayed"),
        (lambda rows: [*rows[:3], rows[3].replace("|552=2", "|552=3")], "line 4 cannot be replayed.*NoSides"),
    ],
)
def test_a_bad_file_is_explained(change, message):
    with pytest.raises(BadRecording, match=message):
        replay(change(SAMPLE.read_text().splitlines(keepends=True)))

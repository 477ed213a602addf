"""What a user sees of --data-dir: real processes, killed and started again."""

import os
import resource
import shutil
import subprocess
from pathlib import Path

import pytest

from benchmarks.crashes import crash_and_check
from tests.docs import blocks
from tests.wire import CROSSGATE, timestamp

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def start(serve, data):
    return lambda config="", *flags, **popen: serve(config, "--data-dir", data, *flags, **popen)


def bids(served, symbol="SBH27"):
    return [(level["quantity"], level["price"]) for level in served.get(f"book?symbol={symbol}")["bids"]]


def trade_a_morning(served):
    """Leaves a resting order, an unpriced TAS trade, a finding, and a cross with 3 s to go."""
    oms = served.client()
    oms.order("rests", 1, 7, "19.90", extra="59=1")
    oms.order("tas", 1, 2, "0.01", "SBH27.TAS")
    served.post("orders", symbol="SBH27.TAS", side="sell", quantity=2, price="0.01")
    served.post("orders", symbol="SBH27", side="sell", quantity=30, price="19.98")
    oms.cross("X", 100, "20.00")
    oms.cross("too-soon", 1, "20.00")
    served.post("clock/advance", seconds=2)
    return oms


def check_the_morning(served):
    assert served.get("clock")["now"] == "2027-01-04T15:00:02Z"
    assert bids(served) == [(7, "19.90")]
    assert [finding["code"] for finding in served.get("findings")["findings"]] == ["CROSS_PENDING"]
    oms = served.connect(seq=10)
    assert oms.logon()[35] == "A"
    again = [(m[11], m[150]) for m in oms.ask("2", "7=1|16=0") if m[35] == "8"]
    assert again[:5] == [("rests", "0"), ("tas", "0"), ("tas", "F"), ("X.B", "0"), ("X.S", "0")]
    assert oms.order("rests", 1, 1, "19")[0][58].startswith("DUPLICATE_ID")
    served.post("clock/advance", seconds=3)
    assert [(m[32], m[31]) for m in oms.sync() if m[11] == "X.B"] == [("30", "19.98"), ("70", "20.00")]
    served.post("settlements", symbol="SBH27", price="20.50")
    assert [(m[11], m[150], m[31]) for m in oms.sync()] == [("tas", "G", "20.51")]


@pytest.mark.parametrize("ending", ["kill", "stop"])
def test_everything_comes_back(start, ending):
    first = start()
    trade_a_morning(first)
    getattr(first, ending)()
    check_the_morning(start(fresh=True))  # with another hash seed, and nothing imported yet


@pytest.mark.parametrize("sample", ["format-1-killed", "format-1-stopped", "format-2-trimmed"])
def test_a_directory_of_each_released_format_opens(start, data, sample):
    shutil.copytree(SAMPLES / sample, data)
    served = start()
    assert "snapshot damaged" not in served.log
    check_the_morning(served)


def test_a_kill_under_load_loses_and_repeats_nothing(tmp_path):
    assert crash_and_check(tmp_path, kills=3, seed=1) > 0


def test_a_second_process_is_refused(start):
    first = start()
    with pytest.raises(RuntimeError, match=r"exit 1: crossgate: The data directory .* is in use"):
        start()
    assert first.client().order("o", 1, 1, "20")[0][150] == "0"


@pytest.mark.parametrize("tail", [b"", bytes(4096) + b"stale"], ids=["by a kill", "by a power cut"])
def test_a_torn_last_record_is_dropped(start, data, tail):
    first = start()
    for price in ("19", "18"):
        first.post("orders", symbol="SBH27", side="buy", quantity=1, price=price)
    first.kill()
    (data / "journal").write_bytes((data / "journal").read_bytes()[:-5] + tail)
    second = start()
    second.post("orders", symbol="SBH27", side="buy", quantity=1, price="17")
    second.kill()
    assert bids(start()) == [(1, "19.00"), (1, "17.00")]


def test_damage_before_the_end_stops_the_start_and_changes_nothing(start, data):
    first = start()
    trade_a_morning(first)
    first.kill()
    damaged = (data / "journal").read_bytes().replace(b"11=rests", b"11=nests", 1)
    (data / "journal").write_bytes(damaged)
    with pytest.raises(RuntimeError, match=r"exit 1: crossgate: .*journal is damaged at byte"):
        start()
    assert (data / "journal").read_bytes() == damaged


def test_a_damaged_snapshot_is_rebuilt_from_the_journal(start, data):
    shutil.copytree(SAMPLES / "format-1-stopped", data)
    (data / "snapshot").write_bytes((data / "snapshot").read_bytes()[:-9])
    check_the_morning(start())


@pytest.mark.parametrize(("title", "why"), [(b"crossgate journal 3\n", "a later crossgate"), (b"Dear diary", "not a")])
def test_a_journal_that_is_not_ours_is_left_alone(start, data, title, why):
    data.mkdir()
    (data / "journal").write_bytes(title)
    with pytest.raises(RuntimeError, match=why):
        start()
    assert (data / "journal").read_bytes() == title


@pytest.mark.skipif("COVERAGE_RUN" in os.environ, reason="the disk would be full for the coverage data too")
def test_a_full_disk_stops_trading_and_acknowledges_nothing_unwritten(start):
    room = 120_000
    first = start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    oms, acknowledged = first.client(), 0
    while True:
        oms.send("D", f"11={acknowledged}|55=SBH27|54=1|60={timestamp()}|38=1|40=2|44=20")
        if oms.read() is None:
            break
        acknowledged += 1
    assert first.process.wait(30) == 1
    assert "Trading has stopped, because the exchange cannot write to disk" in first.log
    assert "Traceback" not in first.log
    assert bids(start()) == [(acknowledged, "20.00")]


def test_history_is_replayed_under_its_own_rules_and_new_ones_apply_from_then_on(start):
    first = start("[products.SB]\ncrossing_window_seconds = 2")
    first.client().cross("X", 5, "20.00")
    first.post("clock/advance", seconds=2)
    first.kill()
    for crosses_done in (1, 2):
        second = start("[products.SB]\ncrossing_window_seconds = 9")
        assert len(second.get("trades")["trades"]) == crosses_done
        second.post("crosses", symbol="SBH27", quantity=1, price="20.00")
        second.post("clock/advance", seconds=8)
        assert len(second.get("trades")["trades"]) == crosses_done
        second.post("clock/advance", seconds=1)
        second.kill()


def test_a_change_that_would_alter_stored_prices_is_refused_by_key(start):
    first = start()
    first.client().order("o", 1, 1, "20.01")
    first.stop()
    with pytest.raises(RuntimeError, match=r"products\.SB\.tick was 0\.01 and is now 0\.05"):
        start("[products.SB]\ntick = 0.05")
    assert bids(start("[products.KC]\ntick = 0.10")) == [(1, "20.01")]


def test_the_same_terms_in_other_words_are_no_change(start):
    first = start()
    first.client().order("o", 1, 1, "20.01")
    first.stop()
    reworded = (
        'hours = "3:30 - 13:00"\npre_open_minutes = 30\nlast_trading_day = "Last business day of the prior month"'
    )
    assert bids(start(f"[products.SB]\n{reworded}")) == [(1, "20.01")]


def test_a_kill_is_a_disconnect(start):
    config = '[[sessions]]\nclient = "OMS"\ncancel_on_disconnect = true\npassword = "hunter2"'
    first = start(config)
    oms = first.connect()
    oms.logon("554=hunter2")
    oms.order("day", 1, 1, "20")
    oms.order("gtc", 1, 2, "19", extra="59=1")
    first.kill()
    second = start(config)
    assert bids(second) == [(2, "19.00")]
    second.stop()
    assert not any(b"hunter2" in path.read_bytes() for path in (first.log_path.parent.parent / "data").iterdir())


@pytest.mark.parametrize(("scope", "next_order_id"), [("markets", "2"), ("all", "1")])
def test_a_reset_outlives_a_kill(start, scope, next_order_id):
    first = start()
    first.client().order("o", 1, 1, "20")
    first.post("clock/advance", seconds=60)
    first.post("reset", scope=scope)
    first.kill()
    second = start()
    assert (bids(second), second.get("clock")["now"]) == ([], "2027-01-04T15:00:00Z")
    assert second.connect().logon()[35] == ("A" if scope == "all" else "5")
    assert second.post("orders", symbol="SBH27", side="buy", quantity=1, price="20")["order_id"] == next_order_id


def test_a_path_that_cannot_be_a_directory_is_explained(tmp_path):
    (tmp_path / "file").touch()
    done = subprocess.run([*CROSSGATE, "serve", "--data-dir", tmp_path / "file"], capture_output=True, text=True)
    assert (done.returncode, done.stderr.startswith("crossgate: Cannot use the data directory")) == (1, True)


def test_the_manuals_example(serve):
    [example] = blocks("docs/recovery.md", "sh")
    served = serve("", *example.split()[2:])
    served.client().order("o", 1, 1, "20")
    served.stop()
    assert {path.name for path in (served.log_path.parent / "venue").iterdir()} == {
        "journal",
        "lock",
        "snapshot",
        "tally",
    }

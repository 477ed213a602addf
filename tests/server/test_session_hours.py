"""A session's hours and resets. The clock starts on a Monday at 15:00 UTC, and sugar trades until 18:00."""

import json
import random
from datetime import UTC, datetime

import pytest

from crossgate.server.recording.replay import replay
from tests.socketless import BUY, SELL, Venue, shown

HOURS = '[[sessions]]\nclient = "OMS"\nhours = "14:00-16:00"\n'
DAILY = HOURS + 'reset = "daily"\n'
HOUR, DAY = 3600, 86_400
GTC = "59=1"


def told(messages):
    return shown(messages, 35, 34, 97, 11, 150)


def rest_and_leave(venue, **client):
    oms = venue.client(**client)
    oms.order("A", BUY, 9, "20.00", extra=GTC)
    oms.logout()
    return oms


def come_back(venue, logon="", name="OMS", **client):
    """What a client is sent from its Logon on. It then logs out."""
    oms = venue.connect(name, **client)
    messages = [oms.logon(logon), *oms.sync()]
    oms.logout()
    return told(messages)


# With no sockets, so that wall time can pass too


def test_the_end_brings_a_logout_and_the_start_is_named_until_it_comes(version):
    venue = Venue(DAILY)
    oms = venue.client(version=version)
    venue.advance(HOUR - 0.001)
    assert oms.sync() == []
    venue.advance(0.001)
    when = "It starts again at 2027-01-05T14:00:00Z, market time."
    assert shown(oms.sync(), 35, 58) == [f"35=5 58=This session's hours have ended. {when}"]
    assert (oms.ask("5"), oms.closed) == ([], True)
    venue.advance(22 * HOUR - 0.001)
    assert venue.connect(version=version, seq=3).logon()[58] == f"This session is outside its hours. {when}"
    venue.advance(0.001)
    assert come_back(venue, version=version) == ["35=A 34=1"]


def test_with_no_reset_the_numbers_go_on():
    venue = Venue(HOURS)
    oms = rest_and_leave(venue)
    venue.rest(SELL, 1, "20.00")
    venue.advance(DAY)
    oms = venue.connect(seq=oms.seq)
    assert told([oms.logon(), *oms.ask("2", "7=4|16=4")]) == ["35=A 34=5", "35=8 34=4 11=A 150=F"]


def test_a_weekly_reset_falls_on_the_first_of_the_days():
    venue = Venue(HOURS + 'days = "mon-fri"\nreset = "weekly"')
    assert come_back(venue) == ["35=A 34=1"]
    venue.advance(4 * DAY)
    assert come_back(venue, seq=3) == ["35=A 34=3"]
    venue.advance(DAY)
    assert "2027-01-11T14:00:00Z" in venue.connect(seq=5).logon()[58]
    venue.advance(2 * DAY)
    assert come_back(venue) == ["35=A 34=1"]


def test_what_happens_at_the_last_instant_is_told_before_the_logout_and_only_then():
    venue = Venue(DAILY)
    oms = venue.client()
    venue.advance(HOUR - 5)
    oms.cross("X", 10, "20.00")
    venue.advance(DAY - HOUR)
    assert (shown(oms.sync(), 35, 150), oms.closed) == (["35=8 150=F", "35=8 150=F", "35=5"], True)
    assert come_back(venue) == ["35=A 34=1"]


@pytest.mark.parametrize("clock", ["wait", "advance"])
def test_a_client_that_ignores_the_logout_cannot_trade_and_is_cut_off_on_either_clock(clock):
    venue = Venue(DAILY)
    oms = venue.client()
    venue.advance(HOUR)
    assert oms.order("late", BUY, 1, "20.00")[-1][58].startswith("SESSION_CLOSED: ")
    assert not oms.closed
    getattr(venue, clock)(2)
    assert oms.closed
    venue.advance(DAY - HOUR)
    oms = venue.client()
    assert told(oms.order("A", BUY, 1, "20.00")) == ["35=8 34=2 97=Y 11=late 150=8", "35=8 34=3 11=A 150=0"]


def test_a_logon_with_a_reset_is_no_answer_to_the_logout():
    venue = Venue(DAILY)
    oms = venue.client()
    venue.advance(HOUR)
    oms.send("A", "98=0|108=30|141=Y", number=1)
    assert (shown(oms.sync(), 35), oms.closed) == (["35=5"], True)


def test_a_session_that_starts_as_it_ends_can_log_on_at_once():
    venue = Venue('[[sessions]]\nclient = "OMS"\nreset = "daily"')
    oms = venue.client()
    oms.order("A", BUY, 1, "20.00", extra=GTC)
    venue.advance(9 * HOUR)
    assert "2027-01-05T00:00:00Z" in oms.read()[58]
    assert (come_back(venue)[0], oms.closed) == ("35=A 34=1", True)


@pytest.mark.parametrize("logon", ["", "141=Y", "789=1"])
@pytest.mark.parametrize("days", [1, 365 * 50])
def test_fills_that_were_never_sent_come_once_and_in_order_under_new_numbers(logon, days):
    venue = Venue(DAILY)
    rest_and_leave(venue)
    for lots in (1, 2, 3):
        venue.rest(SELL, lots, "20.00")
        venue.advance(DAY)
    venue.rest(SELL, 3, "20.00")
    venue.advance((days - 1) * DAY)
    oms = venue.connect()
    assert oms.logon(logon)[34] == "1"
    assert shown(oms.sync(), 34, 43, 97, 32) == ["34=2 32=1", "34=3 32=2", "34=4 32=3", "34=5 32=3"]
    assert shown(oms.ask("2", "7=3|16=3"), 34, 43, 32) == ["34=3 43=Y 32=2"]
    oms.logout()
    venue.advance(DAY)
    assert come_back(venue) == ["35=A 34=1"]
    assert venue.log.count("sequence numbers reset") <= 6


@pytest.mark.parametrize(("resend", "owed"), [(False, ["35=8 34=2 11=A 150=F"]), (True, [])])
def test_a_later_logon_settles_nothing_without_a_resend(resend, owed):
    venue = Venue(DAILY)
    oms = rest_and_leave(venue)
    venue.rest(SELL, 1, "20.00")
    oms = venue.client(seq=oms.seq)
    oms.order("B", BUY, 1, "19.00", extra=GTC)
    if resend:
        oms.ask("2", "7=4|16=0")
    oms.logout()
    venue.advance(DAY)
    assert come_back(venue) == ["35=A 34=1", *owed]


def test_the_clients_own_reset_loses_nothing_either():
    venue = Venue(HOURS)
    rest_and_leave(venue)
    venue.rest(SELL, 1, "20.00")
    assert come_back(venue, "141=Y") == ["35=A 34=1", "35=8 34=2 11=A 150=F"]
    assert come_back(venue, "141=Y") == ["35=A 34=1"]


def test_a_session_without_hours_forgets_at_a_reset(venue):
    rest_and_leave(venue)
    venue.rest(SELL, 1, "20.00")
    assert come_back(venue, "141=Y") == ["35=A 34=1"]


@pytest.mark.parametrize("ending", ["hangs up", "falls silent", "ignores the logout"])
def test_what_was_written_as_a_connection_died_comes_again_as_a_possible_resend(ending):
    venue = Venue(DAILY)
    oms = venue.client()
    oms.order("A", BUY, 9, "20.00", extra=GTC)
    venue.wait(2)
    oms.send("0")
    venue.rest(SELL, 1, "20.00")
    if ending == "hangs up":
        oms.hang_up()
    venue.advance(HOUR if ending == "ignores the logout" else 0)
    venue.wait(80)
    venue.rest(SELL, 1, "20.00")
    venue.advance(DAY - HOUR)
    assert come_back(venue) == ["35=A 34=1", "35=8 34=2 97=Y 11=A 150=F", "35=8 34=3 11=A 150=F"]


def test_a_client_that_comes_back_and_asks_for_nothing_has_what_was_written():
    venue = Venue(DAILY)
    oms = venue.client()
    oms.order("A", BUY, 9, "20.00", extra=GTC)
    oms.hang_up()
    come_back(venue, seq=oms.seq)
    venue.advance(DAY)
    assert come_back(venue) == ["35=A 34=1"]


def test_a_report_that_a_slow_reader_was_never_written_is_not_in_doubt():
    venue = Venue(DAILY)
    oms = venue.client()
    oms.order("A", BUY, 9, "20.00", extra=GTC)
    oms.ask("1", "112=T")
    oms.paused = True
    venue.rest(SELL, 1, "20.00")
    oms.connection.outbox.clear()  # as the network does with a connection that is lost
    oms.hang_up()
    venue.advance(DAY)
    assert come_back(venue) == ["35=A 34=1", "35=8 34=2 11=A 150=F"]


def test_a_client_that_missed_the_reset_gets_its_fill_when_it_has_put_that_right():
    venue = Venue(DAILY)
    oms = rest_and_leave(venue)
    venue.rest(SELL, 1, "20.00")
    venue.advance(DAY)
    venue.client(seq=oms.seq).logout()  # as an engine does, since MsgSeqNum is too low
    assert come_back(venue, "141=Y") == ["35=A 34=1", "35=8 34=2 97=Y 11=A 150=F"]


def test_a_refusal_after_the_reset_is_counted_and_gives_nothing_away():
    venue = Venue(DAILY + 'password = "pw"')
    rest_and_leave(venue, logon="554=pw")
    venue.advance(DAY)
    venue.rest(SELL, 1, "20.00")
    assert come_back(venue, "554=no") == ["35=5 34=1"]
    assert come_back(venue, "554=pw") == ["35=A 34=2", "35=8 34=3 11=A 150=F"]


def test_a_drop_copy_gets_what_came_before_its_first_logon():
    copy = DAILY.replace("OMS", "COPY") + 'firm = "OMS"\nrole = "drop-copy"\nversion = "FIX.4.4"\n'
    venue = Venue(copy + '[[sessions]]\nclient = "OMS"')
    oms = venue.client()
    for name in "AB":
        oms.order(name, BUY, 1, "20.00", extra=GTC)
        venue.advance(DAY)
    assert come_back(venue, name="COPY") == ["35=A 34=1", "35=8 34=2 11=A 150=0", "35=8 34=3 11=B 150=0"]
    assert not oms.closed


def test_cancel_on_disconnect_acts_at_the_end_even_in_a_jump():
    venue = Venue(DAILY + "cancel_on_disconnect = true")
    venue.client().order("A", BUY, 1, "20.00")
    venue.advance(DAY)
    assert shown(venue.client().sync(), 34, 97, 150, 60) == ["34=2 150=4 60=20270104-16:00:02.000"]


@pytest.mark.parametrize("seed", range(8))
def test_no_fill_is_lost_or_repeated_unmarked_whatever_happens(tmp_path, seed):
    pick, received, fills = random.Random(seed), [], 0

    def start():
        return Venue(DAILY, tmp_path)

    def log_on():
        number = venue.gateway.sessions.by_name["OMS"].next_in
        reset = pick.random() < 0.2
        oms = venue.connect(seq=1 if reset else number)
        oms.logon("141=Y" * reset)
        return oms

    venue = start()
    oms = venue.client()
    oms.order("A", BUY, 9999, "20.00", "SBH29", extra=GTC)
    for _ in range(200):
        step = pick.choice(["fill"] * 4 + ["log on"] * 3 + ["resend", "test", "log out", "lose", "wait", "day", "kill"])
        if step in ("fill", "lose"):
            venue.rest(SELL, 1, "20.00", "SBH29")
            fills += 1
        if step == "lose" and not oms.closed:
            oms.sync()  # it never arrives, and the client stays away until after the reset
            oms.hang_up()
            venue.advance(DAY)
        elif step == "log on" and oms.closed:
            oms = log_on()
        elif step in ("resend", "test", "log out") and not oms.closed:
            oms.send(*{"resend": ("2", "7=1|16=0"), "test": ("1", "112=T"), "log out": ("5",)}[step])
        elif step == "wait":
            venue.wait(pick.choice([2, 100]))
        elif step == "day":
            venue.advance(DAY)
        elif step == "kill":
            venue.emulator.store.release()
            venue, oms.closed = start(), True
        received += [each for each in oms.sync() if each.get(150) == "F"]
    venue.advance(DAY)
    received += [each for each in oms.sync() + log_on().sync() if each.get(150) == "F"]
    venue.emulator.store.release()
    assert {int(each[14]) for each in received} == set(range(1, fills + 1))
    unmarked = [each[14] for each in received if 43 not in each and 97 not in each]
    assert len(unmarked) == len(set(unmarked)) > 0


# With real processes


def sell(served, lots):
    served.post("orders", symbol="SBH27", side="sell", quantity=lots, price="20.00")


def advance(served, seconds):
    served.post("clock/advance", seconds=seconds)


@pytest.mark.parametrize("ending", ["kill", "stop"])
def test_held_reports_outlive_every_restart(serve, tmp_path, ending):
    def restart(served, config=DAILY):
        if served:
            getattr(served, ending)()
        return serve(config, "--data-dir", tmp_path / "data")

    served = restart(None)
    rest_and_leave(served)
    sell(served, 1)
    served = restart(served)
    advance(served, DAY)
    sell(served, 2)
    served = restart(served)
    oms = served.connect()
    assert shown([oms.logon(), *oms.sync()], 34, 97, 32) == ["34=1", "34=2 32=1", "34=3 32=2"]
    oms.logout()
    advance(served, DAY)
    assert come_back(restart(served)) == ["35=A 34=1"]


def test_a_reset_falls_due_while_the_exchange_is_down(serve, tmp_path):
    flags = "--data-dir", tmp_path / "data"
    first = serve(DAILY, *flags, "--start", "2020-01-06T15:00:00Z")
    oms = first.client()
    oms.order("A", BUY, 9, "20.00", "SBH20", extra=GTC)
    first.post("orders", symbol="SBH20", side="sell", quantity=1, price="20.00")
    first.kill()
    hour = datetime.now(UTC).hour
    open_now = DAILY.replace("14:00-16:00", f"{(hour + 12) % 24}:00-{(hour + 11) % 24}:00")
    second = serve(open_now, *flags, "--clock", "real")
    assert come_back(second) == ["35=A 34=1", "35=8 34=2 97=Y 11=A 150=F", "35=8 34=3 11=A 150=4"]


def test_held_reports_are_still_owed_when_the_hours_are_taken_away(serve, tmp_path):
    first = serve(DAILY, "--data-dir", tmp_path / "data")
    rest_and_leave(first)
    sell(first, 1)
    advance(first, DAY)
    first.kill()
    assert come_back(serve("", "--data-dir", tmp_path / "data")) == ["35=A 34=1", "35=8 34=2 11=A 150=F"]


def test_a_report_that_a_fault_dropped_is_delivered(configured):
    served = configured(DAILY)
    oms = served.client()
    oms.order("A", BUY, 9, "20.00", extra=GTC)
    served.post("faults", kind="drop", session="OMS", type="8")
    sell(served, 1)
    advance(served, DAY)
    assert (oms.read()[35], oms.read()) == ("5", None)
    assert come_back(served) == ["35=A 34=1", "35=8 34=2 11=A 150=F"]


@pytest.mark.parametrize(("scope", "owed"), [("markets", ["35=8 34=2 11=A 150=F"]), ("all", [])])
def test_hours_and_resets_come_again_when_the_clock_goes_back(configured, scope, owed):
    served = configured(DAILY)
    rest_and_leave(served)
    sell(served, 1)
    advance(served, 3 * DAY)
    served.post("reset", scope=scope)
    oms = served.connect()
    assert told([oms.logon(), *oms.sync()]) == ["35=A 34=1", *owed]
    advance(served, DAY)
    assert (oms.read()[35], oms.read()) == ("5", None)
    assert come_back(served) == ["35=A 34=1"]


def test_a_clock_that_goes_back_to_outside_the_hours_ends_the_session(configured):
    served = configured(DAILY.replace("14:00-16:00", "16:00-17:00"))
    advance(served, HOUR)
    oms = served.client()
    served.post("reset", scope="markets")
    assert "2027-01-04T16:00:00Z" in oms.read()[58]


def test_a_recording_of_several_days_replays(serve, tmp_path):
    served = serve(DAILY + "cancel_on_disconnect = true", "--record", path := tmp_path / "run.jsonl")
    oms = served.client()
    oms.order("A", BUY, 9, "20.00", extra=GTC)
    oms.order("day", BUY, 1, "19.00")
    advance(served, HOUR)
    oms.order("late", BUY, 1, "19.00")
    advance(served, DAY - HOUR)
    sell(served, 1)
    oms = served.connect()
    order = "11=B|55=SBH27|54=1|60=20270105-15:00:00|38=1|40=2|44=19"
    oms.socket.sendall(oms.encode("A", "98=0|108=30") + oms.encode("D", order))
    assert shown(oms.sync()[1:], 11, 150) == ["11=day 150=4", "11=A 150=F", "11=B 150=0"]
    served.stop()
    rows = path.read_text().splitlines(keepends=True)
    outcome = replay(rows)
    assert (outcome.difference, outcome.is_whole) == (None, True)
    assert sum("|150=F|" in json.loads(row).get("fix", "") for row in rows) == 1

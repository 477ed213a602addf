"""What the message list says became of each message, held to what the client was really sent."""

import pytest

from crossgate.control.routes.messages import _message
from crossgate.server.faults import parse
from tests.socketless import BUY, SELL, Venue

ORDER = "55=SBH27|54=1|38=5|40=2|44=20.00|60=20270104-15:00:00"


def inject(venue, kind, **terms):
    with venue.gateway.turn():
        return venue.emulator.faults.add(parse({"kind": kind, "session": "OMS", **terms}))


def clear(venue, fault):
    with venue.gateway.turn():
        venue.emulator.faults.remove(fault.id)
    venue.wait(0)


def listed(venue, after=2):
    return [_message(venue.gateway, *each) for each in venue.gateway.sessions.transcript.after(after)]


def told(venue, after=2):
    """Each as "out 8 dropped", with a ! for what still waits."""

    def line(message):
        flags = [name for name in ("poss_dup", "poss_resend", "gap_fill", "unsent") if getattr(message, name)]
        return " ".join(
            [message.direction, message.type, *flags, *(f.effect + "!" * f.waiting for f in message.faults)]
        )

    return list(map(line, listed(venue, after)))


@pytest.mark.parametrize(
    ("kind", "terms", "expected"),
    [
        ("drop", {}, ["in D", "out 8 dropped"]),
        ("delay", {"seconds": 1}, ["in D", "out 8 delayed!"]),
        ("split", {}, ["in D", "out 8 split!"]),
        ("join", {}, ["in D", "out 8 joined!"]),
        ("silence", {}, ["in D", "out 8 silenced"]),
        ("duplicate", {}, ["in D", "out 8 duplicated", "out 8 poss_dup injected"]),
        ("duplicate", {"flag": "poss-resend"}, ["in D", "out 8 duplicated", "out 8 poss_resend injected"]),
        ("alter", {"body": "58=x"}, ["in D", "out 8 altered"]),
        ("reorder", {}, ["in D", "out 8 reordered"]),
        ("refuse-order", {}, ["in D refused", "out 8"]),
        ("hold", {}, ["in D held!", "out 8 injected"]),
        ("send", {"type": "0"}, ["out 0 injected", "in D", "out 8"]),
        ("logout", {"after": {"type": "8"}}, ["in D", "out 8", "out 5 injected"]),
        ("disconnect", {"after": {"direction": "in"}}, ["in D", "out 8 dropped"]),
    ],
)
def test_each_fault_marks_what_it_touched_and_nothing_else(venue, kind, terms, expected):
    oms = venue.client()
    fault = inject(venue, kind, **terms)
    oms.send("D", f"11=A|{ORDER}")
    assert told(venue) == expected
    assert {(mark.fault_id, mark.kind) for each in listed(venue) for mark in each.faults} == {(str(fault.id), kind)}


def test_a_corrupted_message_is_shown_as_it_was_written_and_its_resend_is_sound(venue):
    oms, written = venue.client(), []
    oms.write = written.append
    inject(venue, "corrupt")
    oms.send("D", f"11=A|{ORDER}")
    oms.send("2", "7=1|16=0")
    assert told(venue) == ["in D", "out 8 corrupted", "in 2", "out 4 poss_dup gap_fill", "out 8 poss_dup"]
    sent = [each for each in listed(venue) if each.direction == "out"]
    assert "".join(each.text for each in sent) == b"".join(written).decode().replace("\x01", "|")
    assert [(each.sequence_number, each.order_id) for each in sent] == [(2, "1"), (1, None), (2, "1")]


def test_a_resend_keeps_an_alteration_and_can_be_dropped_itself(venue):
    oms = venue.client()
    altering = inject(venue, "alter", body="58=x")
    oms.send("D", f"11=A|{ORDER}")
    clear(venue, altering)
    inject(venue, "drop", resent=True)
    oms.send("2", "7=2|16=0")
    assert told(venue, 4) == ["in 2", "out 8 poss_dup altered dropped"]


@pytest.mark.parametrize(("kind", "terms", "effect"), [("delay", {"seconds": 1}, "delayed"), ("split", {}, "split")])
@pytest.mark.parametrize("is_silenced", [False, True])
def test_what_waits_is_marked_until_it_goes_or_is_swallowed(venue, kind, terms, effect, is_silenced):
    oms = venue.client()
    inject(venue, kind, **terms)
    oms.send("D", f"11=A|{ORDER}")
    oms.send("1", "112=T")
    assert told(venue) == ["in D", f"out 8 {effect}!", "in 1", "out 0 queued!"]
    if is_silenced:
        inject(venue, "silence")
    venue.wait(1)
    ends = (
        [f"out 8 {effect} silenced", "in 1", "out 0 silenced"]
        if is_silenced
        else [f"out 8 {effect}", "in 1", "out 0 queued"]
    )
    assert told(venue, 3) == ends
    assert is_silenced or [each[35] for each in oms.sync()] == ["8", "0"]
    assert not venue.gateway.observers.of["frame"][1:], "nothing is left watching the frames"


def test_a_message_made_in_a_silence_but_sent_after_it_is_not_marked_as_lost(venue):
    oms = venue.client()
    inject(venue, "delay", seconds=2)
    inject(venue, "silence", seconds=1)
    oms.send("D", f"11=A|{ORDER}")
    venue.wait(2)
    assert (told(venue), len(oms.sync())) == (["in D", "out 8 delayed"], 1)


def test_a_join_keeps_all_of_its_write_until_the_next(venue):
    oms = venue.client()
    venue.rest(SELL, 5, "20.00")
    inject(venue, "join", fields={"150": "F"})
    assert oms.ask("D", f"11=A|{ORDER}") == []
    assert told(venue) == ["in D", "out 8 joined!", "out 8 joined!"]
    assert len(oms.ask("1", "112=T")) == 3
    assert told(venue) == ["in D", "out 8 joined", "out 8 joined", "in 1", "out 0"]


def test_a_held_answer_takes_its_alteration_with_it(venue):
    oms = venue.client()
    inject(venue, "alter", body="58=x")
    hold = inject(venue, "hold", pending=False)
    oms.send("D", f"11=A|{ORDER}")
    oms.send("1", "112=T")
    clear(venue, hold)
    assert told(venue) == ["in D held", "in 1", "out 0", "out 8 altered held"]


def test_requests_are_marked_when_refused_overtaken_or_queued(venue):
    inject(venue, "refuse-logon")
    venue.connect().logon()
    assert told(venue, 0) == ["in A refused", "out 5"]
    oms = venue.client(logon="141=Y")
    oms.send("D", f"11=A|{ORDER}")
    inject(venue, "fill-on-cancel", quantity=1)
    hold = inject(venue, "hold", type="F", pending=False)
    oms.send("F", "11=C|41=A|55=SBH27|54=1|60=20270104-15:00:00")
    oms.send("D", f"11=B|{ORDER}")
    assert told(venue, 6) == ["in F held!", "in D queued!"]
    clear(venue, hold)
    assert told(venue, 6)[:2] == ["in F held overtaken", "in D queued"]


def test_a_report_for_a_client_that_is_away_is_unsent(venue):
    oms = venue.client()
    oms.send("D", f"11=A|{ORDER}")
    oms.hang_up()
    venue.rest(SELL, 5, "20.00")
    venue.client(seq=3).send("2", "7=3|16=3")
    assert told(venue) == ["in D", "out 8", "out 8 unsent", "in A", "out A", "in 2", "out 8 poss_dup"]


def test_marks_are_kept_no_longer_than_their_messages():
    venue = Venue("server.history = 100")
    oms = venue.client()
    inject(venue, "alter", body="58=x", count=None)
    for number in range(150):
        oms.order(f"A{number}", BUY, 1, "19.00")
    marks = venue.gateway.sessions.marks
    assert told(venue) == ["in D", "out 8 altered"] * 50
    assert len(marks._by_number) <= 101 and len(marks._by_content) <= 101


def test_a_fault_says_whether_its_session_has_ever_logged_on(served):
    fault = served.post("faults", kind="drop", session="OMS", type="8")
    assert (fault["session_has_logged_on"], fault["type_name"]) == (False, "ExecutionReport")
    served.request("PATCH", "/v1/sessions/OMS", {"next_in": 1, "version": "FIX.4.4"})
    assert not served.get("faults/1")["session_has_logged_on"]
    served.client().logout()
    served.post("reset")
    assert served.post("faults", kind="silence", session="OMS")["session_has_logged_on"]
    journal = served.get("messages")
    assert (journal["messages"], journal["first"]) == ([], journal["last"] + 1)

"""A real FIX engine comes through every recoverable fault with the position that the exchange has for it."""

import pytest

from tests.quickfix import QuickFix

pytestmark = pytest.mark.integration

FILLS = {"type": "8", "fields": {"ExecType": "F"}}
RESEND, RECONNECTS = "|35=2|", "logged-out"
# Each fault, with what the client must be seen to do or get because of it.
FAULTS = {
    "drop": ({"kind": "drop", "count": 2, **FILLS}, RESEND),
    "corrupt": ({"kind": "corrupt", **FILLS}, RESEND),
    "delay": ({"kind": "delay", "seconds": 0.2, **FILLS}, ""),
    "poss-dup": ({"kind": "duplicate", "count": None}, ""),
    "poss-resend": ({"kind": "duplicate", "flag": "poss-resend", "count": None}, "|97=Y|"),
    "split": ({"kind": "split", "pieces": 20, "seconds": 0.002, "count": None}, ""),
    "skip": ({"kind": "skip", "numbers": 10, "after": FILLS}, "|123=Y|"),
    "silence": ({"kind": "silence"}, RESEND),
    "disconnect": ({"kind": "disconnect", "after": FILLS}, RECONNECTS),
    "disconnect-before-answer": ({"kind": "disconnect", "after": {"direction": "in", "type": "D"}}, RECONNECTS),
    "logout": ({"kind": "logout", "after": FILLS}, RECONNECTS),
    "refuse-logon": ({"kind": "refuse-logon"}, "not taking logons"),
    "send": ({"kind": "send", "type": "f", "body": "55=SBH27|58=Notice", "after": FILLS}, "|58=Notice|"),
}


def offer(served, lots):
    served.post("orders", symbol="SBH27", side="sell", quantity=lots, price="20.00")


def catch_up(oms, served, last_words):
    """Waits until the client has acted on a SecurityStatus that follows all else, and so on all else."""
    served.post("faults", kind="send", session="OMS", type="f", body=f"55=SBH27|58={last_words}")
    oms.until("in ", f"|58={last_words}|")


@pytest.mark.parametrize("name", FAULTS)
def test_quickfix_recovers(served, tmp_path, name):
    spec, sign = FAULTS[name]
    for lots in (1, 2, 4):
        offer(served, lots)
    with QuickFix(tmp_path, served.fix_port) as oms:
        fault_id = served.post("faults", session="OMS", **spec)["fault_id"]
        if name == "refuse-logon":
            # While no report waits: QuickFIX counts a Logout whatever its number, and would skip one.
            served.post("faults", kind="disconnect", session="OMS")
            oms.until("logged-out")
        oms.tell("buy B1 20 SBH27 20.00")
        served.post("messages/wait", fields={"CumQty": 7}, timeout_seconds=30)
        offer(served, 8)
        if name == "silence":
            served.request("DELETE", f"/v1/faults/{fault_id}")
        if sign == RECONNECTS or name == "refuse-logon":
            oms.until("logged-on")
        catch_up(oms, served, "Done")
        state = oms.state()
        assert state.positions == {"SBH27": 15} and sorted(lots for _, lots, _ in state.fills) == [1, 2, 4, 8]
        assert any(sign in line for line in oms.lines) and not oms.rejects
    assert name == "silence" or served.get(f"faults/{fault_id}")["hits"]


def test_quickfix_books_a_refusal_and_a_fill_that_beat_its_cancel(served, tmp_path):
    served.post("faults", kind="refuse-order", session="OMS")
    served.post("faults", kind="fill-on-cancel", session="OMS")
    with QuickFix(tmp_path, served.fix_port) as oms:
        answers = oms.ask("buy B1 5 SBH27 20.00", "buy B2 7 SBH27 20.00") + oms.ask("cancel C1 B2")
        assert [message.get(150, message[35]) for message in answers] == ["8", "0", "F", "9"]
        assert oms.state().positions == {"SBH27": 7} and not oms.rejects

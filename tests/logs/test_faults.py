"""Each fault is found, and what only looks like one is not."""

import pytest

from crossgate.logs.audit.faults import RULES
from tests.docs import rows
from tests.logs.days import BUY, SELL, Day, audited


@pytest.fixture
def day():
    """It has a live order, A, to buy 10 at 20.00."""
    day = Day()
    day.order("A", BUY, 10, "20.00")
    return day


@pytest.fixture
def judged(day, tmp_path):
    return lambda: audited(day.save(tmp_path / "day.log"))


def lost(day):
    return day.lines.pop()


FAULTS = [
    ("OVERFILL", lambda day: (day.fill("A", 6), day.fill("A", 6))),
    ("OVERFILL", lambda day: (day.replace("A", "B", 5, "20.00"), day.fill("B", 6))),
    ("THROUGH_LIMIT", lambda day: day.fill("A", 1, "20.01")),
    ("THROUGH_LIMIT", lambda day: (day.order("S", SELL, 1, "-0.05", "SBH27-SBK27"), day.fill("S", 1, "-0.06"))),
    ("THROUGH_LIMIT", lambda day: (day.replace("A", "B", 10, "19.00"), day.fill("B", 1, "20.00"))),
    ("QUANTITY_MISMATCH", lambda day: day.fill("A", 4, t14=5, t151=5)),
    ("QUANTITY_MISMATCH", lambda day: day.fill("A", 4, t151=7)),
    ("QUANTITY_MISMATCH", lambda day: day.fill("A", 4, t39=2)),
    ("AVERAGE_MISMATCH", lambda day: (day.fill("A", 1, "19.00"), day.fill("A", 3, t6="19.50"))),
    ("UNKNOWN_ORDER", lambda day: (day.know("Z", BUY, 1, "20.00"), day.fill("Z", 1))),
    ("UNKNOWN_EXECUTION", lambda day: (day.fill("A", 1), day.report("A", "H", "1", t19="none", t32=1))),
    ("FINISHED_ORDER", lambda day: (day.cancel("A", "B"), day.fill("A", 1))),
    ("FINISHED_ORDER", lambda day: (day.fill("A", 10), day.report("A", "4", "4"))),
    ("DUPLICATE_CLORDID", lambda day: (day.request("A", BUY, 1, "19.00"), day.report("A", "8", "8", t37="NONE"))),
    ("DUPLICATE_EXECID", lambda day: (day.fill("A", 1, t17="X"), day.fill("A", 2, t17="X"))),
    ("NO_ANSWER", lambda day: day.request("B", BUY, 1, "19.00")),
    ("NO_ANSWER", lambda day: (day.ask_cancel("A", "B"), day.report("B", "6", "6", t41="A"))),
    ("SEQUENCE_GAP", lambda day: (day.got("0"), lost(day), day.got("0"))),
    ("REJECT", lambda day: (day.request("B", BUY, 1, "x"), day.got("3", "45=3|58=Bad price"))),
    ("REJECT", lambda day: day.sent("j", "45=2|372=8|380=0")),
]


@pytest.mark.parametrize(("code", "happen"), FAULTS, ids=[code for code, _ in FAULTS])
def test_a_fault_is_found_once_with_its_line(code, happen, day, judged):
    happen(day)
    (found,) = judged().findings
    assert (found["code"], found["kind"], found["rule"]) == (code, "fault", RULES[code])
    assert found["lines"][-1] >= len(day.lines) - 1


def test_every_fault_is_tried_and_documented():
    documented = [code for codes, _ in rows("audit.md", "Faults") for code in codes.split(", ")]
    assert documented == list(RULES) == list(dict.fromkeys(code for code, _ in FAULTS))


def a_resend(day):
    day.fill("A", 4)
    day.resend(day.lines[-1])


def a_possible_resend(day):
    day.fill("A", 4)
    day.resend(day.lines[-1], "97=Y", is_new=True)


def a_line_logged_twice(day):
    day.fill("A", 4)
    day.lines.append(day.lines[-1])


def a_gap_that_is_filled_out_of_order(day):
    day.fill("A", 1)
    first = lost(day)
    day.fill("A", 3)
    day.sent("2", "7=3|16=3")
    day.resend(first)


def a_gap_fill(day):
    day.got("0")
    lost(day)
    day.fill("A", 4)
    day.got("4", "43=Y|123=Y|36=4", 3)


def a_drop_copy(day):
    copy = Day(client="COPY", other=day)
    day.fill("A", 4)
    copy.resend(day.lines[-1], "797=Y", is_new=True)


def a_fill_with_no_acknowledgement(day):
    day.request("B", BUY, 4, "20.00")
    day.fill("B", 4)


def a_fill_before_its_acknowledgement(day):
    day.request("B", BUY, 4, "20.00")
    day.fill("B", 4)
    day.report("B", "0", "0", t14=0, t151=4, t6=0)


def a_fill_that_beats_a_cancel(day):
    day.ask_cancel("A", "B")
    day.fill("A", 4)
    day.report("B", "4", "4", t41="A")


def a_fill_at_a_replaces_price_before_its_answer(day):
    day.replace("A", "B", 10, "20.05")
    lost(day)
    day.numbers["VENUE"] -= 1
    day.fill("A", 4, "20.05")
    day.report("B", "5", "1", t41="A")


def a_rounded_average(day):
    day.fill("A", 1, "19.99")
    day.fill("A", 2, t6="20.00")
    day.fill("A", 1, t6=0)


def a_bust_and_a_correction(day):
    day.fill("A", 3)
    day.fill("A", 7)
    day.amend("A", 0, 0, "20.00")
    day.amend("A", 1, 4, "19.00")


def the_same_ids_tomorrow(day):
    day.fill("A", 1, t17="X")
    day.report("A", "C", "C")
    day.wait(86_400)
    day.numbers.clear()
    day.sent("A", "98=0|108=30|141=Y")
    day.got("A", "98=0|108=30|141=Y")
    day.order("A", BUY, 3, "20.00")
    day.fill("A", 3, t17="X")


def an_order_from_another_day(day):
    day.know("Z", BUY, 9, "20.00")
    day.fill("Z", 4, t59=1, t14=7, t151=2)


@pytest.mark.parametrize(
    "happen",
    [
        *(a_resend, a_possible_resend, a_line_logged_twice, a_gap_that_is_filled_out_of_order, a_gap_fill, a_drop_copy),
        *(a_fill_with_no_acknowledgement, a_fill_before_its_acknowledgement, a_fill_that_beats_a_cancel),
        *(a_fill_at_a_replaces_price_before_its_answer, a_rounded_average, a_bust_and_a_correction),
        *(the_same_ids_tomorrow, an_order_from_another_day),
    ],
)
def test_what_is_no_fault_and_leaves_four_lots(happen, day, judged):
    happen(day)
    assert (judged().codes, judged().held) == ([], {("FUND", "SBH27"): 4})


def test_a_fault_that_is_forwarded_counts_once(day, judged):
    copy = Day(client="COPY", other=day)
    day.fill("A", 4, "20.01")
    copy.resend(day.lines[-1], "797=Y", is_new=True)
    assert judged().codes == ["THROUGH_LIMIT"]


def test_a_gap_that_unlogged_heartbeats_would_explain_is_not_judged(day, judged):
    day.wait(95)
    day.numbers["VENUE"] += 3
    day.fill("A", 1)
    assert (judged().codes, judged().unjudged) == ([], ["SEQUENCE_GAP"])


def test_positions_after_a_correction_and_a_final_price(day, judged):
    day.fill("A", 4)
    day.amend("A", 0, 3, "19.50")
    day.order("T", SELL, 2, "0.01", "SBH27.TAS", "MILL")
    day.fill("T", 2)
    day.amend("T", 0, 2, "20.16")
    shown = "account", "symbol", "quantity", "average_buy_price", "average_sell_price"
    assert [[each[key] for key in shown] for each in judged().positions] == [
        ["FUND", "SBH27", 3, "19.5", ""],
        ["MILL", "SBH27.TAS", -2, "", "20.16"],
    ]
    assert judged().codes == []


def test_a_spread_is_held_in_its_legs(day, judged):
    day.order("S", BUY, 2, "0.10", "SBH27-SBK27")
    day.fill("S", 2, extra="442=3")
    for symbol, side, price in (("SBH27", BUY, "20.10"), ("SBK27", SELL, "20.00")):
        day.report("S", "F", "2", "442=2", t55=symbol, t54=side, t32=2, t31=price)
    assert (judged().codes, judged().held) == ([], {("FUND", "SBH27"): 2, ("FUND", "SBK27"): -2})


def test_the_time_to_each_first_answer(day, judged):
    day.request("B", BUY, 1, "19.00")
    day.wait("0.25")
    day.report("B", "A", "A")
    day.wait(9)
    day.report("B", "0", "0")
    day.cancel("A", "C")
    assert [list(each.values()) for each in judged().answer_times] == [
        ["order", "log", 2, 2, 250, 250],
        ["cancel", "log", 1, 2, 2, 2],
    ]

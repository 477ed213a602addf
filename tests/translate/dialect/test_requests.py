"""What a dialect accepts, and what it takes a request to mean."""

import re

import pytest

from tests.socketless import BUY, NOW, SELL, Venue, shown
from tests.translate.dialect.speaking import HOUSE, cancel, client, replace, speak

ORDER = f"11=a|21=1|55=SBH27|54=1|60={NOW}|38=5|40=2|44=20.00"
CROSS = f"548=X|549=2|550=0|552=2|54=1|11=B|38=9|{{}}54=2|11=S|38=9|{{}}55=SBH27|60={NOW}|40=2|44=20.00|{{}}"


def test_a_required_tag_is_asked_for_and_an_optional_one_is_not(version):
    _, oms = speak('required = { D = ["OriginatorUserID", 50] }\noptional = { OrderCancelRequest = [60] }', version)
    assert shown(oms.ask("D", ORDER, "50=T"), 35, 371, 373) == ["35=3 371=9139 373=1"]
    assert shown(oms.ask("D", f"{ORDER}|9139=t"), 35, 371, 373) == ["35=3 371=50 373=1"]
    assert shown(oms.ask("D", f"{ORDER}|9139=t", "50=T"), 150) == ["150=0"]
    assert shown(oms.ask("F", "11=b|41=a|55=SBH27|54=1"), 150) == ["150=4"]


@pytest.mark.parametrize(
    "keys", ["echo = [7001]", "optional = { D = [7001] }", "required = { G = [7001] }", "tags = { trader = 7001 }"]
)
def test_a_tag_that_any_key_names_is_accepted_on_any_order_and_on_a_side(keys, version):
    _, oms = speak(keys, version)
    assert shown(oms.ask("D", f"{ORDER}|7001=x") + cancel(oms, "b", "a", "55=SBH27|54=1|7001=x"), 150) == [
        "150=0",
        "150=4",
    ]
    assert shown(oms.ask("s", CROSS.format("7001=x|", "7001=y|", "")), 35) == ["35=8", "35=8", "35=R"]


@pytest.mark.parametrize(
    ("places", "answer"), [(("7001=x|", "7001=y|", ""), "8"), (("", "", "7001=x"), "8"), (("7001=x|", "", ""), "3")]
)
def test_a_cross_gives_a_required_tag_once_or_on_each_side(places, answer):
    _, oms = speak("required = { s = [7001] }")
    assert oms.ask("s", CROSS.format(*places))[0][35] == answer


@pytest.mark.parametrize(
    ("msg_type", "body", "header"),
    [
        ("D", f"{ORDER}|7001=x", ""),
        ("D", f"{ORDER}|270=1", ""),
        ("D", ORDER.replace(f"60={NOW}|", ""), ""),
        ("D", f"{ORDER}|115=A", ""),
        ("D", f"{ORDER}|12=much", ""),
        ("s", CROSS.format("7001=x|", "", ""), ""),
        ("s", CROSS.format("", "", "1=A"), ""),
    ],
)
def test_the_key_that_a_reject_names_accepts_the_message(venue, msg_type, body, header):
    [reject] = venue.client().ask(msg_type, body, header)
    key = re.fullmatch(r".*\. A dialect accepts it with (.*?)(?:, or echo .*)?\.", reject[58])[1]
    assert speak(key)[1].ask(msg_type, body, header)[0][150] == "0"


def test_a_required_tag_straight_after_the_sides_is_for_both():
    _, oms = speak("required = { s = [7001] }\necho = [7001]")
    assert shown(oms.ask("s", CROSS.format("", "7001=x|", ""))[:2], 11, 7001) == ["11=B 7001=x", "11=S 7001=x"]
    assert oms.ask("s", CROSS.format("", "7001=x|1=A|", ""))[0][371] == "7001"


def test_a_required_group_straight_after_the_sides_is_whole_for_both():
    _, oms = speak("required = { s = [453] }\necho = [453]")
    told = oms.ask("s", CROSS.format("", "453=1|448=ANN|", ""))
    assert shown(told[:2], 11, 453, 448) == ["11=B 453=1 448=ANN", "11=S 453=1 448=ANN"]


def test_no_key_is_offered_for_what_the_exchange_needs(venue):
    assert "dialect" not in venue.client().ask("D", ORDER.replace("11=a|", ""))[0][58]


def test_a_refused_logon_names_the_key_too(venue):
    assert "optional = { A = [9006] }" in venue.connect().logon("9006=1")[58]


def test_each_role_is_read_from_its_tag():
    roles = "instrument = 48, account = 7001, trader = 7002, capacity = 7003, link_id = 7004, self_trade_id = 7005"
    venue, oms = speak(f'tags = {{ {roles}, shown_quantity = 7006 }}\nsymbols = {{ "77" = "SBH27" }}')
    said = "48=77|1=OTHER|7001=FUND|7002=T1|7003=4|7004=L|7005=me|7006=2"
    [new] = oms.order("a", BUY, 5, "20.00", "SUGAR", said)
    entry = venue.gateway.engine.order(1).entry
    assert (entry.symbol, entry.account, entry.trader, entry.capacity) == ("SBH27", "FUND", "T1", "customer")
    assert (entry.link_id, entry.self_trade_id, entry.shown_quantity) == ("L", "me", "2")
    assert shown([new], 55, 48, 1, 7001, 7002, 7004, 583) == ["55=SUGAR 48=77 1=OTHER 7001=FUND 7004=L"]
    assert shown(oms.ask("F", f"11=b|41=a|48=77|54=1|60={NOW}"), 150) == ["150=4"]


def test_coded_values_are_the_venues_in_both_directions():
    venue, oms = speak('values = { 54 = { B = "1", S = "2" }, 40 = { LMT = "2" }, 150 = { "4" = ["4", "C"] } }')
    told = oms.ask("D", f"11=a|55=SBH27|54=B|60={NOW}|38=5|40=LMT|44=20.00|59=6|126=20270104-15:00:09")
    venue.rest(SELL, 1, "20.00")
    venue.advance(9)
    assert shown(told + oms.sync(), 150, 54, 40) == ["150=0 54=B 40=LMT", "150=F 54=B 40=LMT", "150=4 54=B 40=LMT"]
    told = oms.ask("R", "131=q|146=1|55=SBH27|54=S|38=5")
    assert shown(told[1:], 35, 54) == ["35=R 54=S"]


def test_ids_have_the_venues_form_and_are_understood_in_it():
    venue, oms = speak('ids = { order = "O-{id:06}", execution = "E{id}x", trade = "T{id}", rfq = "{id}" }')
    venue.rest(SELL, 1, "20.00")
    assert shown(oms.order("a", BUY, 5, "20.00"), 37, 17, 527) == ["37=O-000002 17=E2x", "37=O-000002 17=E3x 527=T1"]
    assert shown(oms.ask("H", "37=O-000002|11=?|55=SBH27|54=1"), 37, 17, 14) == ["37=O-000002 17=0 14=1"]
    assert shown(oms.ask("AD", "568=r|569=1|37=O-000002")[1:], 17, 880, 37) == ["17=E3x 880=T1 37=O-000002"]
    assert shown(replace(oms, "b", "NONE", "37=O-000002|55=SBH27|54=1|38=4|40=2|44=19"), 150) == ["150=5"]
    assert shown(cancel(oms, "c", "NONE", "37=O-000002|55=SBH27|54=1"), 150) == ["150=4"]
    assert shown(oms.ask("R", "131=q|146=1|55=SBH27"), 117, 131) == ["117=1 131=q", "131=1"]


def test_a_replace_may_leave_out_what_the_dialect_makes_optional():
    _, oms = speak('optional = { G = [55, 54, 40] }\nsymbols = { "7" = "SBH27" }\nprice_scale = { SB = 100 }')
    oms.order("a", BUY, 5, "2000", "7")
    assert shown(replace(oms, "b", "a", "38=4|44=1999"), 150, 55, 54, 40, 44) == ["150=5 55=7 54=1 40=2 44=1999"]


@pytest.mark.parametrize("total", [1, 2])
def test_a_replace_down_to_what_is_filled_can_end_the_order(total):
    venue, oms = speak('replace_to_filled = "end"')
    venue.rest(SELL, 2, "20.00")
    oms.order("a", BUY, 5, "20.00")
    told = replace(oms, "b", "a", f"55=SBH27|54=1|38={total}|40=2|44=20.00")
    assert shown(told, 150, 39, 11, 41, 38, 14, 151) == ["150=5 39=2 11=b 41=a 38=2 14=2 151=0"]
    venue.rest(SELL, 2, "20.00")
    assert oms.sync() == [] and cancel(oms, "c", "b")[0][58].startswith("TOO_LATE")


@pytest.mark.parametrize(("tolerance", "answer"), [(5, "3"), (600, "0"), (0, "0")])
def test_the_sending_time_tolerance(tolerance, answer):
    venue, oms = speak(f"sending_time_tolerance_seconds = {tolerance}")
    assert oms.ask("1", "112=x", sent=venue.timestamp(-300))[0][35] == answer


def test_a_required_trader_logon_lasts_until_its_logout_or_the_connections_end():
    venue, oms = speak('extends = "ice"\ntrader_logon = "required"', "FIX.4.2")

    def answer(oms, name, trader):
        return oms.order(name, BUY, 1, "20.00", extra=f"9139={trader}")[0].get(58, "new").partition(":")[0]

    assert answer(oms, "a", "T1") == "TRADER_NOT_LOGGED_ON"
    oms.ask("CG", "553=T1")
    assert (answer(oms, "b", "T1"), answer(oms, "c", "T2")) == ("new", "TRADER_NOT_LOGGED_ON")
    oms.ask("CH", "553=T1")
    assert shown(cancel(oms, "d", "b"), 35) == ["35=9"]
    oms.ask("CG", "553=T1")
    oms.hang_up()
    again = venue.connect("OMS", "FIX.4.2")
    again.known = oms.known
    again.logon("141=Y")
    assert answer(again, "e", "T1") == "TRADER_NOT_LOGGED_ON"


def test_a_possible_resend_can_be_answered_with_the_status():
    venue, oms = speak('possible_resend = "status"')
    venue.rest(SELL, 2, "20.00")
    oms.ask("D", ORDER)
    assert shown(oms.ask("D", ORDER, "97=Y"), 150, 39, 11, 14) == ["150=I 39=1 11=a 14=2"]
    oms.ask("s", CROSS.format("", "", ""))
    assert shown(oms.ask("s", CROSS.format("", "", ""), "97=Y"), 150, 11) == ["150=I 11=B", "150=I 11=S"]
    assert shown(oms.ask("D", ORDER.replace("11=a", "11=b"), "97=Y"), 150) == ["150=0"]


def test_a_dialect_of_one_version_refuses_a_logon_on_another():
    venue = Venue('[fix]\ndialect = "ice"')
    assert venue.connect().logon()[58] == "This session's dialect, ice, is for FIX.4.2, not FIX.4.4."


def test_sessions_keep_their_own_dialects():
    venue = Venue(
        '[[sessions]]\nclient = "OMS"\n[[sessions]]\nclient = "B"\ndialect = "default"\n' + HOUSE + "echo = [7001]"
    )
    assert [client(venue, name).ask("D", f"{ORDER}|7001=x")[0][35] for name in ("OMS", "B")] == ["8", "3"]


def test_a_groups_count_is_a_number_whatever_values_it_is_given():
    _, oms = speak('values = { 552 = { two = "2" } }')
    assert shown(oms.ask("s", "548=X|549=2|550=0|552=two|54=1|11=a|38=1"), 35, 371, 373) == ["35=3 371=552 373=6"]

"""A venue's dictionary judges both directions."""

import re

import pytest

from crossgate.config import engine_settings, parse
from crossgate.server.errors import ServerError
from crossgate.translate.dialect import Dialects, checking
from tests.socketless import BUY, NOW, SELL, Venue, shown
from tests.translate.dialect.speaking import HOUSE, RULE, cancel, client, dictionary_key, speak


def verdict(keys):
    config = parse(HOUSE + keys)
    return checking.check(Dialects(config, engine_settings(config).products))


def test_the_standards_own_dictionary_has_no_problem(tmp_path):
    for version in ("FIX.4.2", "FIX.4.3", "FIX.4.4", "FIX.5.0", "FIX.5.0SP1", "FIX.5.0SP2"):
        assert verdict(dictionary_key(tmp_path, version)).problems == []


def test_what_it_lacks_is_left_out_and_what_it_adds_is_taken(tmp_path, version):
    changes = {"add": {"D": [-7001], "8": [7001]}, "drop": {"8": [75, 59, 1]}, "values": {103: "1"}}
    venue, oms = speak(
        dictionary_key(tmp_path, version, **changes) + f"echo = [7001, 7002]{RULE}set = {{ 7003 = 1 }}", version
    )
    assert shown(oms.order("a", BUY, 5, "20.00"), 35, 371, 373) == ["35=3 371=7001 373=1"]
    assert shown(oms.order("a", BUY, 5, "20.00", extra="7001=x|9139=t"), 35, 371) == ["35=3 371=9139"]
    venue.rest(SELL, 5, "20.00")
    told = oms.order("a", BUY, 5, "20.00", extra="7001=x|7002=y|1=A") + oms.order("b", BUY, 5, "20.001", extra="7001=z")
    assert shown(told, 7001, 7002, 7003, 75, 59, 1, 103) == ["7001=x", "7001=x", "7001=z"]


def test_an_answer_that_it_lacks_becomes_a_j_or_a_reject_or_nothing(tmp_path):
    _, oms = speak(dictionary_key(tmp_path, without=["9", "AI", "s"]))
    assert shown(cancel(oms, "b", "a"), 35, 372, 379) == ["35=j 372=F 379=b"]
    assert shown(oms.ask("R", "131=q|146=1|55=SBH27"), 35) == ["35=R"]
    assert shown(oms.cross("X", 5, "20.00"), 35, 373) == ["35=3 373=11"]
    (tmp_path / "more").mkdir()
    _, oms = speak(dictionary_key(tmp_path / "more", without=["9", "j"]))
    assert shown(cancel(oms, "b", "a"), 35, 45) == ["35=3 45=2"]


def test_the_rfq_gains_nothing_from_the_tags_that_a_quote_request_may_have(tmp_path):
    key = dictionary_key(tmp_path, "FIX.4.2")
    path = tmp_path / "venue.xml"
    path.write_text(re.sub('<field name="TransactTime"[^>]*>', "", path.read_text()))
    _, oms = speak(key + "optional = { F = [60] }", "FIX.4.2")
    assert shown(oms.ask("R", f"131=q|146=1|55=SBH27|60={NOW}"), 35, 60) == ["35=b", "35=R"]


def test_its_own_group_wins_over_one_that_the_dialect_inherits(tmp_path):
    _, oms = speak('extends = "ice"\n' + dictionary_key(tmp_path, "FIX.4.2"), "FIX.4.2")
    assert oms.order("a", BUY, 5, "20.00", extra="78=1|79=FUND|80=5")[0][150] == "0"


def test_its_own_labels_stay_on_the_values_that_a_dialect_maps(tmp_path):
    venue, _ = speak(dictionary_key(tmp_path, values={54: "BS"}) + 'values = { 54 = { B = "1", S = "2" } }')
    assert venue.gateway.sessions.by_name["OMS"].dictionary.field(54).labels == {"B": "vb", "S": "vs"}


def test_a_later_versions_tag_that_the_venue_has_put_to_another_use_is_not_read(tmp_path):
    venue, oms = speak(dictionary_key(tmp_path, add={"D": [1138]}, names={1138: "TrailingStop"}))
    assert oms.order("a", BUY, 5, "20.00", extra="1138=2")[0][150] == "0"
    assert venue.gateway.engine.order(1).shown_lots == 5


def test_an_order_with_no_type_is_a_limit_order_if_it_has_a_price(tmp_path):
    _, oms = speak(dictionary_key(tmp_path, drop={"D": [40]}))
    assert shown(oms.ask("D", f"11=a|55=SBH27|54=1|60={NOW}|38=1|44=20"), 150, 40) == ["150=0 40=2"]


@pytest.mark.parametrize(
    ("add", "said", "mend"),
    [
        (
            {"8": [-7002]},
            "Private7002(7002) on ExecutionReport (35=8), and it would not be sent. Add",
            'set = { 7002 = "X" }',
        ),
        (
            {"8": [-32]},
            "LastQty(32) on ExecutionReport (35=8), and it would not be sent on new, ",
            "default = { 32 = 0 }",
        ),
        ({"9": [-55]}, "Symbol(55) on OrderCancelReject (35=9)", 'on = ["9"]\nset = { 55 = "{55}" }'),
        ({"A": [-553]}, "Username(553) on Logon (35=A)", 'on = ["A"]\nset = { 553 = "{553}" }'),
        ({"R": [-7002]}, 'unsent = ["rfq"]', 'on = ["R"]\nset = { 7002 = "X" }'),
        ({"header": [-57]}, "TargetSubID(57) on every message", 'on = ["any"]\ndefault = { 57 = "T" }'),
    ],
)
def test_a_required_field_that_would_not_be_sent_is_named_before_the_start(tmp_path, add, said, mend):
    keys = dictionary_key(tmp_path, add=add)
    [problem] = verdict(keys).problems
    assert problem.startswith("dialects.house: venue.xml requires ") and said in problem
    with pytest.raises(ServerError, match="xml requires"):
        Venue(HOUSE + keys)
    venue = Venue(HOUSE + keys + RULE + mend)
    oms = client(venue, logon="553=me", header="57=X")
    told = oms.order("a", BUY, 5, "20.00", header="57=X") + oms.ask("F", f"11=b|41=?|55=SBH27|54=1|60={NOW}", "57=X")
    assert [each[35] for each in told] == ["8", "9"]


def test_a_required_field_that_is_omitted_or_only_sometimes_sent(tmp_path):
    assert "AvgPx(6)" in verdict(dictionary_key(tmp_path) + RULE + "omit = [6]").problems[0]
    problems, warnings = verdict(dictionary_key(tmp_path, add={"D": [7001], "8": [-7001]}) + "echo = [7001]")
    assert problems == [] and "Private7001(7001) on ExecutionReport (35=8), and it is not always sent" in warnings[0]


def test_a_value_that_only_a_known_instrument_has_is_not_always_sent(tmp_path):
    warning, *_ = verdict(dictionary_key(tmp_path, add={"8": [-30]}) + RULE + 'set = { 30 = "{venue}" }').warnings
    assert "LastMkt(30) on ExecutionReport (35=8), and it is not always sent on refused, status reports" in warning


def test_a_state_that_the_dictionary_lacks_is_a_warning_until_it_is_given(tmp_path):
    keys = dictionary_key(tmp_path, values={150: "01245689CGHI"})
    assert "no ExecType(150) F, which is sent on: fill." in verdict(keys).warnings[0]
    rules = f'{RULE}on = "partial-fill"\nset = {{ 150 = 1 }}{RULE}on = "full-fill"\nset = {{ 150 = 2 }}'
    assert verdict(keys + rules) == ([], [])
    assert "(749) 99, which is sent on: 35=AQ." in verdict(dictionary_key(tmp_path, values={749: "018"})).warnings[0]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("optional = { D = [11] }", "optional.D: the exchange cannot do without ClOrdID(11)"),
        ("required = { d = [1] }", "required.d: the exchange does not read that message"),
        ("required = { D = [1] }\noptional = { D = [1] }", "is in required too"),
        ("echo = [448]", "echo: PartyID(448) is inside the group NoPartyIDs(453); name its count, 453"),
        ("echo = [554]", "echo: Password(554) cannot be used here"),
        ('fields = { 34 = "Number string" }', "fields: Number(34) has the form that the standard gives it"),
        ("groups = { 552 = [1] }", "a side needs"),
        ('refuse_by_j = ["A"]', "refuse_by_j: A is not one of"),
        ('trader_logon = "required"', "trader_logon: needs TraderLogon"),
        (RULE + "set = { 34 = 1 }", "MsgSeqNum(34) is the session protocol's"),
        (RULE + 'on = "A"\nset = { 58 = "{554}" }', "the value of Password(554) cannot be named"),
        (RULE + "set = { 453 = 1 }", "counts a group"),
    ],
)
def test_keys_that_cannot_work(keys, said):
    assert said in "\n".join(verdict(keys).problems)

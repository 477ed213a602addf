"""What a dialect's messages say."""

import pytest

from crossgate_engine.commands import BustTrade, PublishSettlement
from tests.socketless import BUY, NOW, SELL, Venue, entries, shown
from tests.translate.dialect.speaking import COPIED, RULE, cancel, client, replace, speak

PARTIES = "453=2|448=ANN|447=D|452=11|802=1|523=desk|803=1|448=CLR|447=D|452=4"
SCALED = (
    'symbols = { "1" = "SBH27", "2" = "SBK27", "12" = "SBH27-SBK27", "1T" = "SBH27.TAS" }\nprice_scale = { SB = 100 }'
)


def test_echoed_tags_outlive_a_replace_and_reach_the_drop_copy(version):
    venue = Venue(COPIED + 'echo = [7001, "NoPartyIDs", 58]')
    oms, copy, plain = client(venue, version=version), client(venue, "COPY"), client(venue, "PLAIN")
    told = oms.order("a", BUY, 5, "20.00", extra=f"7001=50% {{off}}|58=note|{PARTIES}")
    told += replace(oms, "b", "a")
    told += replace(oms, "c", "b", "55=SBH27|54=1|38=4|40=2|44=20.00|7001=new")
    venue.rest(SELL, 1, "20.00")
    told += oms.sync() + cancel(oms, "d", "c")
    for reports in (told, copy.sync()):
        assert [each[7001] for each in reports] == ["50% {off}"] * 2 + ["new"] * 3
        assert all(PARTIES in repr(each) and each[58] == "note" for each in reports)
    assert all(7001 not in each and PARTIES in repr(each) for each in plain.sync())


def test_a_data_field_is_echoed_with_its_length():
    _, oms = speak("echo = [355]")
    assert shown(oms.order("a", BUY, 5, "20.00", extra="354=3|355=a|b"), 354, 355) == ["354=3 355=a\x01b"]


def test_a_private_group_is_echoed_with_its_side():
    _, oms = speak('echo = ["NoDesks"]\ngroups = { 7000 = [7001, 7002] }\nfields = { 7000 = "NoDesks" }')
    sides = "552=2|54=1|11=B|38=9|7000=2|7001=a|7002=b|7001=c|54=2|11=S|38=9"
    told = oms.ask("s", f"548=X|549=2|550=0|{sides}|55=SBH27|60={NOW}|40=2|44=20.00")
    assert [(each[11], each.all(7001)) for each in told[:2]] == [("B", ["a", "c"]), ("S", [])]


def test_a_refusal_and_a_status_have_the_echo():
    _, oms = speak("echo = [7001]")
    told = oms.order("a", BUY, 5, "20.001", extra="7001=x") + oms.order("b", BUY, 5, "20", extra="7001=y")
    assert shown(told + oms.ask("H", "11=b|55=SBH27|54=1"), 150, 7001) == [
        "150=8 7001=x",
        "150=0 7001=y",
        "150=I 7001=y",
    ]


def test_rules_apply_in_order_to_their_kinds():
    rules = [
        'set = { 30 = "{venue}", 198 = "{root}/{ClOrdID}/{{{21}}}" }\ndefault = { 32 = 0 }',
        'on = ["partial-fill"]\nset = { 30 = "PART", 851 = "1", 7001 = "{aggressor}{trader}" }\nomit = [75, 527]',
        'on = "cancelled"\nwhen = [1]\nset = { 7002 = "{account}" }',
        'on = ["OrderCancelReject"]\nset = { 7003 = "{55}" }',
    ]
    venue, oms = speak(RULE + RULE.join(rules))
    venue.rest(SELL, 2, "20.00")
    told = oms.order("a", BUY, 5, "20.00", header="50=T") + cancel(oms, "b", "a") + cancel(oms, "c", "b")
    assert shown(told, 35, 30, 198, 32, 851, 7001, 75, 527, 7002, 7003) == [
        "35=8 30=IFUS 198=SB/a/{1} 32=0",
        "35=8 30=PART 198=SB/a/{1} 32=2 851=1 7001=YT",
        "35=8 30=IFUS 198=SB/b/{1} 32=0",
        "35=9 7003=SBH27",
    ]


def test_a_rule_can_make_a_group_and_add_to_one():
    _, oms = speak(f'echo = [453]{RULE}default = {{ 448 = "{{firm}}", 452 = 1 }}\nset = {{ 447 = "C" }}')
    assert entries(oms.order("a", BUY, 5, "20.00")[0], 448)[0].items() >= {448: "OMS", 447: "C", 452: "1"}.items()
    [new] = oms.order("b", BUY, 5, "20.00", extra=PARTIES)
    assert (new.all(448), new.all(447), new.all(452)) == (["ANN", "CLR"], ["C", "C"], ["11", "4"])


def test_a_rule_for_any_message_reaches_the_header_of_each():
    _, oms = speak(f'{RULE}on = ["any"]\nset = {{ 50 = "G" }}\ndefault = {{ 57 = "{{56}}" }}')
    told = [
        oms.answer,
        *oms.order("a", BUY, 5, "20.00", header="50=T|57=X"),
        *oms.ask("1", "112=x"),
        *oms.ask("2", "7=1|16=0"),
    ]
    assert shown(told, 35, 50, 57) == [
        "35=A 50=G 57=OMS",
        "35=8 50=G 57=T",
        "35=0 50=G 57=OMS",
        "35=4 50=G 57=OMS",
        "35=8 50=G 57=T",
        "35=4 50=G 57=OMS",
    ]


def test_pending_reports_show_the_order_as_it_stood(version):
    venue, oms = speak('pending = ["new", "cancel", "replace"]', version)
    venue.rest(SELL, 2, "20.00")
    told = (
        oms.order("a", BUY, 5, "20.00")
        + replace(oms, "b", "a", "55=SBH27|54=1|38=9|40=2|44=19.00")
        + cancel(oms, "c", "b")
    )
    pending = [each for each in told if each[150] in "A6E"]
    assert [told.index(each) for each in pending] == [0, 3, 5] and len({each[17] for each in told}) == 7
    assert shown(pending, 150, 39, 11, 41, 38, 44, 14, 151) == [
        "150=A 39=A 11=a 38=5 44=20.00 14=0 151=5",
        "150=E 39=E 11=b 41=a 38=5 44=20.00 14=2 151=3",
        "150=6 39=6 11=c 41=b 38=9 44=19.00 14=2 151=7",
    ]


def test_nothing_is_pending_that_is_refused_or_that_the_exchange_does_unasked():
    _, oms = speak('pending = ["new", "cancel"]')
    assert shown(oms.order("a", BUY, 5, "20.001") + cancel(oms, "b", "a"), 35, 150) == ["35=8 150=8", "35=9"]
    assert shown(oms.order("c", BUY, 5, "20.00", extra="59=3"), 150) == ["150=A", "150=0", "150=4"]


def test_a_pending_report_before_a_refusal_of_a_live_order():
    _, oms = speak('pending = ["refused-cancel", "refused-replace"]\npending_replace_shows = "quantity"')
    oms.order("a", BUY, 5, "20.00")
    told = replace(oms, "b", "a", "55=SBH27|54=1|38=9|40=2|44=19.001") + cancel(oms, "a", "a")
    assert shown(told, 35, 150, 11, 38, 44) == [
        "35=8 150=E 11=b 38=9 44=20.00",
        "35=9 11=b",
        "35=8 150=6 11=a 38=5 44=20.00",
        "35=9 11=a",
    ]
    assert told[0][17] != told[2][17]
    assert shown(cancel(oms, "c", "a") + cancel(oms, "d", "c"), 35, 150) == ["35=8 150=4", "35=9"]


def test_a_pending_replace_that_shows_what_was_asked_for():
    venue, oms = speak('pending = "replace"\npending_replace_shows = ["quantity", "price"]')
    venue.rest(SELL, 2, "20.00")
    oms.order("a", BUY, 5, "20.00")
    pending, _ = replace(oms, "b", "a", "55=SBH27|54=1|38=9|40=2|44=19.00")
    assert shown([pending], 150, 38, 44, 14, 151) == ["150=E 38=9 44=19.00 14=2 151=7"]


def test_rules_for_a_replace_before_and_after_a_fill_and_for_dates():
    venue, oms = speak(
        'reports = [{ on = "unfilled-replace", set = { 58 = "{date}" } },'
        ' { on = "part-filled-replace", set = { 58 = "{expire_date}" } }]'
    )
    terms = "55=SBH27|54=1|38=9|40=2|44=20.00|59=6|126=20270106-15:00:00"
    oms.order("a", BUY, 5, "20.00", extra="59=6|126=20270106-15:00:00")
    assert shown(replace(oms, "b", "a", terms), 58) == ["58=20270104"]
    venue.rest(SELL, 2, "20.00")
    assert shown(replace(oms, "c", "b", terms)[-1:], 58) == ["58=20270106"]


@pytest.mark.parametrize(
    ("kind", "expected"), [("new", "F F"), ("new-before-fill", "F F 0"), ("new-before-full-fill", "F 0 F 0")]
)
def test_an_acknowledgement_that_is_never_sent(kind, expected):
    venue, oms = speak(f'unsent = ["{kind}"]')
    venue.rest(SELL, 7, "20.00")
    assert [each[150] for name in "abc" for each in oms.order(name, BUY, 5, "20.00")] == expected.split()


def test_legs_and_rfqs_that_are_never_sent():
    venue, oms = speak('unsent = ["leg", "rfq"]')
    venue.rest(SELL, 5, "0.10", "SBH27-SBK27")
    assert shown(oms.order("a", BUY, 5, "0.10", "SBH27-SBK27"), 150, 442) == ["150=0", "150=F 442=3"]
    assert shown(oms.cross("X", 5, "20.00"), 35) == ["35=8", "35=8"]


def test_refusing_by_j():
    _, oms = speak('refuse_by_j = ["D", "s", "F"]')
    told = (
        oms.order("a", BUY, 5, "20.00", "SBX")
        + oms.cross("X", 5, "20.001")
        + cancel(oms, "b", "a")
        + replace(oms, "c", "a")
    )
    assert shown(told, 35, 45, 372, 379, 380) == [
        "35=j 45=2 372=D 379=a 380=2",
        "35=j 45=3 372=s 379=X 380=0",
        "35=j 45=4 372=F 379=b 380=1",
        "35=9",
    ]
    assert told[1][58].startswith("OFF_TICK")


def test_names_and_prices_hold_on_legs_busts_and_the_drop_copy():
    venue = Venue(COPIED + SCALED)
    oms, copy, plain, maker = (client(venue, name) for name in ("OMS", "COPY", "PLAIN", "MAKER"))
    maker.order("m", SELL, 1, "0.10", "SBH27-SBK27")
    told = oms.order("a", BUY, 1, "10", "12") + oms.ask("D", f"11=b|55=1|54=1|60={NOW}|38=1|40=4|44=2101|99=2100")
    told += oms.order("c", BUY, 1, "2000.5", "1")
    venue.submit(BustTrade(1))
    told += oms.sync()
    ours = plain.sync()
    assert shown(told, 55, 44, 99, 31, 6) == shown(copy.sync(), 55, 44, 99, 31, 6)
    assert [each[55] for each in told] == ["12", "12", "1", "2", "1", "1", "12", "1", "2"]
    assert {each[55] for each in ours} == {"SBH27", "SBK27", "SBH27-SBK27"}
    for theirs, mine in zip(told, ours, strict=True):
        for tag in theirs.keys() & {44, 99, 31, 6}:
            assert float(theirs[tag]) == pytest.approx(100 * float(mine[tag]))


def test_a_drop_copy_has_its_own_names_for_another_sessions_order():
    venue = Venue(COPIED.replace('"F"\ndialect = "house"', '"F"') + SCALED)
    oms, copy = client(venue), client(venue, "COPY")
    oms.order("a", BUY, 1, "20.05", "SB", "200=202703")
    assert shown(copy.sync() + copy.ask("H", "11=a|55=1|54=1"), 55, 200, 44) == ["55=1 44=2005"] * 2


def test_names_and_prices_hold_in_market_and_reference_data():
    venue, oms = speak(SCALED + '\n[products.SB]\ndaily_limit = "1.00"', "FIXT.1.1")
    venue.rest(BUY, 3, "20.05")
    assert shown(oms.ask("V", "262=m|263=1|264=0|265=1|267=3|269=0|269=2|269=6|146=1|55=1"), 55, 270) == [
        "55=1 270=2005"
    ]
    oms.ask("AD", "568=t|569=0|263=1")
    oms.order("a", SELL, 1, "2005", "1")
    venue.submit(PublishSettlement("SBH27", "20.10"))
    assert shown(oms.sync(), 35, 55, 270) == ["35=X 55=1 270=2010"]
    assert shown(oms.ask("AD", "568=u|569=1|55=1")[1:], 55, 31) == ["55=1 31=2005"]
    [spread] = oms.ask("c", "320=d|321=0|55=12")
    assert (spread[55], spread.all(600), spread[969]) == ("12", ["1", "2"], "1")
    assert {"1", "2", "12", "1T", "SBN27"} < {
        name for each in oms.ask("x", "320=l|559=0|55=SB") for name in each.all(55)
    }
    assert shown(oms.ask("q", f"11=q|530=1|55=1|60={NOW}"), 55, 531) == ["55=1 531=1"]
    venue.advance(24 * 3600)
    assert shown(oms.ask("e", "324=s|55=1|263=0")[-1:], 55, 332, 333) == ["55=1 332=2110 333=1910"]


def test_an_option_is_named_by_its_future_where_the_venue_names_only_that():
    venue, oms = speak(SCALED)
    [new] = oms.order("a", BUY, 1, "50", "1", "167=OPT|201=1|202=2025")
    assert new[150] == "0" and venue.gateway.engine.order(1).market.instrument.symbol == "SBH27.C20.25"
    assert shown(oms.ask("R", "131=q|146=1|55=SBH27.C20.25")[1:], 55, 201, 202) == ["55=1 201=1 202=2025"]


def test_a_refusal_says_how_its_prices_are_scaled():
    _, oms = speak(SCALED)
    assert shown(oms.order("a", BUY, 1, "2000.5", "1"), 44, 58)[0].endswith(
        "or 20.01. On this session, multiply these by 100."
    )


def test_a_scale_may_make_prices_smaller():
    venue, oms = speak('price_scale = { sb = "0.01" }')
    venue.rest(SELL, 1, "20.05")
    assert shown(oms.order("a", BUY, 1, "0.2005")[1:], 44, 31, 6) == ["44=0.2005 31=0.2005 6=0.2005"]

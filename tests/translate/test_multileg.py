"""NewOrderMultileg and its replace, and legs on a cross or an RFQ."""

import pytest

from crossgate.fix.dictionary.built_in import stock_dictionary
from crossgate.fix.dictionary.versions import APPLICATION_IDS, VERSIONS, begin_string_of
from tests.docs import blocks
from tests.socketless import BUY, NOW, SELL, Venue, shown
from tests.translate.dialect import speaking

FLY, SPREAD = "B1:SBH27/S2:SBK27/B1:SBN27", "SBH27-SBK27"


def legs(*each):
    return "|".join([f"555={len(each)}", *each])


FLY_LEGS = legs("600=SBH27|623=1|624=1", "600=SBK27|623=2|624=2", "600=SBN27|623=1|624=1")
SPREAD_LEGS = legs("600=SBH27|624=1", "600=SBK27|624=2")
CROSS = f"548=X|549=2|550=0|552=2|54=1|11=b|38=5|54=2|11=s|38=5|60={NOW}|40=2|44=0.02"


def order(oms, named=FLY_LEGS, terms="54=1|38=5|40=2|44=0.02", client_id="a"):
    return oms.ask("AB", f"11={client_id}|21=1|60={NOW}|{terms}|{named}")


def change(oms, msg_type, client_id, original, named, side=1):
    terms = "" if msg_type == "F" else "|21=1|38=4|40=2|44=0.01"
    return oms.ask(msg_type, f"11={client_id}|41={original}|54={side}|60={NOW}{terms}|{named}")


@pytest.fixture
def oms(venue):
    return venue.client()


def test_the_manuals_example(oms):
    [example] = (each for each in blocks("docs/fix-orders.md", "text") if "35=AB" in each)
    *_, request, answer = (line[2:] for line in example.splitlines())
    [report] = oms.ask("AB", request.removeprefix("35=AB|"))
    assert "|".join(f"{tag}={value}" for tag, value in report.pairs if tag not in (8, 9, 49, 56, 34, 52, 10)) == answer


@pytest.mark.parametrize("version", VERSIONS[1:])
def test_an_order_by_legs_is_replaced_and_filled_on_each_version(venue, version):
    oms = venue.connect("OMS", begin_string_of(version))
    oms.known = stock_dictionary(version)
    oms.ask("A", "98=0|108=30" + (f"|1137={APPLICATION_IDS[version]}" if version in APPLICATION_IDS else ""))
    assert shown(order(oms, f"55=[N/A]|9821=me|{FLY_LEGS}"), 150, 55) == [f"150=0 55={FLY}"]
    assert shown(change(oms, "AC", "b", "a", FLY_LEGS), 150, 41, 55, 38) == [f"150=5 41=a 55={FLY} 38=4"]
    venue.rest(SELL, 4, "0.01", FLY)
    whole, *each = oms.sync()
    assert shown([whole, *each], 442, 55, 54, 32) == [
        f"442=3 55={FLY} 54=1 32=4",
        "442=2 55=SBH27 54=1 32=4",
        "442=2 55=SBK27 54=2 32=8",
        "442=2 55=SBN27 54=1 32=4",
    ]
    near, middle, far = (round(float(leg[31]) * 100) for leg in each)
    assert (whole[31], near - 2 * middle + far) == ("0.01", 1)


@pytest.mark.parametrize(
    ("named", "symbol"),
    [
        (legs("600=SBK27|624=2", "600=SB|610=202703|624=1"), SPREAD),
        (legs("600=SBH27|624=2", "600=SBK27|624=1"), "S1:SBH27/B1:SBK27"),
        (
            legs("600=SB|608=OCXXXX|610=202703|612=20|624=1", "600=SBH27.P20.00|624=1"),
            "B1:SBH27.C20.00/B1:SBH27.P20.00",
        ),
        (f"55={FLY}|555=0", FLY),
        (f"55={FLY}|{FLY_LEGS}", FLY),
        (f"55=SB|167=MLEG|200=202703|{FLY_LEGS}", FLY),
        (f"55={SPREAD}.TAS|{SPREAD_LEGS}", f"{SPREAD}.TAS"),
    ],
)
def test_the_ways_to_give_the_instrument(oms, named, symbol):
    assert shown(order(oms, named), 150, 55) == [f"150=0 55={symbol}"]
    assert [each.market.instrument.symbol for each in oms.venue.gateway.engine.orders] == [symbol]


@pytest.mark.parametrize(
    ("named", "text"),
    [
        (f"55=SBH27|{FLY_LEGS}", f"UNKNOWN_SYMBOL: The legs make {FLY}, not 'SBH27'"),
        (f"55=[N/A]|48={SPREAD}|{FLY_LEGS}", f"UNKNOWN_SYMBOL: The legs make {FLY}, not '{SPREAD}'"),
        (f"55=mine|207=IFEU|{FLY_LEGS}", "UNKNOWN_SYMBOL: SecurityExchange(207)"),
        (legs("600=SBH27|624=1"), "UNSUPPORTED: A combination needs at least two legs"),
        (legs("600=SBH27|624=1", "600=SBK27"), "UNSUPPORTED: Each leg needs a side"),
        (legs("600=SBH27|624=1", "600=nothing|624=2"), "UNKNOWN_SYMBOL: "),
        (legs("600=SBH27|624=1", "600=SBH27|624=2"), "UNKNOWN_SYMBOL: A combination's legs must be different"),
        (legs("600=SBH27|624=1|566=20", "600=SBK27|624=2"), "UNSUPPORTED: LegPrice(566) 20"),
        (legs("600=SBH27|623=1|624=1|687=10", "600=SBK27|624=2"), "BAD_QUANTITY: LegQty(687) 10 is not"),
        (legs("600=SBH27|624=1|687=1", "600=SBK27|624=2|687=2"), "BAD_QUANTITY: LegQty(687) 1 is not"),
        (legs("600=SBH27|624=1|687=2.5", "600=SBK27|624=2"), "BAD_QUANTITY: The leg's quantity '2.5'"),
        ("555=0", "UNKNOWN_SYMBOL: "),
    ],
)
def test_what_is_wrong_with_the_legs_is_named(oms, named, text):
    [report] = order(oms, named)
    assert report[150] == "8" and report[58].startswith(text), report


@pytest.mark.parametrize("quantity", ["38=5|", ""])
@pytest.mark.parametrize("size", ["623={ratio}|687={lots}", "687={lots}", "685={lots}|687=0"])
def test_leg_quantities_agree_with_the_ratios_and_the_quantity_or_stand_in_for_them(venue, quantity, size):
    parts = (("SBH27", 1, 1), ("SBK27", 2, 2), ("SBN27", 1, 1))
    named = legs(*(f"600={name}|624={side}|" + size.format(ratio=n, lots=5 * n) for name, side, n in parts))
    reports = order(venue.client("OMS", "FIXT.1.1"), named, f"54=1|{quantity}40=2|44=0.02")
    assert shown(reports, 150, 55, 38) == [f"150=0 55={FLY} 38=5"]


@pytest.mark.parametrize(("side", "other", "leg_sides"), [("B", SELL, "12"), ("C", BUY, "21"), ("2", BUY, "21")])
def test_as_defined_buys_and_opposite_sells(side, other, leg_sides):
    venue = Venue(speaking.COPIED)
    oms, copy = venue.client(), venue.client("PLAIN", "FIX.4.2")
    order(oms, SPREAD_LEGS, f"54={side}|38=5|40=2|44=0.02")
    assert shown(change(oms, "G", "b", "a", f"55={SPREAD}", side), 150) == ["150=5"]
    venue.rest(other, 4, "0.01", SPREAD)
    assert [each[54] for each in oms.sync()] == [side, *leg_sides]
    assert [each[54] for each in copy.sync()[-3:]] == [leg_sides[0], *leg_sides]
    assert "Side(54) B is not supported" in order(oms, "55=SBH27|555=0", "54=B|38=5|40=2|44=20", "c")[0][58]


@pytest.mark.parametrize(
    ("terms", "told"),
    [
        ("40=1", ["0", "F", "4"]),
        ("40=2|44=0.02|59=3", ["0", "F", "4"]),
        ("40=2|44=0.02|59=4", ["0", "4"]),
        ("40=2|44=0.02|59=6|432=20270105|111=1", ["0", "F"]),
        ("40=4|44=0.05|99=0.04", ["0"]),
    ],
)
def test_order_types_and_times_in_force(venue, oms, terms, told):
    venue.rest(SELL, 2, "0.02", FLY)
    assert [each[150] for each in order(oms, terms=f"54=1|38=5|{terms}") if each.get(442) != "2"] == told


@pytest.mark.parametrize("label", ["55=[N/A]", "55=SB", "55=SB|200=202703", "55=my fly", "55=[N/A]|48=77|22=8"])
def test_a_later_request_may_repeat_the_label_or_the_symbol(oms, label):
    order(oms, f"{label}|{FLY_LEGS}")
    changes = [
        ("G", f"55={FLY}"),
        ("G", label),
        ("AC", FLY_LEGS),
        ("AC", f"{label}|555=0"),
        ("AC", f"{label}|{FLY_LEGS}"),
    ]
    for (msg_type, named), original, client_id in zip(changes, "abcde", "bcdef", strict=True):
        assert shown(change(oms, msg_type, client_id, original, named), 150, 55) == [f"150=5 55={FLY}"]
    assert shown(oms.ask("H", f"11=f|54=1|{label}"), 39, 55) == [f"39=0 55={FLY}"]
    assert shown(change(oms, "F", "g", "f", label), 150, 55) == [f"150=4 55={FLY}"]


@pytest.mark.parametrize(
    ("msg_type", "named"), [("F", "55=other"), ("G", "55=other"), ("AC", f"55=mine|{SPREAD_LEGS}")]
)
def test_a_change_with_another_label_or_other_legs_is_refused(oms, msg_type, named):
    order(oms, f"55=mine|{FLY_LEGS}")
    [answer] = change(oms, msg_type, "b", "a", named)
    assert answer[35] == "9" and f"is to buy {FLY}" in answer[58]


def test_a_label_outlives_a_restart_and_serves_the_firms_other_session(tmp_path):
    config = '[fix]\norder_scope = "firm"\n' + speaking.COPIED.replace('"MAKER"', '"STANDBY"\nfirm = "F"')
    first = Venue(config, str(tmp_path))
    order(first.client(), f"55=mine|{FLY_LEGS}")
    first.gateway.close()
    second = Venue(config, str(tmp_path))
    assert shown(change(second.client("STANDBY"), "F", "b", "a", "55=mine"), 150, 55) == [f"150=4 55={FLY}"]
    second.gateway.close()


def test_a_replace_needs_an_id_though_the_standard_lets_it_go_without(venue):
    answers = venue.client("OMS", "FIXT.1.1").ask("AC", f"41=a|54=1|60={NOW}|38=1|40=1")
    assert shown(answers, 35, 371) == ["35=3 371=11"]


def test_in_a_dialect():
    keys = f"""
        symbols = {{ MAR = "SBH27", MAY = "SBK27", MARMAY = "{SPREAD}" }}
        price_scale = {{ SB = 100 }}
        values = {{ 624 = {{ B = "1", S = "2" }} }}
        echo = [7001]
        pending = ["new", "replace"]
        refuse_by_j = ["AB"]
        optional = {{ AC = [555, 54] }}
    """
    venue, oms = speaking.speak(keys)
    reports = order(oms, "55=mine|" + legs("600=MAR|624=B", "600=MAY|624=S"), "7001=desk|54=1|38=5|40=2|44=2")
    reports += oms.ask("AC", f"11=b|41=a|55=mine|60={NOW}|38=5|40=2|44=3")
    assert shown(reports, 150, 55, 7001) == [f"150={each} 55=MARMAY 7001=desk" for each in "A0E5"]
    venue.rest(SELL, 5, "0.03", SPREAD)
    assert shown(oms.sync(), 55, 44) == ["55=MARMAY 44=3", "55=MAR", "55=MAY"]
    assert shown(order(oms, "555=0", client_id="c"), 35, 372) == ["35=j 372=AB"]


@pytest.mark.parametrize(("without", "answer"), [((), "8"), (("AB", "AC"), "3")])
def test_under_a_venues_dictionary(tmp_path, without, answer):
    _, oms = speaking.speak(speaking.dictionary_key(tmp_path, without=without))
    assert shown(order(oms), 35) == [f"35={answer}"]


@pytest.mark.parametrize(
    ("named", "symbol"),
    [
        (FLY_LEGS, FLY),
        (f"55=mine|{FLY_LEGS}", FLY),
        (f"55=SB|200=202703|{FLY_LEGS}", FLY),
        (f"55={SPREAD}|" + legs("600=SBH27|624=2", "600=SBK27|624=1"), SPREAD),
        (f"55={SPREAD}|" + legs("600=front", "600=back"), SPREAD),
    ],
)
def test_a_cross_and_an_rfq_take_legs_which_only_describe_an_instrument_that_is_named(later, named, symbol):
    named = named if named.startswith("55=") else f"55=[N/A]|{named}"
    assert shown(later.ask("R", f"131=r|146=1|{named}"), 35, 55) == [f"35=AI 55={symbol}", f"35=R 55={symbol}"]
    assert shown(later.ask("s", f"{CROSS}|{named}"), 35, 55, 38) == [f"35={each} 55={symbol} 38=5" for each in "88R"]
    later.venue.advance(60)
    assert shown([each for each in later.sync() if each[442] == "3"], 55, 32) == [f"55={symbol} 32=5"] * 2


def test_a_cross_or_an_rfq_with_legs_of_other_contracts_than_it_names_is_refused(later):
    answers = later.ask("s", f"{CROSS}|55={SPREAD}|{FLY_LEGS}") + later.ask("R", f"131=r|146=1|55=SBH27|{FLY_LEGS}")
    assert [each[35] for each in answers if "The legs make" in each[58]] == ["8", "8", "AG"]


@pytest.mark.parametrize("last", ["F", "G", "AC"])
def test_a_label_is_kept_through_changes_that_arrive_together(oms, last):
    order(oms, f"55=mine|{FLY_LEGS}")
    terms = f"54=1|60={NOW}|38=4"
    rest = {"F": "", "G": "|40=2|44=0", "AC": "|40=2|44=0|555=0"}
    first = oms.encode("G", f"11=b|41=a|55={FLY}|{terms}{rest['G']}")
    oms.feed(first + oms.encode(last, f"11=c|41=b|55=mine|{terms}{rest[last]}"))
    assert shown(oms.sync(), 35, 11) == ["35=8 11=b", "35=8 11=c"]


def test_faults_strike_as_on_any_order(served):
    oms = served.client()
    served.post("faults", session="OMS", kind="refuse-order", count=1)
    assert shown(order(oms, client_id="refused"), 150) == ["150=8"]
    for ask, states in ((lambda: order(oms), "A0"), (lambda: change(oms, "AC", "b", "a", FLY_LEGS), "E5")):
        served.post("faults", session="OMS", kind="hold")
        pending = ask()
        served.request("DELETE", "/v1/faults")
        assert [shown(each, 150) for each in (pending, oms.sync())] == [[f"150={each}"] for each in states]


def test_a_fill_can_beat_a_multileg_replace(served):
    oms = served.client()
    order(oms)
    served.post("faults", session="OMS", kind="fill-on-cancel", type="AC")
    answers = change(oms, "AC", "b", "a", FLY_LEGS)
    assert shown(answers[:1], 39, 442) == ["39=2 442=3"] and answers[-1][58].startswith("TOO_LATE")

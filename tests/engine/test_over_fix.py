"""Each kind of rule, as a user triggers it: over FIX, against the real process."""

from tests.wire import timestamp

OLDER = """
market.hours = "exchange"
rules = {ifus = 2013, conduct = "flag"}
accounts = [{id = "A2", pre_execution_consent = false}]
"""


def seen(messages, *tags):
    return [tuple(message.get(tag) for tag in tags) for message in messages if message[35] == "8"]


def codes(messages):
    return [message[58].partition(":")[0] for message in messages if 58 in message]


def findings(served):
    return [(each["code"], each["kind"]) for each in served.get("findings")["findings"]]


def test_a_better_offer_breaks_up_a_cross(served):
    broker, maker = served.client("BROKER"), served.client("MAKER")
    broker.cross("X", 100, "20.00")
    assert [(rfq[35], rfq[55], rfq[38], rfq.get(44)) for rfq in maker.sync()] == [("R", "SBH27", "100", None)]
    maker.order("M", 2, 30, "19.98")
    assert codes(broker.order("P", 2, 1, "19.97")) == ["WINDOW_IMPROVEMENT"]
    assert codes(broker.cross("Y", 1, "20.00")) == ["CROSS_PENDING"] * 2
    served.post("clock/advance", seconds=5)
    assert seen(broker.sync(), 11, 150, 32, 31) == [
        ("X.B", "F", "30", "19.98"),
        ("X.B", "F", "70", "20.00"),
        ("X.S", "F", "70", "20.00"),
        ("X.S", "4", None, None),
    ]


def test_ifeu_methods_fair_value_and_declared_pairs(served):
    oms = served.client()
    served.post("settlements", symbol="RH27", price="95.00", day="previous")
    refusals = [codes(oms.cross("X", 1, "70.00", symbol))[0] for symbol in ("BH27", "ATWH27", "RH27")]
    assert refusals == ["CROSS_NOT_ALLOWED", "CROSS_NOT_OVER_FIX", "FAIR_VALUE"]
    oms.order("B", 1, 1, "70.00", "BH27", "583=L|528=P")
    assert codes(oms.order("S", 2, 1, "70.00", "BH27", "583=L")) == ["EXPOSURE_TOO_SHORT"]
    served.post("clock/advance", seconds=30)
    assert codes(oms.order("S", 2, 1, "70.00", "BH27", "583=L|582=4")) == ["CUSTOMER_NOT_FIRST"]
    served.post("clock/advance", seconds=1)
    assert codes(oms.order("S", 2, 1, "70.00", "BH27", "583=L")) == ["EXPOSURE_TOO_LONG"]


def test_flag_mode_under_the_2013_rules(configured):
    served = configured(OLDER)
    oms = served.client()
    assert seen(oms.cross("X", 1, "0.50", "SBH27.C20.00"), 150) == [("0",), ("0",)]
    assert [message[35] for message in oms.ask("R", "131=Q|146=1|55=CCH27")] == ["AI", "R"]
    oms.order("B", 1, 1, "20.00", extra="583=L|528=A")
    assert seen(oms.order("S", 2, 1, "20.00", extra="583=L|528=P"), 150) == [("0",), ("F",), ("F",)]
    violations = [(code, "violation") for code in ("NO_CONSENT", "WINDOW_RFQ", "CROSSING_ORDER_REQUIRED")]
    assert findings(served) == [*violations, ("CUSTOMER_CROSS", "review")]
    served.post("clock/advance", seconds=14.999)
    assert oms.sync() == []
    served.post("clock/advance", seconds=0.001)
    assert seen(oms.sync(), 150) == [("F",), ("F",)]


def test_a_trading_day_from_the_pre_open_to_the_close(configured):
    served = configured(OLDER)
    oms = served.client()
    served.post("clock/advance", to="2027-01-05T08:00:00Z")
    oms.order("B", 1, 2, "20.05")
    assert seen(oms.order("S", 2, 1, "20.00"), 150) == [("0",)]
    oms.order("T", 1, 1, "0.02", "SBH27.TAS")
    served.post("orders", symbol="SBH27.TAS", side="sell", quantity=1, price="0.02")
    served.post("clock/advance", to="2027-01-05T18:00:00Z")
    assert seen(oms.sync(), 11, 150, 31) == [
        ("S", "F", "20.00"),
        ("B", "F", "20.00"),
        ("T", "F", "0.02"),
        ("T", "G", "20.02"),
        ("B", "4", None),
    ]
    assert codes(oms.order("late", 1, 1, "20.00") + oms.order("late", 1, 1, "0", "SBH27.TAS")) == [
        "MARKET_CLOSED",
        "TAS_CLOSED",
    ]


def test_a_users_rulebook_is_cited_in_its_own_words(configured):
    config = 'rules.ifus = "own"\nrulebooks.own = {title = "Règles 東京", methods = [{two_orders = true}]}'
    text = configured(config).client().cross("X", 1, "20.00")[0][58]
    assert text.encode("latin-1").decode().endswith("(Règles 東京)")


def test_a_tas_spreads_legs_get_final_prices(served):
    oms = served.client()
    served.post("orders", symbol="SBH27-SBK27.TAS", side="sell", quantity=1, price="0.02")
    fills = oms.order("T", 1, 1, "0.02", "SBH27-SBK27.TAS")[1:]
    served.post("settlements", symbol="SBH27", price="20.00")
    served.post("settlements", symbol="SBK27", price="19.50")
    assert seen(oms.sync(), 150, 55, 54, 31, 19) == [
        ("G", "SBH27", "1", "20.00", fills[1][17]),
        ("G", "SBK27", "2", "19.52", fills[2][17]),
    ]


def test_reserve_pro_rata_stops_and_self_trade_prevention(served):
    oms, taker = served.client(), served.client("TAKER")
    oms.order("R", 2, 500, "97.500", "IH27", "111=100|9821=7")
    oms.order("S", 2, 100, "97.500", "IH27")
    taker.ask("D", f"11=T|55=IH27|54=1|60={timestamp()}|38=7|40=3|99=97.500")
    fills = seen(taker.order("B", 1, 100, "97.500", "IH27")[1:], 11, 32)
    assert [each for each in fills if each[1]] == [("B", "75"), ("B", "25"), ("T", "4"), ("T", "3")]
    assert codes(taker.order("own", 1, 50, "97.500", "IH27", "9821=7")) == ["SELF_TRADE"]


def test_a_correction_and_a_bust_refer_to_the_report_before(served):
    oms = served.client()
    served.post("orders", symbol="SBH27", side="sell", quantity=5, price="20.00")
    fill = oms.order("B", 1, 5, "20.00")[1]
    served.post("trades/1/correct", price="20.01")
    served.post("trades/1/bust")
    corrected, busted = oms.sync()
    assert seen([corrected, busted], 150, 19, 14) == [("G", fill[17], "5"), ("H", corrected[17], "0")]


def test_every_name_of_an_instrument_reaches_one_book(served):
    oms = served.client()
    names = [("SBH27", ""), ("SB  FMH0027!", ""), ("1302326", ""), ("SB", "200=202703"), ("SBH27", "201=0|202=0")]
    for number, (symbol, extra) in enumerate(names):
        assert seen(oms.order(number, 1, 1, "20.00", symbol, extra), 150, 55) == [("0", symbol)]
    assert served.get("book?symbol=SBH27")["bids"][0]["quantity"] == len(names)
    oms.order("put", 1, 1, "0.50", "SB", "200=202703|201=0|202=19.5")
    assert served.get("book?symbol=SBH27.P19.50")["bids"][0]["quantity"] == 1

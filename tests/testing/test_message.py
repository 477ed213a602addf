from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
import simplefix

from crossgate.testing import Message
from crossgate.testing._fields import known
from crossgate.testing._speech import Speech

CROSS = (
    "8=FIX.4.4|9=0|35=s|43=N|548=X1|549=2|552=2|54=1|11=B|453=2|448=P1|452=1|448=P2|452=3|38=10|"
    "54=2|11=S|75=20270104|38=10|55=SBH27|60=20270104-15:00:00.250|44=20.10|9999=Zoë|10=000|"
)


def test_fields_come_back_as_the_type_that_fix_gives_them():
    cross = Message.parse(CROSS)
    assert isinstance(cross, simplefix.FixMessage)
    assert (cross.type, cross.name, cross.get(44), cross.text("Price")) == ("s", "NewOrderCross", b"20.10", "20.10")
    assert (cross.Price, cross.CrossType, cross.PossDupFlag) == (Decimal("20.1"), 2, False)
    assert (cross.TransactTime, cross.TradeDate) == (datetime(2027, 1, 4, 15, 0, 0, 250_000, UTC), date(2027, 1, 4))
    assert (cross.value(9999), cross.value("Text"), cross.label("Side")) == ("Zoë", None, "buy")


def test_groups_nest_and_end_where_the_standard_says():
    buy, sell = Message.parse(CROSS).group("NoSides")
    assert (buy.ClOrdID, buy.OrderQty, sell.label(54), sell.value("Symbol")) == ("B", 10, "sell", None)
    assert [party.PartyID for party in buy.group("NoPartyIDs")] == ["P1", "P2"]
    assert sell.group(453) == []


def test_a_wrong_name_says_what_is_wrong():
    cross = Message.parse(CROSS)
    with pytest.raises(AttributeError, match="did you mean ClOrdID"):
        _ = cross.ClOrdId
    with pytest.raises(AttributeError, match="LastPx is not in <NewOrderCross"):
        _ = cross.LastPx
    with pytest.raises(ValueError, match=r"Price\(44\) is not a group of NewOrderCross"):
        cross.group("Price")
    with pytest.raises(ValueError, match="not a FIX message"):
        Message.parse("hello")


def test_a_data_field_may_hold_the_separator_and_a_password_is_not_shown():
    logon = Message.parse(b"8=FIX.4.2\x0135=A\x0195=5\x0196=ab\x01cd\x01108=30\x01")
    assert (logon.RawData, logon.HeartBtInt) == ("ab\x01cd", 30)
    assert repr(logon) == "<Logon 8=FIX.4.2|35=A|95=5|96=***|108=30>"


def test_the_quick_reading_of_a_frame_is_the_plain_one():
    speech = Speech(known("FIX.4.4"))
    bodies = ["58=a=b|58=|", "95=6|96=a|58=b|", "058=a|", "9999=Zoë|35=9|", "58|", "=a|", "x=a|", "58=a||"]
    for body in bodies * 2:  # the second time, its tags have been seen
        frame = f"8=FIX.4.4|9=0|35=8|{body}10=000|".replace("|", "\x01").encode()
        try:
            plain = Message._read(frame.decode("latin-1"), speech)
        except ValueError:
            with pytest.raises(ValueError, match="not a FIX message"):
                Message._read_frame(frame, speech)
        else:
            assert vars(Message._read_frame(frame, speech)) == vars(plain)
    assert speech.plain_tags == {b"8", b"9", b"35", b"58", b"95", b"9999", b"10"}

from hypothesis import given
from hypothesis import strategies as st

from crossgate.fix.decoding import decode
from tests.wire import frame

CROSS = "35=s|49=A|56=B|34=2|548=X|552=2|54=1|11=B1|453=1|448=P|447=D|452=3|38=5|54=2|11=S1|38=5|55=SBH27|44=20.00"


def test_fields_have_names_and_groups_nest():
    message = decode(frame("FIX.4.4", CROSS))
    assert (message.begin_string, message.type, message.name) == ("FIX.4.4", "s", "NewOrderCross")
    assert [each.tag for each in message.fields] == [8, 9, 35, 49, 56, 34, 548, 552, 55, 44, 10]
    buy, sell = message.fields[7].entries
    assert [(each.name, each.value, each.label) for each in sell[:2]] == [("Side", "2", "sell"), ("ClOrdID", "S1", "")]
    assert [[each.tag for each in entry] for entry in buy[2].entries] == [[448, 447, 452]]
    assert message.get(448) == "P"
    assert message.text == frame("FIX.4.4", CROSS).decode().replace("\x01", "|")


def test_what_is_wrong_is_kept_as_it_came():
    message = decode(b"8=FIX.9\x0135=s\x01junk\x01552=9\x0111=B1\x0111=S1\x0177777=x\x0158=caf\xc3\xa9")
    assert message.text == "8=FIX.9|35=s|junk|552=9|11=B1|11=S1|77777=x|58=café|"
    assert len(message.fields[3].entries) == 2
    assert [each.name for each in message.fields[-2:]] == ["", "Text"]


def test_data_may_hold_soh_and_passwords_are_hidden():
    message = decode(frame("FIX.4.2", "35=A|95=3|96=a|b|554=secret|354=3|355=x|y"))
    assert [message.get(tag) for tag in (96, 554, 355)] == ["***", "***", "x\x01y"]


@given(st.lists(st.sampled_from([*CROSS.split("|"), "8=FIX.4.2", "=", "x", "-1=2", "354=9", "\xff"])))
def test_no_piece_is_lost_or_moved(pieces):
    assert decode("".join(f"{each}\x01" for each in pieces).encode("latin-1")).text.split("|")[:-1] == pieces

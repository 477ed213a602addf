import gzip
import random
import re

import pytest

from crossgate.logs.reader import LogReader
from tests.processes import crossgate
from tests.wire import frame

CROSS = frame(
    "FIX.4.4", "35=s|49=OMS|56=X|548=X1|552=2|54=1|11=B|453=1|448=P|452=3|38=5|54=2|11=S|38=5|55=SBH27|9999=z"
).decode()


def decode(data, *flags):
    result = crossgate("decode", *flags, input=data)
    return result.returncode, result.stdout.decode(), result.stderr.decode()


def found(text):
    return [(each.prefix, each.frame.decode("latin-1"), each.flaw) for each in LogReader().read(text.split("\n"))]


@pytest.mark.parametrize("separator", ["\x01", "|", "^A", "\\x01", "\\u0001", "\\001", "<SOH>", " | ", ";", " ", "\t"])
@pytest.mark.parametrize("prefix", ["", "20270104-15:00:00.123 :", "[id=38] INFO <FIX.4.4:OMS->X, incoming> ("])
def test_any_separator_and_prefix_give_the_same_message(separator, prefix):
    assert found(f"{prefix}{CROSS.replace(chr(1), separator)})\r") == [(prefix, CROSS, "")]


def test_a_value_may_hold_the_separator_or_a_line_break():
    piped, broken = (frame("FIX.4.2", "35=5|58=a!b").replace(b"!", each).decode() for each in (b"|", b"\n"))
    assert found(piped.replace("\x01", "|"))[0][1] == piped
    assert [each[1] for each in found(f"{broken}\n{CROSS}{CROSS}")] == [broken, CROSS, CROSS]


def test_what_an_engine_would_drop_is_shown_and_marked():
    log = [CROSS[:60], CROSS.replace("SBH27", "SBK27"), CROSS.replace("X1", "X"), "sent 35=D|11=A|"]
    assert [flaw[:22] for _, _, flaw in found("\n".join(log))] == [
        "it ends before CheckSu",
        "CheckSum(10) should be",
        "BodyLength(9) is wrong",
        "it has no BeginString(",
    ]


def test_groups_are_indented_with_names_and_labels():
    code, out, err = decode(f"starting\n09:00 {CROSS}\n".encode())
    assert (code, err) == (0, "crossgate: lines with no FIX message in standard input: 1.\n")
    assert out.splitlines()[0] == "09:00 OMS -> X NewOrderCross"
    assert out.splitlines()[8:16] == [
        "    54  - Side                       1 (buy)",
        "    11    ClOrdID                    B",
        "   453    NoPartyIDs                 1",
        "   448    - PartyID                  P",
        "   452      PartyRole                3 (client_id)",
        "    38    OrderQty                   5",
        "    54  - Side                       2 (sell)",
        "    11    ClOrdID                    S",
    ]


@pytest.mark.parametrize("save", [lambda text: text.encode("utf-16"), lambda text: gzip.compress(text.encode())])
def test_a_file_is_read_as_it_was_saved_and_its_passwords_are_hidden(tmp_path, save):
    logon = frame("FIX.4.4", "35=A|49=OMS|56=X|553=Zo\xc3\xab\x1b|554=secret").decode()
    (path := tmp_path / "fix.log").write_bytes(save(logon + "\r\n"))
    assert decode(b"", "--brief", path) == (0, "OMS -> X Logon Username=Zoë\\x1b Password=***\n", "")


def test_nothing_to_decode_is_an_error(tmp_path):
    assert decode(b"hello\n")[::2] == (
        1,
        "crossgate: No FIX message is in standard input. One starts like 8=FIX.4.4, and then SOH, | or ^A.\n",
    )
    assert decode(b"", tmp_path)[::2] == (2, f"crossgate: Cannot read {tmp_path}: Is a directory.\n")


def dictionary_file(folder, members):
    (path := folder / "venue.xml").write_text(
        f'<fix major="4" minor="1">\n<messages><message name="Cross" msgtype="s">\n{members}</message></messages>\n'
        '<fields><field number="9999" name="Desk" type="CHAR"><value enum="z" description="ZURICH"/></field></fields>'
        "</fix>"
    )
    return path


def test_a_dictionary_names_a_venues_tags_and_its_flaws_are_told_briefly(tmp_path):
    path = dictionary_file(tmp_path, '<field name="Lost"/>\n' * 7)
    code, out, err = decode(CROSS.encode(), "--brief", "--dictionary", path)
    assert code == 0 and out.startswith("OMS -> X Cross CrossID=X1") and out.endswith("Symbol=SBH27 Desk=zurich\n")
    assert err.splitlines()[4:] == [
        f"crossgate: {path}: line 7: the field 'Lost' is not among the <fields>, and is left out.",
        f"crossgate: {path}: more harmless flaws: 2.",
    ]


def test_a_dictionary_that_cannot_be_used_stops_the_command(tmp_path):
    path = dictionary_file(tmp_path, '<field name="Lost" required="Y"/>')
    problem = f"crossgate: {path}: line 3: the field 'Lost' is not among the <fields>, yet it is required.\n"
    assert decode(CROSS.encode(), "--dictionary", path) == (2, "", problem)
    assert decode(CROSS.encode(), "--dictionary", tmp_path) == (
        2,
        "",
        f"crossgate: Cannot read {tmp_path}: Is a directory.\n",
    )


LOGON = frame("FIX.4.4", "35=A|49=OMS|56=X|553=a user|554=hunter2|98=0|108=30").decode()


@pytest.mark.parametrize("separator", ["\\u{1}", "\xef\xbf\xbd", "%01", "<0x01>", "?", "\n", "\x01 "])
def test_other_spellings_of_soh(separator):
    assert found(CROSS.replace("\x01", separator)) == [("", CROSS, "")]


@pytest.mark.parametrize("separator", ["|", "^A", "\x01"])
def test_spaces_round_the_separator_may_vary(separator):
    chance = random.Random(1)
    for _ in range(20):
        text = re.sub("\x01", lambda _: " " * chance.randrange(3) + separator + " " * chance.randrange(3), LOGON)
        assert found(text) == [("", LOGON, "")]


@pytest.mark.parametrize("separator", ["|", "\x01", "^A"])
@pytest.mark.parametrize("indent", ["", "   "])
def test_a_message_may_be_wrapped_anywhere(separator, indent):
    text = f"IN {LOGON}".replace("\x01", separator)
    for at in range(len("IN 8=F"), len(text) - len(separator)):
        wrapped = f"{text[:at]}\n{indent}{text[at:]}\n{CROSS}"
        if not (indent and text[at] == " "):
            assert found(wrapped) == [("IN", LOGON, ""), ("", CROSS, "")], wrapped


def test_a_message_that_is_cut_short_does_not_take_the_lines_after_it():
    reader = LogReader()
    first, second = reader.read(["8=FIX.4.4|9=99|35=D|11=A", "an error", "and its cause", CROSS])
    assert (first.frame[-5:], second.line, reader.other_lines) == (b"11=A\x01", 4, 2)


@pytest.mark.parametrize("separator", ["|", "\x01"])
@pytest.mark.parametrize("length", [0, 3], ids=["right", "wrong"])
def test_a_message_inside_a_data_field_stays_there(separator, length):
    held = f"<RTRF>{LOGON}</RTRF>"
    outer = frame("FIX.4.2", f"35=n|49=X|56=OMS|212={len(held) + length}|213={held}").decode()
    outer = outer.replace("49=X", "49=XY") if length else outer
    _, out, _ = decode((outer + CROSS).replace("\x01", separator).encode(), "--brief")
    first, second = out.splitlines()
    assert "XmlData=<RTRF>8=FIX.4.4" in first and " Username" not in first and "hunter2" not in out
    assert ("!" in first) == bool(length) and "NewOrderCross" in second


@pytest.mark.parametrize("before", ["", CROSS + "\n"])
def test_lost_separators_are_named_and_show_no_password(before):
    code, out, err = decode((before + LOGON.replace("\x01", "")).encode())
    assert "separators between the fields are lost" in err and "hunter2" not in out and code == (0 if before else 1)


@pytest.mark.parametrize("entry", ["448={}|7001=x|452=3", "448={}|452=3|7001=x", "7001=x|448={}|452=3"])
def test_a_group_may_hold_a_private_tag(entry):
    text = frame("FIX.4.4", f"35=D|11=A|453=2|{entry.format('P')}|{entry.format('Q')}|7002=y|55=SBH27")
    entries = re.findall(r"\[(.*?)\]", out := decode(text, "--brief")[1])
    assert [len(each.split()) for each in entries] == [3, 3] and out.endswith("] 7002=y Symbol=SBH27\n")


def test_a_tag_of_another_version_has_its_name():
    assert "ExecTransType=new Rule80A" in decode(frame("FIX.4.4", "35=8|20=0|47=A"), "--brief")[1]

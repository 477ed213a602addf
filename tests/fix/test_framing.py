from random import Random

import pytest

from crossgate.fix import framing
from crossgate.fix.framing import LONGEST_FRAME, Framer, Garbled
from tests.wire import frame

ONE, TWO = frame("FIX.4.4", "35=0|34=1"), frame("FIXT.1.1", "35=1|34=2|112=8=FIX.4.4")


def fed(data, size):
    framer = Framer()
    return [item for start in range(0, len(data), size) for item in framer.feed(data[start : start + size])]


def frames(items):
    return [item for item in items if not isinstance(item, Garbled)]


@pytest.mark.parametrize("size", [1, 2, 7, 1000])
def test_frames_come_whole_however_the_bytes_are_cut(size):
    assert fed(ONE + TWO + ONE, size) == [ONE, TWO, ONE]


def test_a_frame_comes_with_its_last_byte_and_not_before():
    framer = Framer()
    assert [list(framer.feed(bytes([byte]))) for byte in ONE] == [[]] * (len(ONE) - 1) + [[ONE]]


@pytest.mark.parametrize("size", [1, 1000])
@pytest.mark.parametrize(
    ("bad", "why"),
    [
        (b"\r\n", "does not start with BeginString(8)"),
        (b"8=FIX.4.4\x0135=0\x01", "does not start with BeginString(8)"),
        (b"8=FIX.4.4\x019=" + b"1" * 6000 + b"\x01", "does not start with BeginString(8)"),
        (ONE[:-4] + b"999\x01", f"CheckSum(10) should be {ONE[-4:-1].decode()}"),
        (ONE.replace(b"9=10", b"9=4"), "BodyLength(9) is wrong"),
    ],
    ids=["newline", "no-length", "endless-length", "checksum", "short-length"],
)
def test_what_is_garbled_is_explained_and_the_next_frame_is_read(bad, why, size):
    *garbled, good = fed(bad + TWO, size)
    assert good == TWO
    assert all(why in each.why for each in garbled)
    assert b"".join(each.data for each in garbled) == bad


def test_a_length_that_is_too_long_costs_the_frame_that_it_runs_into():
    assert frames(fed(ONE.replace(b"9=10", b"9=20") + ONE + TWO, 1)) == [TWO]


def test_the_longest_frame_is_read_and_a_longer_one_is_refused_from_its_first_bytes():
    room = LONGEST_FRAME - len(frame("FIX.4.4", "35=0|58=" + "x" * 10_000)) + 10_000
    longest, longer = (frame("FIX.4.4", "35=0|58=" + "x" * length) for length in (room, room + 1))
    assert len(longest) == 64 * 1024
    assert fed(longest, 1000) == [longest]
    assert [item.oversized for item in Framer().feed(longer[:20])] == [True]


def test_a_frame_that_never_reaches_a_checksum_is_refused_at_the_limit():
    assert [item.oversized for item in fed(b"8=FIX.4.4\x019=5\x01" + b"x" * LONGEST_FRAME, 999)] == [True]


def test_the_quick_checksum_is_the_sum_of_the_bytes_at_every_length():
    random = Random(1)
    for length in range(600):
        for alphabet in ("\x7f", "\xff", "az\xe9~"):
            body = "35=0|58=" + "".join(random.choices(alphabet, k=length))
            assert framing.encode("FIX.4.4", body.replace("|", "\x01") + "\x01") == frame("FIX.4.4", body)


def test_passwords_are_hidden_and_other_tags_are_not():
    assert framing.hide_passwords("554=a\x0196=b\x011554=c\x01925=d") == "554=***\x0196=***\x011554=c\x01925=***"


@pytest.mark.parametrize("version", ["FIX.4.4", "FIXT.1.1"])
def test_a_sessions_encoder_is_the_plain_one_at_every_length(version):
    for body in (letter * length for length in range(600) for letter in "\x7f\xff\u20ac"):
        assert framing.encoder(version)(body) == framing.encode(version, body)


@pytest.mark.parametrize("length", [5, 200, 480, 490, 700])
def test_a_framer_that_has_seen_a_head_finds_the_same_damage_as_one_that_has_not(length):
    random, sound = Random(length), frame("FIX.4.4", f"35=D|58={'~' * length}")
    for _ in range(300):
        place, practised = random.choice([random.randrange(len(sound)), -random.randint(2, 9)]), Framer()
        data = sound[:place] + random.choice([b"", b"\x01", b"7", b"\xfe", b"10"]) + sound[place + 1 :] + sound * 2
        data = data[: random.choice([len(data), len(data) - 1, len(sound)])]
        assert list(practised.feed(sound)) == [sound]
        assert list(practised.feed(data)) == list(Framer().feed(data))

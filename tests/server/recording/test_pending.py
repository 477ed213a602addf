"""A turn's lines are encoded together, and come out as they would one at a time."""

from types import SimpleNamespace

import pytest

from crossgate.server.recording import lines, pending
from crossgate_engine.events import Traded
from tests.socketless import BUY, SELL, Venue


class Named(SimpleNamespace):
    __hash__ = object.__hash__


def parts(text, name="OMS"):
    frame, session = b"35=8\x01" + text + b"\x01", Named(name=name)
    one, other = pending.Starts(1, "from")[session], pending.Starts(2, "to")[session]
    return [one, frame, pending.END, b'{"at": 1}\n', b"", b"", other, frame, pending.END]


def test_any_byte_of_a_frame_or_a_name_is_written_as_json_has_it():
    for byte in range(256):
        for text, name in ((b"58=" + bytes([byte]), "OMS"), (b"58=x", chr(byte))):
            fix = lines.frame_text(b"35=8\x01" + text + b"\x01")
            plain = [{"at": 1, "from": name, "fix": fix}, {"at": 1}, {"at": 2, "to": name, "fix": fix}]
            assert pending.encode(parts(text, name)) == b"".join(map(lines.encode, plain))


@pytest.mark.parametrize(("field", "count"), [(b"43=Y", 2), (b"97=Y", 2), (b"797=Y", 3), (b"97=N", 3)])
def test_what_the_exchange_sends_again_is_left_out(field, count):
    assert len(pending.encode(parts(field)).splitlines()) == count


def test_ordinary_frames_take_the_short_cut(monkeypatch):
    monkeypatch.delattr(pending, "_encode_one")
    assert pending.encode(parts(b"797=Y")).endswith(b'{"at": 2, "to": "OMS", "fix": "35=8|797=Y|"}\n')


def test_a_trades_line_is_its_event_line():
    venue = Venue()
    venue.rest(BUY, 3, "-0.05", "SBH27-SBK27")
    (traded,) = [each for each in venue.rest(SELL, 2, "-0.06", "SBH27-SBK27") if type(each) is Traded]
    assert lines.trade_line(7, traded) == lines.encode({"at": 7, **lines.event_line(traded)})

"""One turn's lines, which are encoded together at its end.

Nearly all are frames with nothing in them that JSON escapes. Those need only be joined, which takes a tenth of the time
that `lines.encode` does. So each line is kept as three parts: its start, its frame and `END`; or for a line with no
frame, all of it and two empty parts.
"""

import json
import re

from crossgate.fix.session import Session

from . import lines

END = b'"}\n'
_IS_SENT_AGAIN = re.compile(rb"Y\x01(?:(?<=\x0143=Y\x01)|(?<=\x0197=Y\x01))").search  # PossDupFlag or PossResend
_ODD = 0  # what the table makes of a byte that needs more care
_PLAIN = {byte: byte for byte in range(32, 127) if byte not in b"\\|"} | {1: ord("|"), 10: 10}
_AS_TEXT = bytes(_PLAIN.get(byte, _ODD) for byte in range(256))


class Starts(dict[Session, bytes]):
    """Of the lines at one time that are "from" each session, or "to" it."""

    def __init__(self, at_ns: int, way: str) -> None:
        self.at_ns, self._way = at_ns, way

    def __missing__(self, session: Session) -> bytes:
        self[session] = lines.encode({"at": self.at_ns, self._way: session.name, "fix": ""}).removesuffix(END)
        return self[session]


def encode(parts: list[bytes]) -> bytes:
    """A message that the exchange sends again is no result, and is left out."""
    frames, text = b"".join(parts[1::3]), b"".join(parts).translate(_AS_TEXT)
    # A search for one byte is much quicker than for several.
    if not (_ODD in text or b'"' in frames or b"\n" in frames or (b"Y" in frames and _IS_SENT_AGAIN(frames))):
        return text
    return b"".join(map(_encode_one, parts[::3], parts[1::3]))


def _encode_one(start: bytes, frame: bytes) -> bytes:
    if not frame:
        return start
    if _IS_SENT_AGAIN(frame) and "to" in json.loads(start + END):
        return b""
    return start + json.dumps(lines.frame_text(frame))[1:-1].encode() + END

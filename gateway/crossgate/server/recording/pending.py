"""One turn's lines, which are encoded together at its end.

Nearly all are frames with nothing in them that JSON escapes. Those need only be joined, which takes a tenth of the time
that `lines.encode` does.
"""

import re
from typing import Any

from crossgate.fix.session import Session

from . import lines

END = b'"}\n'
Start = tuple[int, str, Session]  # of a frame's line: the time, "from" or "to", and the session
_IS_SENT_AGAIN = re.compile(rb"Y\x01(?:(?<=\x0143=Y\x01)|(?<=\x0197=Y\x01))").search  # PossDupFlag or PossResend
_ODD = 0  # what the table makes of a byte that needs more care
_AS_TEXT = bytes(byte if 32 <= byte < 127 and byte not in b"\\|" else _ODD for byte in range(256))
_AS_TEXT = _AS_TEXT[:1] + b"|" + _AS_TEXT[2:10] + b"\n" + _AS_TEXT[11:]


class _Starts(dict[Start | bytes, bytes]):
    def __missing__(self, start: Start | bytes) -> bytes:
        self[start] = start if isinstance(start, bytes) else _plain(start, b"").removesuffix(END)
        return self[start]


def encode(parts: list[Any]) -> bytes:
    """There are three for each line: a `Start`, its frame and `END`; or any other line, encoded, and two empty ones."""
    frames, quick = b"".join(parts[1::3]), parts.copy()
    quick[::3] = map(_Starts().__getitem__, parts[::3])
    text = b"".join(quick).translate(_AS_TEXT)
    # A search for one byte is much quicker than for several.
    if _ODD in text or b'"' in frames or b"\n" in frames or (b"Y" in frames and _IS_SENT_AGAIN(frames)):
        return encode_plainly(parts)
    return text


def encode_plainly(parts: list[Any]) -> bytes:
    """A message that the exchange sends again is no result, and is left out."""
    return b"".join(
        start if isinstance(start, bytes) else _plain(start, frame)
        for start, frame in zip(parts[::3], parts[1::3], strict=True)
        if not (frame and start[1] == "to" and _IS_SENT_AGAIN(frame))
    )


def _plain(start: Start, frame: bytes) -> bytes:
    at_ns, way, session = start
    return lines.encode({"at": at_ns, way: session.name, "fix": lines.frame_text(frame)})

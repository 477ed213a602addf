"""Cuts a stream of bytes into frames, and wraps a body as one."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import final
from zlib import adler32

from . import tags

LONGEST_FRAME = 64 * 1024
_HEAD = re.compile(rb"8=FIX[^\x01]{1,8}\x019=([0-9]{1,12})\x01")
_PART_OF_HEAD = re.compile(rb"8(?:=(?:F(?:I(?:X[^\x01]{0,8}(?:\x01(?:9(?:=[0-9]{0,12})?)?)?)?)?)?)?\Z")
_PRINTED_HEAD = re.compile(rb"8=FIXT?\.[0-9]\.[0-9]([^\x01]{1,8}?)9=[0-9]")  # as a log shows a message
_CHECKSUM_FIELD = re.compile(rb"\x0110=[^\x01]*\x01")
_TRAILERS = [b"10=%03d\x01" % total for total in range(256)]
# Adler-32 starts as one plus the sum of the bytes, and is ten times as fast as sum(). Its modulus,
# 65521, is out of reach of this many bytes.
_BY_ADLER, _LONGEST_SUM, _LONGEST_ASCII_SUM = _TRAILERS[-1:] + _TRAILERS[:-1], 256, 515
# By the end of a sound frame, what Adler-32 leaves in its last byte for all of that frame.
_WHOLE_SUMS = {b"\x01" + trailer: (1 + total + sum(trailer)) & 255 for total, trailer in enumerate(_TRAILERS)}
_HEAD_BYTES, _MOST_SIZES = len("8=FIXT.1.1|9=123|"), 500
SECRET_TAGS = {tags.RawData, tags.Password, tags.NewPassword, tags.EncryptedPassword, tags.EncryptedNewPassword}
_SECRET = re.compile(rf"(?<![0-9])({'|'.join(map(str, SECRET_TAGS))}) ?=[^\x01]+")


@final
@dataclass(frozen=True, slots=True)
class Garbled:
    """Input that was dropped. After an oversized frame, nothing more can be read."""

    why: str
    data: bytes
    oversized: bool = False


def _trailer(data: bytes) -> bytes:
    is_short = len(data) <= (_LONGEST_ASCII_SUM if data.isascii() else _LONGEST_SUM)
    return _BY_ADLER[adler32(data) & 255] if is_short else _TRAILERS[sum(data) & 255]


def encode(begin_string: str, body: str) -> bytes:
    """`body` runs from MsgType(35) through the SOH before CheckSum(10)."""
    data = f"8={begin_string}\x019={len(body)}\x01{body}".encode("latin-1", "replace")
    return data + _trailer(data)


@lru_cache(16)
def encoder(begin_string: str) -> Callable[[str], bytes]:
    """It is as `encode`, and much quicker for a body that is short and ASCII, as nearly all are."""
    longest = _LONGEST_ASCII_SUM - len(f"8={begin_string}|9=123|")
    heads = [f"8={begin_string}\x019={length}\x01".encode("latin-1") for length in range(longest)]

    def quickly(body: str) -> bytes:
        if (length := len(body)) < longest and body.isascii():
            data = heads[length] + body.encode()
            return data + _BY_ADLER[adler32(data) & 255]
        return encode(begin_string, body)

    return quickly


def body_of(text: str) -> str:
    """The inverse of `encode`."""
    return text[text.index("\x0135=") + 1 : -len("10=000\x01")]


def frame_length(start: bytes) -> int:
    """The length of a frame, from its first bytes; 0 if they are not the start of one."""
    head = _HEAD.match(start)
    return head.end() + int(head[1]) + len(_TRAILERS[0]) if head else 0


def is_whole(frame: bytes) -> bool:
    return len(frame) > 7 and frame[-7:] == _trailer(frame[:-7])


def hide_passwords(text: str) -> str:
    return _SECRET.sub(r"\1=***", text)


class Framer:
    """Cuts one stream into frames, and keeps an unfinished one for the next read."""

    def __init__(self) -> None:
        self._rest = b""
        self._sizes: dict[bytes, int] = {}  # of the sound frames that started with these bytes

    def feed(self, data: bytes) -> Iterator[bytes | Garbled]:
        """Yields each frame whose length and checksum are right, and a note of all that is not."""
        buffer, start = self._rest + data, 0
        size, sizes = len(buffer), self._sizes if buffer.isascii() else {}
        self._rest = b""
        while start < size:
            # A head that has been seen before gives the length, so only the CheckSum is left to check.
            end = start + sizes.get(buffer[start : start + _HEAD_BYTES], 0)
            frame = buffer[start:end]
            if end <= size and _WHOLE_SUMS.get(frame[-8:]) == adler32(frame) & 255:
                yield frame
                start = end
                continue
            head = _HEAD.match(buffer, start)
            if head is None:
                resume = _HEAD.search(buffer, start) or _PART_OF_HEAD.search(buffer, start)
                end = resume.start() if resume else size
                if end == start:
                    break
                yield Garbled(_why_no_head(buffer[start:end]), buffer[start:end])
                start = end
                continue
            body_end = head.end() + int(head[1])
            end = body_end + 7
            if end - start > LONGEST_FRAME:
                yield _oversized(buffer[start:])
                return
            if end > size:
                break
            trailer = _trailer(buffer[start:body_end])
            if buffer[body_end:end] == trailer and buffer[body_end - 1] == 1:
                if head.end() - start <= _HEAD_BYTES and end - start <= _LONGEST_ASCII_SUM and len(sizes) < _MOST_SIZES:
                    sizes[buffer[start : start + _HEAD_BYTES]] = end - start
                yield buffer[start:end]
            elif found := _CHECKSUM_FIELD.search(buffer, body_end - 1):
                # As other engines do, drop through the first CheckSum that follows the declared length.
                end, right_length = found.end(), found.start() == body_end - 1
                why = f"CheckSum(10) should be {trailer[3:6].decode()}" if right_length else "BodyLength(9) is wrong"
                yield Garbled(why, buffer[start:end])
            elif size - start > LONGEST_FRAME:
                yield _oversized(buffer[start:])
                return
            else:
                break
            start = end
        self._rest = buffer[start:]


def _why_no_head(data: bytes) -> str:
    if printed := _PRINTED_HEAD.search(data):
        return f"its fields are separated by '{printed[1].decode('latin-1')}', where FIX has SOH, the byte 0x01"
    return "it does not start with BeginString(8) and BodyLength(9)"


def _oversized(data: bytes) -> Garbled:
    return Garbled(f"a frame may be {LONGEST_FRAME} bytes long at most", data[:200], oversized=True)

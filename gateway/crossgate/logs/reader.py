"""Finds the FIX messages in a log, whatever wrote it."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from crossgate.fix import framing
from crossgate.fix.formats import to_wire

# SOH itself, and the ways in which terminals, loggers and people write it.
_SPELLINGS = ["\x01", "^A", r"\x01", r"\u0001", r"\001", r"\\u0001", "<SOH>", "[SOH]", "&#x1;", "&#1;", to_wire("␁")]
_SEPARATOR = "|".join([*map(re.escape, _SPELLINGS), r" ?[|;,^~] ?", r"[ \t]", to_wire("¦"), to_wire("☺")])
_START = re.compile(rf"8=FIXT?\.[0-9]\.[0-9](?:SP[0-9])?({_SEPARATOR})(?=[0-9]+=)")
_START_OF_BODY = re.compile(rf"(?<![0-9A-Za-z])35=[0-9A-Za-z]{{1,2}}({_SEPARATOR})(?=[0-9]+=)")


class Found(NamedTuple):
    """A message, and where it was in the log."""

    line: int
    prefix: str  # what stood before it, such as a time
    frame: bytes  # with SOH
    flaw: str  # why a FIX engine would not take it, if it would not


class LogReader:
    """Yields a log's messages, and counts its other lines."""

    def __init__(self) -> None:
        self.other_lines = 0  # that are neither blank nor part of a message

    def read(self, lines: Iterable[str]) -> Iterator[Found]:
        """`lines` have one character for each byte."""
        unfinished, first = "", 0
        for number, line in enumerate(lines, 1):
            line = line.rstrip("\r\n")
            # A Text(58) may hold line breaks; the lines after one belong to the same message.
            if unfinished and not _START.search(line) and len(unfinished) < framing.LONGEST_FRAME:
                line, number = f"{unfinished}\n{line}", first
            elif unfinished:
                yield from self._in_line(first, unfinished)
            starts = list(_START.finditer(line))
            is_open = starts and starts[-1][1] == "\x01" and line.find("\x0110=", starts[-1].start()) < 0
            unfinished, first = (line, number) if is_open else ("", 0)
            if not is_open:
                yield from self._in_line(number, line)
        yield from self._in_line(first, unfinished)

    def _in_line(self, number: int, line: str) -> Iterator[Found]:
        starts = list(_START.finditer(line)) or list(_START_OF_BODY.finditer(line))[:1]
        if not starts and line.strip():
            self.other_lines += 1
        done = 0
        for start, limit in zip(starts, [*(each.start() for each in starts[1:]), len(line)], strict=False):
            separator, prefix = re.escape(start[1]), line[done : start.start()]
            end = re.compile(f"{separator}10=[0-9]+(?:{separator})?").search(line, start.start(), limit)
            done = end.end() if end else limit
            # A separator that no tag follows is part of a value.
            text = re.sub(f"{separator}(?=[0-9]+=|$)", "\x01", line[start.start() : done])
            frame = (text.removesuffix("\x01") + "\x01").encode("latin-1")
            yield Found(number, prefix.strip(), frame, _flaw(frame, has_end=bool(end)))


def _flaw(frame: bytes, has_end: bool) -> str:
    if not frame.startswith(b"8="):
        return "it has no BeginString(8)"
    if not has_end:
        return "it ends before CheckSum(10)"
    first = next(framing.Framer().feed(frame), None)
    return "BodyLength(9) is wrong" if first is None else first.why if isinstance(first, framing.Garbled) else ""

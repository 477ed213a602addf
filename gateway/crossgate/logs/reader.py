"""Finds the FIX messages in a log, whatever wrote it and however it was pasted."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

from crossgate.fix import framing

from . import separators
from .separators import START, START_OF_BODY
from .shapes import Shapes

_PART_OF_START = re.compile(r"(?<![0-9])8=(?:FI?|FIXT?[.0-9]{0,4}[^=]{0,12})?\Z")
_LOST = re.compile(r"8=FIXT?\.[0-9]\.[0-9]9=[0-9]+35=.*?(?=8=FIX|$)")
_MOST_LINES = 1000  # of one message
# How a line break inside a message may have come about: by a wrap, with or without an indent or at a space; or in a
# value. The first that gives the right CheckSum is taken.
_UNWRAPPINGS = ((r"\n[ \t]*", ""), (r"\n", "\n"), (r"\n", ""), (r"\n[ \t]*", " "), (r"\n", "\r\n"))
UNFINISHED = "it ends before CheckSum(10)"
_SIMPLE_FIELDS = re.compile(rb"(?:[0-9]++=[^\x01=]*+\x01)++")
_LENGTH = re.compile(r"8=FIX[^\x01]{4,8}\x019=([0-9]{1,5})\x01")


class PartOfLine(str):
    """As much of a very long line as was read at once."""


class Found(NamedTuple):
    """A message, and where it was in the log."""

    line: int
    prefix: str  # what stood before it, such as a time
    text: str  # with SOH
    flaw: str  # why a FIX engine would not take it, if it would not
    fields: dict[int, str] | None = None  # if reading it has shown them

    @property
    def frame(self) -> bytes:
        return self.text.encode("latin-1")


_found = partial(tuple.__new__, Found)  # quicker than its own constructor


class LogReader:
    """Yields a log's messages, and counts its other lines."""

    def __init__(self) -> None:
        self.other_lines = 0  # that are neither blank nor part of a message
        self.without_separators: list[int] = []  # the numbers of lines whose messages cannot be read for that reason

    def read(self, lines: Iterable[str]) -> Iterator[Found]:
        """`lines` have one character for each byte."""
        unfinished: list[tuple[int, str]] = []
        following, shapes = 1, Shapes()
        for line in lines:
            number, following = following, following + (type(line) is not PartOfLine)
            if not unfinished and (known := shapes.read(line)):
                prefix, text, fields = known
                yield _found((number, _safe(prefix) if "=" in prefix else prefix.strip(), text, "", fields))
                continue
            line = line.rstrip("\r\n")
            if unfinished and not _may_go_on(unfinished, line):
                yield from self._apart(unfinished)
                unfinished = []
            if not unfinished and (found := _plain(number, line, shapes)):
                yield from found
                continue
            unfinished.append((number, line))
            if len(unfinished) == 1 and not _is_open(line):
                yield from self._apart(unfinished)
            elif len(unfinished) == 1 or not (found := _unwrapped(unfinished)):
                continue
            else:
                yield from found
            unfinished = []
        yield from self._apart(unfinished)

    def _apart(self, lines: list[tuple[int, str]]) -> Iterator[Found]:
        for number, line in lines:
            line, lost = _LOST.subn("", line) if "8=FIX" in line else (line, 0)
            found = list(_in_text(number, line))
            if lost:
                self.without_separators.append(number)
            elif line.strip() and not found:
                self.other_lines += 1
            yield from found


def _plain(number: int, line: str, shapes: Shapes) -> list[Found]:
    """The messages of a line, if each is as long as it says. Nearly all are, and this is ten times as fast."""
    if not (first := START.search(line)):
        return []
    separator, prefix = first[1], line[: first.start()]
    text, start, found = line[first.start() :].replace(separator, "\x01") + "\x01", 0, []
    while length := _LENGTH.match(text, start):
        end = length.end() + int(length[1]) + len("10=000\x01")
        frame = text[start:end].encode("latin-1")
        is_whole = framing.is_whole(frame)
        if frame[-8:-4] != b"\x0110=" or not (is_whole or _is_only_edited(frame)):
            break
        found.append(Found(number, _safe(prefix), text[start:end], "" if is_whole else _flaw(frame, True)))
        if (start := text.find("8=F", end)) < 0:
            if len(found) == 1 and is_whole:
                shapes.learn(line, found[0].text, separator)
            return [] if text.endswith("8=\x01") else found
        prefix = text[end:start].replace("\x01", separator)
    return []


def _safe(prefix: str) -> str:
    return (framing.hide_passwords(prefix) if "=" in prefix else prefix).strip()


def _is_only_edited(frame: bytes) -> bool:
    """Whether no other reading of its separators could put its CheckSum right."""
    return bool(_SIMPLE_FIELDS.fullmatch(frame)) and b'""' not in frame


def _is_open(text: str) -> bool:
    """Whether it ends inside a message."""
    is_cut = any(start.re is START and not has_end for start, _, has_end in list(_spans(text))[-1:])
    return is_cut or bool(_PART_OF_START.search(text[-24:]))


def _may_go_on(unfinished: list[tuple[int, str]], line: str) -> bool:
    """A line that starts another message goes on with this one only if it ends this one first."""
    if len(unfinished) >= _MOST_LINES or sum(len(each) for _, each in unfinished) > 2 * framing.LONGEST_FRAME:
        return False
    start = START.search(line)
    before = unfinished[-1][1][-12:] + line[: start.start()] if start else ""
    return not start or bool(separators.end_pattern(start[1]).search(before))


def _unwrapped(lines: list[tuple[int, str]]) -> list[Found]:
    """Nothing while the last message is still open."""
    if "10=" not in "".join(line.strip() for _, line in lines[-3:]):
        return []
    text = "\n".join(line for _, line in lines)
    texts = [re.sub(old, new, text) for old, new in _UNWRAPPINGS]
    readings = [list(_in_text(lines[0][0], each)) for each in texts if not _is_open(each)]
    return min(filter(None, readings), key=_flaws, default=[])


def _flaws(found: list[Found]) -> int:
    """A right length counts for something, where the text has been edited."""
    return sum(2 if each.flaw.startswith("BodyLength") else 1 for each in found if each.flaw)


def _spans(text: str) -> Iterator[tuple[re.Match[str], int, bool]]:
    """Each message's start, where it ends, and whether that is at its CheckSum."""
    start = START.search(text) or START_OF_BODY.search(text)
    while start:
        ends, position = separators.end_pattern(start[1]), start.start(1)
        following = START.search(text, start.end())
        while following and not ends.search(text, position, following.start()):
            if (past := separators.past_inner_message(text, start, following)) is None:
                break
            position, following = past, START.search(text, past)
        limit = following.start() if following else len(text)
        end = ends.search(text, position, limit)
        yield start, end.end() if end else limit, bool(end)
        start = following


def _in_text(number: int, text: str) -> Iterator[Found]:
    done = 0
    for start, end, has_end in _spans(text):
        flaws = {}
        for frame in separators.frames(text[start.start() : end], start[1]):
            flaws[frame] = _flaw(frame, has_end)
            if not flaws[frame]:
                break
        frame = min(flaws, key=lambda each: bool(flaws[each]))
        yield Found(number, _safe(text[done : start.start()]), frame.decode("latin-1"), flaws[frame])
        done = end


def _flaw(frame: bytes, has_end: bool) -> str:
    if not frame.startswith(b"8="):
        return "it has no BeginString(8)"
    if not has_end:
        return UNFINISHED
    first = next(framing.Framer().feed(frame), None)
    return "BodyLength(9) is wrong" if first is None else first.why if isinstance(first, framing.Garbled) else ""

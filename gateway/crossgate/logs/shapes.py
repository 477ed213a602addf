"""Reads a line in one step, once a message with the same tags and separator has been read the long way.

A log has few such shapes, and this is most of what makes an audit quick. A test holds it to the long way.
"""

import re
from collections.abc import Callable
from zlib import adler32

_Shape = tuple[Callable[[str, int], re.Match[str] | None], tuple[int, ...]]
_MOST_SHAPES, _MOST_ALIKE, _MOST_FIELDS = 1000, 12, 100
_TIMES_SEEN = 3  # before a shape is worth compiling
_PLAIN = re.compile(r"8=FIX[^\x01]*\x019=[0-9]+\x01(?:[1-9][0-9]{0,8}=[^\x01]*\x01)+")
_LONGEST_SUM = 515  # of ASCII that `framing` shows Adler-32 to add up
_SUMS = [f"{(total - 1) % 256:03d}" for total in range(256)]
_ENDS = len("10=000\x01")


class Shapes:
    """Those of one file, with the separator that its last sound message had."""

    def __init__(self) -> None:
        self._separator, self._count = "\x01", 0
        self._shapes: dict[int, list[_Shape]] = {}  # by how many separators the line has
        self._seen: dict[object, int] = {}

    def read(self, line: str) -> tuple[str, str, dict[int, str]] | None:
        """What comes before its one sound message, that message with SOH, and its fields."""
        start, separator = line.find("8=FIX"), self._separator
        for match, its_tags in self._shapes.get(line.count(separator, start), ()):
            if found := match(line, start):
                values = found.groups()
                text = line[start : found.end(len(values))].replace(separator, "\x01") + "\x01"
                is_as_long = len(text) - len(values[0]) - len(values[1]) - _ENDS - 6 == int(values[1])
                summed = text[:-_ENDS].encode("latin-1")
                total = adler32(summed) if len(text) < _LONGEST_SUM and text.isascii() else sum(summed) + 1
                if is_as_long and _SUMS[total & 255] == values[-1]:
                    return line[:start], text, dict(zip(its_tags, values))  # noqa: B905
        return None

    def learn(self, line: str, text: str, separator: str) -> None:
        """From a line that has one sound message, and that `read` did not know."""
        if separator != self._separator:
            self._separator, self._shapes, self._seen = separator, {}, {}
        if len(separator) > 1 or self._count >= _MOST_SHAPES or not _PLAIN.fullmatch(text):
            return
        its_tags = tuple(int(field.partition("=")[0]) for field in text.split("\x01")[:-1])
        count = line.count(separator, line.find("8=FIX"))
        alike = self._shapes.setdefault(count, [])
        if len(self._seen) > 100 * _MOST_SHAPES:
            self._seen.clear()
        key = its_tags, count
        times = self._seen[key] = self._seen.get(key, 0) + 1
        if times == _TIMES_SEEN and len(alike) < _MOST_ALIKE and len(its_tags) <= _MOST_FIELDS:
            self._count += 1
            alike.append((_pattern(its_tags, re.escape(separator)).fullmatch, its_tags))


def _pattern(its_tags: tuple[int, ...], separator: str) -> re.Pattern[str]:
    """After the message there may be anything but the start of another."""
    fields = [r"8=(FIXT?\.[0-9]\.[0-9])", "9=([0-9]{1,5})", *(f"{tag}=([^{separator}]*+)" for tag in its_tags[2:-1])]
    return re.compile(separator.join([*fields, f"10=([0-9]{{3}})(?:{separator}[^=]*|[\r\n]*)"]))

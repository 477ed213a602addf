"""A log's lines, whether it is plain or gzipped, and however Windows has encoded it."""

import codecs
import gzip
import io
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

from crossgate.fix.formats import to_wire

from .reader import PartOfLine

STANDARD_INPUT = "-"
_LONGEST_LINE = 1 << 18  # read at once; a capture of a socket is all one line
_LINES_BETWEEN_NOTES = 4096
_BOM = to_wire("\ufeff")


class LogError(Exception):
    """Logs that cannot be used. The text is for the user."""


def shown(name: str) -> str:
    return "standard input" if name == STANDARD_INPUT else name


def no_message(name: str) -> str:
    return f"No FIX message is in {name}. One starts like 8=FIX.4.4, and then SOH, | or ^A."


def lines(name: str, note_position: Callable[[int], None] | None = None) -> Iterator[str]:
    """With one character for each byte. `note_position` is told now and then how many of the file's bytes are read."""
    try:
        with ExitStack() as stack:
            raw: Any = sys.stdin.buffer if name == STANDARD_INPUT else stack.enter_context(open(name, "rb"))
            data: Any = stack.enter_context(gzip.open(raw)) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            encoding = _wide_encoding(data.peek(4)[:4])
            text, rest, countdown = io.TextIOWrapper(data, encoding or "latin-1", "replace"), "", 0
            while piece := text.readline(_LONGEST_LINE):
                line, rest = rest + (to_wire(piece) if encoding else piece.removeprefix(_BOM)), ""
                if piece[-1] != "\n" and len(piece) == _LONGEST_LINE:
                    cut = _between_messages(line)
                    line, rest, countdown = PartOfLine(line[:cut]), line[cut:], 0
                if note_position and (countdown := countdown - 1) < 0:
                    note_position(raw.tell())
                    countdown = _LINES_BETWEEN_NOTES
                yield line
            if rest:
                yield rest
    except (OSError, EOFError, zlib.error) as error:
        raise LogError(f"Cannot read {shown(name)}: {getattr(error, 'strerror', None) or error}.") from None


def _between_messages(line: str) -> int:
    start = line.rfind("8=FIX")
    return start if start > 0 else len(line)


def _wide_encoding(start: bytes) -> str | None:
    """PowerShell's `>` writes UTF-16."""
    if start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return "utf-16"
    return "utf-16-le" if start[1::2] == b"\0\0" else "utf-16-be" if start[::2] == b"\0\0" else None

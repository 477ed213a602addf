"""What stands for SOH in a log, and how to turn it back."""

import re
from collections.abc import Iterator
from functools import lru_cache

from crossgate.fix.formats import to_wire

# SOH itself, and the ways in which terminals, loggers and people write it.
_SPELLINGS = ["\x01", "^A", r"\x01", r"\u0001", r"\u{1}", r"\001", r"\\u0001", "<SOH>", "[SOH]", "&#x1;", "&#1;", "%01"]
_SPELLINGS += map(to_wire, "␁¦☺\ufffd")
_KNOWN = rf"[ \t]{{0,8}}(?:{'|'.join(map(re.escape, _SPELLINGS))}|[|;,^~])[ \t]{{0,8}}|[ \t]{{1,8}}|\n"
# Anything else will do, where BodyLength(9) follows to show it up.
START = re.compile(rf"8=FIXT?\.[0-9]\.[0-9](?:SP[0-9])?((?:{_KNOWN})(?=[0-9]+=)|[^=0-9][^=]{{0,9}}?(?=9=[0-9]))")
START_OF_BODY = re.compile(rf"(?<![0-9A-Za-z])35=[0-9A-Za-z]{{1,2}}({_KNOWN})(?=[0-9]+=)")
_HOLDERS = "91|96|213|355|58"  # the fields in which one message may hold another


def _loose(separator: str) -> str:
    """With any spaces round it."""
    core = separator.strip(" \t")
    return rf"[ \t]{{0,8}}{re.escape(core)}[ \t]{{0,8}}" if core else r"[ \t]{1,8}"


@lru_cache(64)
def end_pattern(separator: str) -> re.Pattern[str]:
    """CheckSum(10). Fewer than three digits at a line's end may have been wrapped."""
    loose = _loose(separator)
    return re.compile(rf"{loose}10=(?:[0-9]+{loose}|[0-9]{{3,}}|[0-9]+(?=[^0-9]))")


def past_inner_message(text: str, outer: re.Match[str], inner: re.Match[str]) -> int | None:
    """Where `inner` ends, if it is in a field of `outer` and is not the message after one that was cut short."""
    loose = _loose(outer[1])
    field = re.compile(rf"{loose}(?:{_HOLDERS})=(?:(?!{loose}[0-9]+=).)*\Z", re.S)
    if not field.search(text, max(outer.start(), inner.start() - 500), inner.start()):
        return None
    end = re.compile(rf"{_loose(inner[1])}10=[0-9]+").search(text, inner.start())
    past = end.end() if end and inner[1] == outer[1] else inner.end()  # with another separator it has no false end
    following = START.search(text, past)
    return past if end_pattern(outer[1]).search(text, past, following.start() if following else len(text)) else None


def frames(text: str, separator: str) -> Iterator[bytes]:
    """The ways to read one message, the likeliest first."""
    loose, exact = _loose(separator), re.escape(separator)
    inner = START.search(text, 1) if text.startswith("8=") else None
    end = inner and re.compile(rf"{_loose(inner[1])}10=[0-9]+(?:{exact}(?={exact}))?").search(text, inner.start())
    # A separator that no tag follows is part of a value, and so is one inside another message.
    is_raw = separator == "\x01" and "\x01 " not in text
    before_a_tag = re.compile(rf"{exact if is_raw else loose}(?=[0-9]+=|$)")
    if inner and end and end.end() < len(text) - len("10=000"):
        held = text[inner.start() : end.end()].replace("\x01", "|")
        yield _frame(
            before_a_tag.sub("\x01", text[: inner.start()]) + held + before_a_tag.sub("\x01", text[end.end() :])
        )
    yield _frame(before_a_tag.sub("\x01", text))
    yield _frame(re.sub(rf"{exact}(?=[0-9]+=|$)", "\x01", text.rstrip(" \t")))
    yield _frame(text.replace(separator, "\x01"))
    # A spreadsheet puts a cell in quotes if it holds a separator or a quote, and doubles the quotes inside.
    if '"' in text:
        unquoted = re.sub(rf'({exact})"([0-9]+=(?:[^"]|"")*+)"(?={exact})', r"\1\2", text).replace('""', '"')
        yield _frame(before_a_tag.sub("\x01", unquoted))


def _frame(text: str) -> bytes:
    return (text.removesuffix("\x01") + "\x01").encode("latin-1")

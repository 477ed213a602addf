"""One reading of what a person types into a search box, for messages, orders and events alike.

Whatever is searched is put as fields in FIX's way, each `key=value` between SOHs. A key is a tag, or else a name of
the API's such as `firm`. So nothing has to be decoded: each word is turned into the codes that it stands for.
"""

import asyncio
import re
import time
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from typing import Annotated, NamedTuple, TypeVar

from pydantic import AfterValidator, Field

from crossgate.fix import tags
from crossgate.fix.dictionary.built_in import dictionary
from crossgate.fix.dictionary.model import Dictionary
from crossgate.fix.dictionary.versions import VERSIONS
from crossgate.server.history import History
from crossgate.translate.dialect import Dialect

from .requests import Paging

T = TypeVar("T")
MOST_WORDS = 20
_SLICE_S = 0.001  # the longest that a search keeps the exchange from its work
_WORD = re.compile(r'(?:[^\s"|\x01]|"[^"\x01]*"?)+')
_NUMBER = re.compile(r"(-?[0-9]+)(?:\.([0-9]*?)0*)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+")
_A_TIME = re.compile(r"[0-9]:[0-9]|^20[0-9]{6}")
# These are full of digits, so a number would be found in nearly every message.
_FRAMING, _TIMES = "9|10", "52|60|122"
_FLAGS = {tags.PossDupFlag: "PossDup resent", tags.PossResend: "PossResend resent", tags.GapFillFlag: "gap fill"}


def _terms(text: str) -> list[str]:
    """Spaces part them, as does the | of a pasted message, but not inside quotes. The longest rules out most."""
    typed = (each.replace('"', "") for each in _WORD.findall(re.sub(r" *= *", "=", _folded(text))))
    return sorted(dict.fromkeys(filter(None, typed)), key=len, reverse=True)


def _not_too_many(text: str) -> str:
    if len(_terms(text)) > MOST_WORDS:
        raise ValueError(f"may have {MOST_WORDS} words at most")
    return text


SearchText = Annotated[
    str,
    Field(
        max_length=1000,
        description="Words that must all be found, in any letter case: part of a value or of what it means, "
        "or a whole field, as in `11=A1`, `ClOrdID=A1` or `Side=buy`.",
    ),
    AfterValidator(_not_too_many),
]


def _folded(text: str) -> str:
    return text.lower() if text.isascii() else unicodedata.normalize("NFKC", text).casefold()


def _squashed(name: str) -> str:
    """FIX's `partially_filled` and `canceled` are the screen's "Partially filled" and "Cancelled"."""
    return re.sub(r"[ _-]", "", _folded(name)).replace("cancell", "cancel")


def as_fields(pairs: Iterable[tuple[object, object]]) -> str:
    return "\x01" + "".join(f"{key}={value}\x01" for key, value in pairs if value is not None and value != "")


def time_of_day(time_ns: int) -> str:
    """As the console shows it."""
    seconds, ms = divmod(time_ns // 1_000_000 % 86_400_000, 1000)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{ms:03}"


class _Vocabulary(NamedTuple):
    """A dictionary's words, squashed."""

    tags: dict[str, list[str]]  # by name
    labels: list[tuple[str, str, str]]  # a tag, a value as a pattern, and what that means


@lru_cache(64)
def _vocabulary(own: Dictionary) -> _Vocabulary:
    """As in decoding, the standard names whatever a dictionary lacks."""
    known = [*map(dictionary, VERSIONS), dictionary(own.version), own]
    fields = {tag: each for each in known for tag in each.tags}
    vocabulary = _Vocabulary({}, [(str(tag), "Y", _squashed(words)) for tag, words in _FLAGS.items()])
    for field in filter(None, (each.field(tag) for tag, each in fields.items())):
        vocabulary.tags.setdefault(_squashed(field.name), []).append(str(field.tag))
        labels: Mapping[str, str] = field.labels
        if field.tag in (tags.MsgType, tags.RefMsgType):
            labels = {msg_type: name for each in known for msg_type, name in each.message_names.items()}
        among = "(?:[^\x01]* )?{}(?: [^\x01]*)?" if field.type.startswith("multiple") else "{}"
        for value, label in labels.items():
            vocabulary.labels.append((str(field.tag), among.format(re.escape(value)), _squashed(label)))
    return vocabulary


class Word:
    """One word, made ready for one dialect."""

    def __init__(self, typed: str, dialect: Dialect) -> None:
        vocabulary, (name, equals, value) = _vocabulary(dialect.dictionary), typed.partition("=")
        self.part = typed.replace(",", "") if _GROUPED.fullmatch(typed) else typed
        skipped = _FRAMING if _A_TIME.search(typed) else f"{_FRAMING}|{_TIMES}"
        skipped += "" if typed.startswith("fix") else "|8"
        spelt = [f"(?!(?:{skipped})=)[^=\x01]*=[^\x01]*?{re.escape(self.part)}"]
        keys, meaning = vocabulary.tags.get(_squashed(name), []), _squashed(value if equals else name)
        if equals and name:
            keys = [name, *keys]
            spelt += [f"{re.escape(key)}={_whole(key, value, dialect)}" for key in keys]
            coded = [(tag, code) for tag, code, label in vocabulary.labels if tag in keys and label == meaning]
            self.part = found[1] if (found := _NUMBER.fullmatch(value)) else value
        else:
            coded = [
                (tag, code) for tag, code, label in vocabulary.labels if meaning[:2].isalpha() and meaning in label
            ]
            coded += [(tag, "[^\x01]*") for tag in keys]
        self._spelt = re.compile(f"\x01(?:{'|'.join(spelt)})")
        self._coded = re.compile(f"\x01(?:{'|'.join(map('='.join, coded))})\x01") if coded else None

    def is_in(self, fields: str, folded: str) -> object:
        """Codes differ by their letter case, as 35=D and 35=d do, so those are sought in the fields as they are."""
        return (self.part in folded and self._spelt.search(folded)) or (self._coded and self._coded.search(fields))


def _whole(key: str, value: str, dialect: Dialect) -> str:
    """The pattern of a value that was given with its field. Only of a Text(58) will a part do."""
    if not value or key == str(tags.Text):
        return f"[^\x01]*?{re.escape(value)}"
    if not (number := _NUMBER.fullmatch(value)):
        return f"{re.escape(value)}\x01"
    forms = [rf"{number[1]}\.{number[2]}0*" if number[2] else rf"{number[1]}(?:\.0*)?"]
    forms += [
        re.escape(_folded(form.format(id=int(number[1])))) for tag, form in dialect.id_forms.items() if key == str(tag)
    ]
    return f"(?:{'|'.join(forms)})\x01"


def missing(words: Sequence[Word], fields: str) -> list[Word]:
    folded = _folded(fields)
    return [word for word in words if not word.is_in(fields, folded)]


def has_all(words: Sequence[Word], fields: str) -> bool:
    folded = _folded(fields)
    for word in words:  # noqa: SIM110 (this runs a million times)
        if not word.is_in(fields, folded):
            return False
    return True


async def words_of(text: str, dialects: Iterable[Dialect]) -> dict[Dialect, list[Word]]:
    """The first use of a dictionary reads all of it, so the exchange goes on meanwhile."""
    wanted = set(dialects)
    return await asyncio.to_thread(lambda: {each: _words(text, each) for each in wanted})


@lru_cache(64)
def _words(text: str, dialect: Dialect) -> list[Word]:
    return [Word(each, dialect) for each in _terms(text)]


async def sifted(items: Iterable[T], fits: Callable[[T], object], most: int | None = None) -> list[T]:
    """Those that fit. The exchange goes on between slices of the work, so `items` must be a copy or a range."""
    found, rest, due = list[T](), iter(items), time.perf_counter() + _SLICE_S
    while some := list(islice(rest, 16)):
        found += filter(fits, some)
        if most is not None and len(found) >= most:
            break
        if time.perf_counter() > due:
            await asyncio.sleep(0)
            due = time.perf_counter() + _SLICE_S
    return found[:most]


async def numbers_found(wanted: Paging, held: range, fits: Callable[[int], object]) -> list[int]:
    """As many as a page needs, in order."""
    among = range(
        max(held.start, wanted.after + 1), held.stop if wanted.before is None else min(held.stop, wanted.before)
    )
    return sorted(await sifted(among[::-1] if wanted.latest else among, fits, wanted.limit + 1))


async def rows_found(
    wanted: Paging, history: History[T], fits: Callable[[tuple[int, T]], object]
) -> list[tuple[int, T]]:
    """The same of a history as it stands now, less what has left it by the end."""
    first, rows = history.first, list(history.items)
    found = await numbers_found(wanted, range(first, first + len(rows)), lambda at: fits((at, rows[at - first])))
    return [(at, rows[at - first]) for at in found if at >= history.first]

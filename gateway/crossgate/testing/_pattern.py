"""What a test expects of a message, and how near another comes."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from crossgate.fix import msg_types, printing
from crossgate.fix.dictionary.model import Dictionary

from ._fields import Fields, by_tag, find_tag, from_text, to_text, type_of
from ._message import Message, decoded, dictionary_of, speech_of

FILL = "fill"  # stands for a type: an ExecutionReport of a trade, however the version says that
_OTHERS_SHOWN = 10


class Row(NamedTuple):
    """One field of a comparison."""

    fits: bool
    words: Callable[[], tuple[str, str, str]]  # the field, what was expected and what was found; only a miss shows them


class Pattern:
    """A type of message, and the fields that it must have."""

    def __init__(self, name: str, fields: Fields, own: Dictionary) -> None:
        """A misspelt name or label is an error here, and not a wait that can never end."""
        self._name, self._fields = name, fields
        self._type = msg_types.ExecutionReport if name == FILL else type_of(name, own)
        self._title = FILL if name == FILL else own.message_names.get(self._type, name)
        self._asked = ", ".join(f"{own.name(tag)}={_wish(value)}" for tag, value in by_tag(fields, own).items())

    def __str__(self) -> str:
        return f"{self._title} with {self._asked}" if self._asked else self._title

    def matches(self, message: Message) -> bool:
        return message.type == self._type and all(row.fits for row in self._rows(message))

    def _rows(self, message: Message) -> Iterator[Row]:
        if self._name == FILL:
            yield from _compare(message, speech_of(message).fill)
        for key, wanted in self._fields.items():
            if (tag := find_tag(key, dictionary_of(message))) is None:
                yield _row(False, key, _wish(wanted), "(not in its dialect)")
            else:
                yield from _compare(message, {tag: wanted})

    def nearest_miss(self, messages: Sequence[Message]) -> str:
        """The one that comes nearest, tag by tag, and then the rest."""
        alike = [each for each in messages if each.type == self._type]
        nearest = max(alike, key=lambda each: sum(row.fits for row in self._rows(each)), default=None)
        lines = [] if nearest is None else ["Nearest:", *_table(list(self._rows(nearest))), f"  in {brief(nearest)}"]
        others = [each for each in messages if each is not nearest and each.type != msg_types.Heartbeat]
        if others:
            lines.append("Other messages:" if lines else "Instead there came:")
            if len(others) > _OTHERS_SHOWN:
                lines.append(f"  ({len(others) - _OTHERS_SHOWN} earlier)")
            lines += [f"  {brief(each)}" for each in others[-_OTHERS_SHOWN:]]
        return "\n".join(lines) or "Nothing else came."


def _compare(message: Message, fields: Fields, prefix: str = "") -> Iterator[Row]:
    own = dictionary_of(message)
    for tag, wanted in by_tag(fields, own).items():
        if isinstance(wanted, list | tuple):
            name, entries = prefix + own.name(tag), message.group(tag)
            yield _row(len(wanted) == len(entries), name, str(len(wanted)), str(len(entries)))
            for index, (entry, its_fields) in enumerate(zip(entries, wanted, strict=False)):
                yield from _compare(entry, its_fields, f"{name}[{index}].")
        else:
            yield _compare_one(own, tag, message.text(tag), wanted, prefix)


def _compare_one(own: Dictionary, tag: int, text: str | None, wanted: Any, prefix: str) -> Row:
    field = own.field(tag)
    if callable(wanted):
        fits = text is not None and wanted(from_text(text, field))
        return _row(fits, prefix + own.name(tag), _wish(wanted), _shown(own, tag, text))
    choices = wanted if isinstance(wanted, set | frozenset) else [wanted]
    allowed = [None if each is None else to_text(each, field) for each in choices]

    def words() -> tuple[str, str, str]:
        expected = " or ".join(sorted(_shown(own, tag, each) for each in allowed))
        return prefix + own.name(tag), expected, _shown(own, tag, text)

    if text is None or text in allowed:
        return Row(text in allowed, words)
    return Row(from_text(text, field) in [from_text(each, field) for each in allowed if each is not None], words)


def _row(fits: bool, field: str, expected: str, found: str) -> Row:
    return Row(fits, lambda: (field, expected, found))


def _wish(value: Any) -> str:
    return f"<{getattr(value, '__name__', 'a test').strip('<>')}>" if callable(value) else str(value)


def _shown(own: Dictionary, tag: int, text: str | None) -> str:
    if text is None:
        return "(absent)"
    field = own.field(tag)
    return f"{text} ({field.labels[text]})" if field and text in field.labels else text


def _table(rows: list[Row]) -> list[str]:
    lines = [(" ", "field", "expected", "found"), *((" " if row.fits else "!", *row.words()) for row in rows)]
    first, second = (max(len(line[column]) for line in lines) for column in (1, 2))
    return [f"  {mark} {field:<{first}}  {expected:<{second}}  {found}" for mark, field, expected, found in lines]


def brief(message: Message) -> str:
    return printing.brief(decoded(message))

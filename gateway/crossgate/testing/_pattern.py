"""What a test expects of a message, and how near another comes."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from crossgate.fix import msg_types, printing
from crossgate.fix.dictionary.model import Dictionary

from ._fields import Fields, by_tag, find_tag, from_text, to_text, type_of
from ._message import Message, decoded, dictionary_of, speech_of

FILL = "fill"  # stands for a type: an ExecutionReport of a trade, however the version says that
_OTHERS_SHOWN = 10


class Row(NamedTuple):
    """One field of a comparison."""

    field: str
    expected: str
    found: str
    fits: bool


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
            if find_tag(key, dictionary_of(message)) is None:
                yield Row(key, _wish(wanted), "(not in its dialect)", False)
            else:
                yield from _compare(message, {key: wanted})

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
        name, field, text = prefix + own.name(tag), own.field(tag), message.text(tag)
        if isinstance(wanted, list | tuple):
            entries = message.group(tag)
            yield Row(name, str(len(wanted)), str(len(entries)), len(wanted) == len(entries))
            for index, (entry, its_fields) in enumerate(zip(entries, wanted, strict=False)):
                yield from _compare(entry, its_fields, f"{name}[{index}].")
        elif callable(wanted):
            yield Row(name, _wish(wanted), _shown(own, tag, text), text is not None and wanted(message.value(tag)))
        else:
            choices = wanted if isinstance(wanted, set | frozenset) else [wanted]
            allowed = [None if each is None else to_text(each, field) for each in choices]
            fits = message.value(tag) in [None if each is None else from_text(each, field) for each in allowed]
            yield Row(name, " or ".join(sorted(_shown(own, tag, a) for a in allowed)), _shown(own, tag, text), fits)


def _wish(value: Any) -> str:
    return f"<{getattr(value, '__name__', 'a test').strip('<>')}>" if callable(value) else str(value)


def _shown(own: Dictionary, tag: int, text: str | None) -> str:
    if text is None:
        return "(absent)"
    field = own.field(tag)
    return f"{text} ({field.labels[text]})" if field and text in field.labels else text


def _table(rows: list[Row]) -> list[str]:
    rows = [Row("field", "expected", "found", True), *rows]
    first, second = max(len(row.field) for row in rows), max(len(row.expected) for row in rows)
    return [f"  {' ' if r.fits else '!'} {r.field:<{first}}  {r.expected:<{second}}  {r.found}" for r in rows]


def brief(message: Message) -> str:
    return printing.brief(decoded(message))

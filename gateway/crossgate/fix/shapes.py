"""Messages that have the same fields in the same order as one that has passed full validation.

Such a shape has one regular expression that checks every value and captures them all, which is over ten times as fast
as the long way. Most of an order's values are never looked at, so they stay in the match until they are asked for.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from . import tags, validation
from .dictionary.model import Dictionary
from .message import Entry, Message

Values = re.Match[str]
# Their values are part of a shape, so what they say of one message they say of all.
FIXED_TAGS = frozenset(
    (tags.BeginString, tags.MsgType, tags.SenderCompID, tags.TargetCompID, tags.ApplVerID, tags.PossDupFlag)
) | {tags.PossResend}


@dataclass(frozen=True, slots=True)
class _Level:
    """Where an entry's fields are among the captures, counted from 1."""

    places: dict[int, int | str]  # or the value, where that is fixed
    groups: dict[int, list[_Level]]

    def entry(self, values: Values) -> Entry:
        groups = {tag: [level.entry(values) for level in levels] for tag, levels in self.groups.items()}
        return Entry({tag: values[at] if type(at) is int else at for tag, at in self.places.items()}, groups)  # type: ignore[misc]


class Shape:
    """One sequence of tags, as in a message that is valid."""

    def __init__(self, dictionary: Dictionary, pairs: validation.Pairs, entry: Entry) -> None:
        parts: list[str] = []
        captured: list[int] = []
        self._level = _describe(dictionary, entry, pairs, parts, captured)
        self._nothing = len(captured) + 1  # an empty capture, which stands for any tag that it lacks
        self.match = re.compile("".join(parts) + "()").fullmatch
        self.places = {tag: place for tag, place in self._level.places.items() if isinstance(place, int)}
        self.type = entry.fields[tags.MsgType]
        self.reader: Any = None  # whatever the program has worked out for reading its messages

    def getter(self, wanted: Iterable[int]) -> Callable[[Values], tuple[str, ...]]:
        """It gives the values of two or more tags that are not fixed, with "" for one that is absent."""
        return itemgetter(*[self.places.get(tag, self._nothing) for tag in wanted])

    def key(self, wanted: Container[int]) -> Callable[[Values], object]:
        """It gives the same for two messages just when they agree in these tags, and in all of their groups."""
        others = {place for tag, place in self.places.items() if tag not in wanted}
        return itemgetter(*[place for place in range(1, self._nothing) if place not in others] or [self._nothing])


class Shaped(Message):
    """A message that has matched a shape."""

    __slots__ = ("entry", "shape", "values")

    shape: Shape
    values: Values
    entry: Entry | None  # once its fields have been asked for

    @property
    def fields(self) -> dict[int, str]:  # type: ignore[override]
        return (self.entry or self._read()).fields

    @property
    def groups(self) -> dict[int, list[Entry]]:  # type: ignore[override]
        return (self.entry or self._read()).groups

    def _read(self) -> Entry:
        self.entry = self.shape._level.entry(self.values)
        return self.entry


def _describe(
    dictionary: Dictionary, entry: Entry, pairs: validation.Pairs, parts: list[str], captured: list[int]
) -> _Level:
    """Adds a pattern for each of an entry's fields to `parts`, and its tag to `captured`."""
    level = _Level({}, {})
    for tag, value in entry.fields.items():
        while pairs[len(parts)][0] != tag:  # a field that was ignored
            parts.append(f"{pairs[len(parts)][0]}=[^\x01]*\x01")
        field = dictionary.field(tag)
        assert field is not None
        if tag in entry.groups or tag in FIXED_TAGS:
            parts.append(f"{tag}={re.escape(value)}\x01")
            level.places[tag] = value
        else:
            parts.append(f"{tag}=({field.valid.pattern})\x01")
            captured.append(tag)
            level.places[tag] = len(captured)
        if tag in entry.groups:
            level.groups[tag] = [_describe(dictionary, each, pairs, parts, captured) for each in entry.groups[tag]]
    return level

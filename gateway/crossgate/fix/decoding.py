"""Any frame, however wrong, as named fields and groups for a person to read. It never judges and never raises."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from . import validation
from .dictionary import BEGIN_STRINGS, FIX44, FIXT11, Dictionary, Layout, dictionary
from .formats import from_wire

_SECRET_TAGS = frozenset((96, 554, 925, 1402, 1404))
_PAIR = re.compile(r"([0-9]{1,9})=(.*)", re.S)


@dataclass(slots=True)
class DecodedField:
    tag: int  # 0 for a piece that is not tag=value
    name: str  # empty if the tag is unknown
    value: str
    label: str  # what the value means, where the field has a list of values
    entries: list[list[DecodedField]] = field(default_factory=list)  # of a repeating group


@dataclass(slots=True)
class DecodedMessage:
    begin_string: str
    type: str
    name: str  # empty if the type is unknown
    fields: list[DecodedField]  # in the order sent, header and trailer included

    def walk(self) -> Iterator[tuple[int, DecodedField]]:
        """Every field in the order sent, with how many groups deep it is."""
        return _walk(self.fields, 0)

    def get(self, tag: int, default: str = "") -> str:
        """The first value of a tag, at any depth."""
        return next((each.value for _, each in self.walk() if each.tag == tag), default)

    @property
    def text(self) -> str:
        """On one line, with | for SOH."""
        return "".join(f"{each.tag}={each.value}|" if each.tag else f"{each.value}|" for _, each in self.walk())


def decode(frame: bytes, begin_string: str = FIX44) -> DecodedMessage:
    """`begin_string` is for a frame that names no version that is served. Passwords are hidden."""
    text = frame.decode("latin-1")
    claimed = text[2:].partition("\x01")[0] if text.startswith("8=") else ""
    known = dictionary(claimed if claimed in BEGIN_STRINGS else begin_string)
    pairs = validation.split(text, known) or [_pair(piece) for piece in text.split("\x01") if piece]
    msg_type = next((value for tag, value in pairs if tag == 35), "")
    layout, rest, fields = known.header | (known.layout(msg_type) or {}), pairs[::-1], []
    while rest:
        fields.append(_take(rest, layout, known))
    return DecodedMessage(from_wire(claimed), from_wire(msg_type), known.message_names.get(msg_type, ""), fields)


def _pair(piece: str) -> tuple[int, str]:
    match = _PAIR.fullmatch(piece)
    return (int(match[1]), match[2]) if match else (0, piece)


def _take(rest: validation.Pairs, layout: Layout, known: Dictionary) -> DecodedField:
    taken = _named(*rest.pop(), known)
    group = layout[taken.tag].group if taken.tag in layout else None
    # The entries are those that came, whatever the count says.
    while group and rest and rest[-1][0] in group:
        tag, is_first = rest[-1][0], rest[-1][0] == next(iter(group))
        repeats = not taken.entries or any(each.tag == tag for each in taken.entries[-1])
        if repeats and not is_first and tag in layout:
            break  # the field of the level above, straight after the group
        if repeats or is_first:
            taken.entries.append([])
        taken.entries[-1].append(_take(rest, group, known))
    return taken


def _named(tag: int, value: str, known: Dictionary) -> DecodedField:
    # A field that this version lacks still has the name that a later one gave it.
    described = known.field(tag) or (dictionary(FIXT11).field(tag) if tag else None)
    if described is None:
        return DecodedField(tag, "", from_wire(value), "")
    if tag in _SECRET_TAGS:
        return DecodedField(tag, described.name, "***", "")
    parts = value.split(" ") if described.type.startswith("multiple") else [value]
    label = known.message_names.get(value, "") if tag in (35, 372) else ""
    label = label or " ".join(described.labels[part] for part in parts if part in described.labels)
    return DecodedField(tag, described.name, from_wire(value), label)


def _walk(fields: list[DecodedField], depth: int) -> Iterator[tuple[int, DecodedField]]:
    for each in fields:
        yield depth, each
        for entry in each.entries:
            yield from _walk(entry, depth + 1)

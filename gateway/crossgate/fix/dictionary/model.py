"""A dictionary: fields and messages, read from tables.

A table has three sections. A line that starts with a space continues the one before.

    [messages]    TYPE Name layout     (no layout: a valid type whose body is not read)
    [components]  Name layout
    [fields]      tag Name type value=Label ...

A layout lists tags and components in order. `!` marks one as required, and `tag ( layout )` is a
repeating group. A later table adds to the messages of an earlier one, and replaces its components and
fields. A line `- key key ...` first drops those of its section, so a version's table can hold only what it changes.
`%20` in a value stands for that byte, and a lone `*` among a field's values allows others too.
"""

from __future__ import annotations

import copy
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from .. import formats, tags
from .versions import begin_string_of

FIRST_PRIVATE_TAG = 5000

# The fields of a message to be written, by tag. A group is a list of entries, and None leaves a field out.
Values = Mapping[int, "str | int | Sequence[Values] | None"]


@dataclass(frozen=True)
class Field:
    """A tag's name, type and values."""

    tag: int
    name: str
    type: str
    labels: dict[str, str]  # by value; empty if any value will do
    allows_others: bool = False

    def __str__(self) -> str:
        return f"{self.name}({self.tag})"

    @property
    def is_data(self) -> bool:
        return self.type in ("data", "xmldata")

    @property
    def length_names(self) -> tuple[str, str]:
        """What the field that says how long this one's data is may be called."""
        return f"{self.name}Len", f"{self.name}Length"

    def parts(self, value: str) -> list[str]:
        """The codes in a value, of which some types hold several."""
        return value.split(" ") if self.type.startswith("multiple") else [value]

    @property
    def format(self) -> formats.Format:
        return formats.FREE_TEXT if self.tag == tags.Text else formats.FORMATS.get(self.type, formats.STRING)

    @cached_property
    def valid(self) -> re.Pattern[str]:
        """Matches a value of the right format that is also one of those allowed."""
        if not self.labels or self.allows_others:
            return re.compile(self.format[0])
        one = f"(?:{'|'.join(map(re.escape, self.labels))})"
        return re.compile(f"{one}(?: {one})*" if self.type.startswith("multiple") else one)


@dataclass(frozen=True, slots=True)
class Slot:
    """A tag's place in a layout. A group's count has the layout of its entries."""

    required: bool
    group: Layout | None = None


Layout = dict[int, Slot]


class Dictionary:
    """The fields and messages of one version or venue. Each is parsed when it is first used."""

    def __init__(self, version: str, tables: Sequence[str]) -> None:
        """`tables` are their texts."""
        self.version, self.begin_string = version, begin_string_of(version)
        self.is_venues = False  # if so, a message without a layout has no fields, rather than unread ones
        self.message_names: dict[str, str] = {}
        self._messages: dict[str, str] = {}
        self._components: dict[str, str] = {}
        self._field_lines: dict[int, str] = {}
        self._fields: dict[int, Field] = {}
        self._layouts: dict[str, Layout] = {}
        for table in tables:
            self._read(table)
        self.header, self.trailer = (
            self._layout(iter(self._components.get(name, "").split())) for name in ("Header", "Trailer")
        )

    def _read(self, table: str) -> None:
        section = ""
        for line in table.replace("\n    ", " ").split("\n"):
            key, _, rest = line.partition(" ")
            if line.startswith("["):
                section = key
            elif not line or line.startswith("#"):
                continue
            elif key == "-":
                self._drop(section, rest.split())
            elif section == "[fields]":
                self._field_lines[int(key)] = rest
            elif section == "[components]":
                self._components[key] = rest
            else:
                name, _, layout = rest.partition(" ")
                self.message_names.setdefault(key, name)
                self._messages[key] = f"{self._messages.get(key, '')} {layout}".strip()

    def _drop(self, section: str, keys: list[str]) -> None:
        for key in keys:
            if section == "[fields]":
                del self._field_lines[int(key)]
            elif section == "[components]":
                del self._components[key]
            else:
                del self.message_names[key], self._messages[key]

    @property
    def tags(self) -> list[int]:
        return sorted(self._field_lines.keys() | self._fields.keys())

    def field(self, tag: int) -> Field | None:
        if tag not in self._fields and tag in self._field_lines:
            name, kind, *values = self._field_lines[tag].split()
            pairs = (each.rsplit("=", 1) for each in values if each != "*")
            labels = {_unescaped(value) if "%" in value else value: label for value, label in pairs}
            self._fields[tag] = Field(tag, name, kind, labels, "*" in values)
        return self._fields.get(tag)

    def name(self, tag: int) -> str:
        return str(self.field(tag) or f"tag {tag}")

    def allows(self, tag: int, value: str) -> bool:
        field = self.field(tag)
        return field is not None and field.valid.fullmatch(value) is not None

    def layout(self, msg_type: str) -> Layout | None:
        """The body of a message; None if the type is unknown or its body is not read."""
        if msg_type not in self._layouts and self._messages.get(msg_type):
            self._layouts[msg_type] = self._layout(iter(self._messages[msg_type].split()))
        return self._layouts.get(msg_type)

    def _layout(self, tokens: Iterator[str], required: bool = True) -> Layout:
        layout: Layout = {}
        tag = 0
        for token in tokens:
            name, needed = token.rstrip("!"), required and token.endswith("!")
            if token == ")":
                break
            if token == "(":
                _merge(layout, {tag: Slot(layout[tag].required, self._layout(tokens))})
            elif name.isdigit():
                tag = int(name)
                _merge(layout, {tag: Slot(needed)})
            else:
                _merge(layout, self._layout(iter(self._components[name].split()), needed))
        return layout

    def amended(
        self, fields: Sequence[Field] = (), layouts: Mapping[str, Layout] | None = None, header: Layout | None = None
    ) -> Dictionary:
        """A copy with these fields and bodies in place of its own."""
        other = copy.copy(self)
        other._fields = self._fields | {field.tag: field for field in fields}
        other._layouts, other.header = self._layouts | dict(layouts or {}), header or self.header
        other.message_names = dict(self.message_names)
        return other

    def render(self, msg_type: str, values: Values) -> str:
        """A body in the standard's order. Fields that this version's message lacks are left out."""
        return render_fields(self.layout(msg_type) or {}, values)


def _unescaped(value: str) -> str:
    return re.sub("%([0-9A-F]{2})", lambda match: chr(int(match[1], 16)), value)


def tags_in(layout: Layout) -> Iterator[int]:
    """At every depth."""
    for tag, slot in layout.items():
        yield tag
        if slot.group:
            yield from tags_in(slot.group)


def _merge(layout: Layout, more: Layout) -> None:
    """A tag that is listed twice keeps its first place, and is required if either says so."""
    for tag, slot in more.items():
        known = layout.setdefault(tag, slot)
        if known is not slot:
            if known.group and slot.group:
                _merge(known.group, slot.group)
            layout[tag] = Slot(known.required or slot.required, known.group or slot.group)


def render_fields(layout: Layout, values: Values) -> str:
    parts = []
    for tag, slot in layout.items():
        value = values.get(tag)
        if value is None or value == "":
            continue
        if isinstance(value, str | int):
            parts.append(f"{tag}={value}\x01")
        elif slot.group is not None:
            parts.append(f"{tag}={len(value)}\x01")
            parts += [render_fields(slot.group, entry) for entry in value]
    return "".join(parts)

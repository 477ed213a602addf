"""Reads a QuickFIX data dictionary, as venues really write them, into a table of the form in dictionary.py.

A flaw is harmless if it leaves no doubt about which messages are valid, or only loses an optional field.
"""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NoReturn
from xml.parsers import expat

from .. import tags
from ..formats import FORMATS, to_wire
from .built_in import stock_dictionary
from .model import Field
from .versions import FIX42, FIX50, FIX50SP2, FIXT11, VERSIONS

LONGEST_FILE = 8 * 2**20
MOST_ELEMENTS = 200_000
DEEPEST = 32  # elements inside each other; and groups and components inside each other
MOST_IN_MESSAGE = 50_000  # fields and components, once every component is written out
MOST_IN_ALL = 2_000_000
MOST_PROBLEMS = 20

_BEFORE_42 = ("FIX.4.0", "FIX.4.1")
_TYPES = {
    *FORMATS,
    *("string", "country", "currency", "exchange", "language", "xid", "xidref"),
    *("localmkttime", "tztimeonly", "tztimestamp", "multiplecharvalue", "multiplestringvalue", "multiplevaluestring"),
}
_OTHER_TYPE_NAMES = {"quantity": "qty", "integer": "int", "time": "utctimestamp", "date": "localmktdate"}
_WHOLE, _TIMES = ("int", "seqnum", "length", "numingroup"), ("utctimestamp",)
# The session layer computes with these, whatever a dictionary calls them.
_SESSION_FIELDS = {
    **dict.fromkeys((tags.BeginSeqNo, tags.EndSeqNo, tags.MsgSeqNum, tags.NewSeqNo, tags.BodyLength), _WHOLE),
    **dict.fromkeys((tags.NextExpectedMsgSeqNum, tags.HeartBtInt, tags.NoMsgTypes, tags.NoHops), _WHOLE),
    **dict.fromkeys((tags.SendingTime, tags.OrigSendingTime), _TIMES),
}
_YES, _NO = ("Y", "YES", "TRUE", "1"), ("N", "NO", "FALSE", "0", "")


class DictionaryError(ValueError):
    """All that makes a file unusable, one line for each."""

    def __init__(self, problems: list[str]) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


@dataclass(frozen=True)
class Reading:
    """A file, turned into a table."""

    version: str  # one of VERSIONS, or FIXT11 for a transport dictionary
    table: str
    notes: list[str]  # the harmless flaws
    declared: str  # the file's own version: FIX.4.0 and FIX.4.1 are read as FIX.4.2

    @property
    def can_be_served(self) -> bool:
        return self.declared == self.version


def read(data: bytes) -> Reading:
    """Raises DictionaryError, and nothing else, whatever the data."""
    flaws = _Flaws()
    if len(data) > LONGEST_FILE:
        flaws.stop(1, f"the file is longer than {LONGEST_FILE // 2**20} MiB, the most for a dictionary")
    if not data.strip():
        flaws.stop(1, "the file is empty")
    root = _parse(_tidied(_text(data), flaws), flaws)
    declared = _version(root, flaws)
    version = FIX42 if declared in _BEFORE_42 else declared
    fields = _Fields(root, version, declared in _BEFORE_42, flaws)
    lines = _Layouts(root, version, fields, flaws).lines()
    if flaws.problems:
        raise DictionaryError(_by_line(flaws.problems))
    return Reading(version, "\n".join([*lines, *fields.lines(), ""]), _by_line(flaws.notes), declared)


@dataclass
class _Flaws:
    """What is wrong with a file, by line. A note is harmless, and a problem is not."""

    notes: set[tuple[int, str]] = field(default_factory=set)
    problems: set[tuple[int, str]] = field(default_factory=set)

    def note(self, line: int, text: str) -> None:
        self.notes.add((line, text))

    def problem(self, line: int, text: str) -> None:
        self.problems.add((line, text))
        if len(self.problems) == MOST_PROBLEMS:
            self.stop(line, text)

    def stop(self, line: int, text: str) -> NoReturn:
        raise DictionaryError(_by_line(self.problems | {(line, text)}))


def _by_line(flaws: set[tuple[int, str]]) -> list[str]:
    return [f"line {line}: {text}." for line, text in sorted(flaws)]


@dataclass(slots=True)
class _Element:
    kind: str
    line: int
    attributes: dict[str, str]
    children: list[_Element] = field(default_factory=list)

    def get(self, attribute: str) -> str:
        return "".join(self.attributes.get(attribute, "").split())

    def section(self, kind: str) -> list[_Element]:
        return [each for section in self.children if section.kind == kind for each in section.children]


def _text(data: bytes) -> str:
    """The bytes outrank the declaration, which stays as it was when an editor saves in another encoding."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    data = data.removeprefix(codecs.BOM_UTF8)
    with suppress(UnicodeError):
        return data.decode()
    return data.decode("latin-1")


def _tidied(text: str, flaws: _Flaws) -> str:
    """Without what QuickFIX's lax parser takes and XML forbids. Every line keeps its number."""

    def blank(match: re.Match[str]) -> str:
        return "\n" * match[0].count("\n") if match[0].endswith(("-->", "?>")) else match[0]

    text = re.sub("\r\n?", "\n", text).lstrip("\ufeff").rstrip("\0\x1a \t\n")
    starts_with_declaration = text.startswith("<?xml")
    text = re.sub(r"<!--.*?(?:-->|\Z)", blank, text, flags=re.S)  # a row of dashes is not a legal comment
    if declaration := re.match(r"(\s*)<\?xml\s[^>]*\?>", text, re.I):
        if not starts_with_declaration:
            flaws.note(declaration[1].count("\n") + 1, "the XML declaration is not at the start of the file")
        text = blank(declaration) + text[declaration.end() :]
    bare = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#[0-9]+|#x[0-9A-Fa-f]+);)")
    if first := bare.search(text):
        flaws.note(text.count("\n", 0, first.start()) + 1, "an & is not written as &amp;, and is taken as it stands")
    return bare.sub("&amp;", text)


def _parse(text: str, flaws: _Flaws) -> _Element:
    parser, path, count = expat.ParserCreate(), [_Element("", 1, {})], 0

    def start(kind: str, attributes: dict[str, str]) -> None:
        nonlocal count
        line, count = parser.CurrentLineNumber, count + 1
        if len(path) > DEEPEST:
            flaws.stop(line, f"elements are nested more than {DEEPEST} deep")
        if count > MOST_ELEMENTS:
            flaws.stop(line, f"the file has more than {MOST_ELEMENTS:,} elements")
        element = _Element(kind.lower(), line, {name.lower(): value for name, value in attributes.items()})
        path[-1].children.append(element)
        path.append(element)

    def refuse(*_: object) -> None:
        flaws.stop(parser.CurrentLineNumber, "a DOCTYPE's entities and defaults are never expanded; write them out")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: path.pop()
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        inside = f", inside the <{path[-1].kind:.60}> of line {path[-1].line}" if path[1:] else ""
        flaws.stop(error.lineno, f"this is not well-formed XML: {expat.ErrorString(error.code)}{inside}")
    (root,) = path[0].children
    if root.kind != "fix":
        flaws.stop(root.line, f"a QuickFIX dictionary starts with <fix>, not <{root.kind:.60}>")
    return root


def _version(root: _Element, flaws: _Flaws) -> str:
    number, pack = f"{root.get('major')}.{root.get('minor')}", root.get("servicepack").upper().removeprefix("SP")
    if number == "1.1":
        return FIXT11
    if "latest" in f"{number}{root.get('version')}".lower():
        flaws.note(root.line, f"FIX Latest is taken as {FIX50SP2}, which it extends")
        return FIX50SP2
    version = f"FIX.{number}" + (f"SP{pack}" if number == "5.0" and pack not in ("", "0") else "")
    if version not in (*_BEFORE_42, *VERSIONS):
        found = "no version" if number == "." else f"the unknown version {version:.60}"
        flaws.stop(root.line, f'<fix> gives {found}; write one from 4.0 to 5.0 SP2, as in major="4" minor="4"')
    if version == FIX50 and not pack:
        flaws.note(root.line, f"<fix> has no servicepack, so the version is {FIX50}")
    return version


def _is_set(element: _Element, attribute: str, flaws: _Flaws) -> bool:
    flag = element.get(attribute).upper()
    if flag not in _YES + _NO:
        flaws.note(element.line, f"{attribute}='{flag:.60}' is neither Y nor N, and is taken as N")
    return flag in _YES


def _of_kinds(elements: list[_Element], kinds: tuple[str, ...], flaws: _Flaws) -> list[_Element]:
    for element in elements:
        if element.kind not in kinds:
            flaws.note(element.line, f"<{element.kind:.60}> means nothing here, and is left out")
    return [element for element in elements if element.kind in kinds]


def _word(name: str) -> str:
    return re.sub(r"\W", "", name, flags=re.ASCII)[:100]


class _Fields:
    """A file's field definitions."""

    def __init__(self, root: _Element, version: str, char_is_text: bool, flaws: _Flaws) -> None:
        self._version, self._char_is_text, self._flaws = version, char_is_text, flaws
        self._by_tag: dict[int, Field] = {}
        self._tags: dict[str, int] = {}  # by name
        self._counts: set[int] = set()
        self._lines: dict[int, int] = {}  # by tag
        for element in _of_kinds(root.section("fields"), ("field",), flaws):
            self._define(element)
        for tag in _SESSION_FIELDS.keys() & self._lines.keys():
            self._hold_to(_SESSION_FIELDS[tag], tag, self._lines[tag])

    @cached_property
    def _standard(self) -> dict[str, Field]:
        standard = stock_dictionary(self._version)
        return {each.name: each for tag in standard.tags if (each := standard.field(tag))}

    def _define(self, element: _Element) -> None:
        name, number, line = element.get("name"), element.get("number"), element.line
        if not re.fullmatch("[0-9]{1,9}", number) or not (tag := int(number)):
            return self._flaws.problem(line, f"the field {name:.60} needs a number from 1 up, not '{number:.60}'")
        others = _is_set(element, "allowothervalues", self._flaws)
        labels = {} if tag == tags.MsgType else self._labels(element, name)  # the messages say which types there are
        new = Field(tag, _word(name) or f"Tag{tag}", self._type(element), labels, others)
        if new.type == "char" and (self._char_is_text or (others and any(len(value) > 1 for value in labels))):
            new = replace(new, type="string")
        if earlier := self._by_tag.get(tag):
            self._flaws.note(line, f"tag {tag} is defined twice; it is {earlier.name}, of type {new.type.upper()}")
            earlier.labels.update(labels)
            new = replace(earlier, type=new.type, allows_others=earlier.allows_others or others)
        self._by_tag[tag], self._lines[tag] = new, line
        if (first := self._tags.setdefault(name, tag)) != tag and name:
            self._tags[name] = tag if name in self._standard and self._standard[name].tag == tag else first
            self._flaws.note(line, f"{name:.60} names both {first} and {tag}; in messages it is {self._tags[name]}")

    def _type(self, element: _Element) -> str:
        written = element.get("type")
        kind = written.lower().replace("_", "").replace("-", "")
        if (kind := _OTHER_TYPE_NAMES.get(kind, kind)) in _TYPES:
            return kind
        what = f"the unknown type {written:.60}" if written else "no type"
        self._flaws.note(element.line, f"{element.get('name'):.60} has {what}, and is taken as a STRING")
        return "string"

    def _labels(self, element: _Element, name: str) -> dict[str, str]:
        labels: dict[str, str] = {}
        for each in _of_kinds(element.children, ("value",), self._flaws):
            label = "_".join(re.findall(r"\w+", each.attributes.get("description", "")))[:100]
            if value := each.attributes.get("enum"):
                labels.setdefault(to_wire(value), label.lower() if label.isupper() else label)
            else:
                self._flaws.note(each.line, f"a value of {name:.60} has no enum, and is left out")
        return labels

    def _hold_to(self, types: tuple[str, ...], tag: int, line: int) -> None:
        known = self._by_tag[tag]
        if known.type not in types or not all(re.fullmatch(known.format[0], value) for value in known.labels):
            self._flaws.note(line, f"{known} is taken as any {types[0].upper()}, since FIX needs it to be one")
            self._by_tag[tag] = Field(tag, known.name, types[0], {})

    def tag(self, use: _Element) -> int | None:
        name = use.get("name")
        if name not in self._tags and name in self._standard and self._standard[name].tag not in self._by_tag:
            standard = self._standard[name]
            self._flaws.note(use.line, f"{name} is not among the <fields>, and is taken as the standard's {standard}")
            self._tags[name], self._by_tag[standard.tag] = standard.tag, standard
        return self._tags.get(name) if name else None

    def use_as_count(self, tag: int, line: int) -> None:
        if tag not in self._counts:
            self._counts.add(tag)
            self._hold_to(_WHOLE, tag, line)

    def lines(self) -> Iterator[str]:
        yield "[fields]"
        for tag, each in sorted(self._by_tag.items()):
            values = [f"{_escaped(value)}={label}" for value, label in each.labels.items()]
            if values and each.allows_others:
                values.append("*")
            yield " ".join([str(tag), each.name, each.type, *values])


def _escaped(value: str) -> str:
    return re.sub(r"[^!-~]|[%=*]", lambda match: f"%{ord(match[0]):02X}", value)


@dataclass
class _Layout:
    """A message, group or component, as a table's tokens."""

    tokens: list[str] = field(default_factory=list)
    tags: set[int] = field(default_factory=set)  # at its own level
    size: int = 0  # with its components written out
    depth: int = 0


class _Layouts:
    """A file's messages and components."""

    def __init__(self, root: _Element, version: str, fields: _Fields, flaws: _Flaws) -> None:
        self._root, self._fields, self._flaws = root, fields, flaws
        # Components get short names, which differ between the two tables of a FIXT session.
        self._prefix = "T" if version == FIXT11 else "C"
        self._defined: dict[str, _Element] = {}
        self._used: dict[str, tuple[str, _Layout]] = {}
        self._size = 0
        for element in _of_kinds(root.section("components"), ("component",), flaws):
            if self._defined.setdefault(name := element.get("name"), element) is not element:
                flaws.note(element.line, f"the component {name:.60} is defined twice; the first is used")

    def lines(self) -> list[str]:
        root, flaws = self._root, self._flaws
        _of_kinds(root.children, ("header", "messages", "trailer", "components", "fields"), flaws)
        for kind in ("messages", "fields"):
            if not root.section(kind):
                flaws.note(root.line, f"the dictionary has no <{kind}>")
        messages = list(self._messages())
        ends = {name: self._layout(root.section(name.lower()), ()) for name in ("Header", "Trailer")}
        components = [*ends.items(), *self._used.values()]
        return ["[messages]", *messages, "[components]"] + [
            " ".join([name, *layout.tokens]) for name, layout in components if layout.tokens
        ]

    def _messages(self) -> Iterator[str]:
        sizes: dict[str, int] = {}
        for element in _of_kinds(self._root.section("messages"), ("message",), self._flaws):
            name, msg_type, line = _word(element.get("name")), element.get("msgtype"), element.line
            if not re.fullmatch(r"(?![#\[-])[!-~]{1,32}", msg_type):
                self._flaws.problem(line, f"the message {name} needs a msgtype, as in D or U1, not '{msg_type:.60}'")
            elif msg_type in sizes:
                self._flaws.note(line, f"the message type {msg_type} is defined twice; it has the fields of both")
            layout = self._layout(element.children, ())
            sizes[msg_type] = sizes.get(msg_type, 0) + layout.size
            self._check_size(sizes[msg_type], line)
            yield " ".join([msg_type, name or f"Message{_word(msg_type)}", *layout.tokens])

    def _layout(self, members: list[_Element], within: tuple[str | None, ...], is_group: bool = False) -> _Layout:
        """`within` has the name of each component around it, and None for each group."""
        layout = _Layout()
        for member in _of_kinds(members, ("field", "group", "component"), self._flaws):
            self._check_depth(len(within), member.line)
            name, required = member.get("name"), _is_set(member, "required", self._flaws)
            is_component, starts_group = member.kind == "component", is_group and not layout.tokens
            part = self._component(member, within, starts_group) if is_component else self._field(member, within)
            if part is None:
                self._undefined(member, required, starts_group)
                continue
            if not layout.tags.isdisjoint(part.tags):
                what = f"a field of {name:.60}" if is_component else f"{name:.60}"
                self._flaws.note(member.line, f"{what} is listed twice, and is taken once")
            if part.tokens:
                layout.tokens += [part.tokens[0] + ("!" if required else ""), *part.tokens[1:]]
            layout.tags |= part.tags
            layout.size, layout.depth = layout.size + part.size, max(layout.depth, part.depth)
            self._size += part.size if is_component else 1
            self._check_depth(len(within) + part.depth, member.line)
            self._check_size(layout.size, member.line)
        return layout

    def _field(self, member: _Element, within: tuple[str | None, ...]) -> _Layout | None:
        if (tag := self._fields.tag(member)) is None:
            return None
        if member.kind == "group":
            if (entry := self._layout(member.children, (*within, None), is_group=True)).tokens:
                self._fields.use_as_count(tag, member.line)
                return _Layout([str(tag), "(", *entry.tokens, ")"], {tag}, entry.size + 1, entry.depth + 1)
            self._flaws.note(member.line, f"the group {member.get('name'):.60} is empty, and is taken as a field")
        elif member.children:
            self._flaws.problem(member.line, f"the field {member.get('name'):.60} has members; make it a <group>")
        return _Layout([str(tag)], {tag}, 1)

    def _component(self, member: _Element, within: tuple[str | None, ...], starts_group: bool) -> _Layout | None:
        name = member.get("name")
        if name in within:
            self._flaws.stop(member.line, f"the component {name:.60} contains itself")
        if name not in self._defined:
            return None
        if name not in self._used:
            layout = self._layout(self._defined[name].children, (*within, name), starts_group)
            self._used[name] = f"{self._prefix}{len(self._used)}", layout
        short_name, layout = self._used[name]
        return _Layout([short_name] if layout.tokens else [], layout.tags, layout.size + 1, layout.depth + 1)

    def _undefined(self, member: _Element, required: bool, starts_group: bool) -> None:
        section = "components" if member.kind == "component" else "fields"
        text = f"the {member.kind} '{member.get('name'):.60}' is not among the <{section}>"
        if required or starts_group:
            self._flaws.problem(member.line, f"{text}, yet it {'is required' if required else 'starts a group'}")
        else:
            self._flaws.note(member.line, f"{text}, and is left out")

    def _check_depth(self, depth: int, line: int) -> None:
        if depth > DEEPEST:
            self._flaws.stop(line, f"groups and components are nested more than {DEEPEST} deep")

    def _check_size(self, size: int, line: int) -> None:
        if size > MOST_IN_MESSAGE:
            self._flaws.stop(line, f"with components written out, a message has more than {MOST_IN_MESSAGE:,} fields")
        if self._size > MOST_IN_ALL:
            self._flaws.stop(line, f"with components written out, the messages have more than {MOST_IN_ALL:,} fields")

"""Reads any frame field by field, and finds the first thing that is wrong with it."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import lru_cache
from itertools import takewhile

from . import msg_types, tags
from .dictionary.model import Dictionary, Field, Layout
from .framing import SECRET_TAGS
from .message import Entry, Reason, RejectCause

MOST_GROUP_ENTRIES = 1000
_TAG = re.compile(r"-?[0-9]{1,9}")
_CANCELS = (msg_types.OrderCancelRequest, msg_types.CrossOrderCancelRequest, msg_types.OrderMassCancelRequest)
_ICE_FIRSTS = {tags.NoAllocs: (tags.AllocHandlInst, tags.AllocAccountCode)}  # it may start a give-up with these
LENIENT_ADVICE = 'fix.validation = "lenient" accepts it.'
Pairs = list[tuple[int, str]]


class _Invalid(Exception):
    """Carries a cause out of the reader's recursion."""

    def __init__(self, reason: Reason, tag: int | None, text: str, stray: int | None = None) -> None:
        self.reject_cause = RejectCause(reason, tag, text, stray)


def split(text: str, dictionary: Dictionary) -> Pairs | None:
    """A frame's fields in order; None if it is garbled. A data field is as long as the field before it says."""
    pairs: Pairs = []
    start = 0
    while start < len(text):
        equals = text.find("=", start)
        if equals < 0 or not _TAG.fullmatch(text, start, equals):
            return None
        tag, end = int(text[start:equals]), text.find("\x01", equals)
        field = dictionary.field(tag)
        if field and field.is_data and (length := _data_length(field, pairs, dictionary)) is not None:
            end = equals + 1 + length if text.startswith("\x01", equals + 1 + length) else end
        if end < 0:
            return None
        pairs.append((tag, text[equals + 1 : end]))
        start = end + 1
    return pairs


def _data_length(field: Field, earlier: Pairs, dictionary: Dictionary) -> int | None:
    before = dictionary.field(earlier[-1][0]) if earlier else None
    is_length = before is not None and before.name in field.length_names
    return int(earlier[-1][1]) if is_length and _TAG.fullmatch(earlier[-1][1]) and earlier[-1][1][0] != "-" else None


def check(pairs: Pairs, dictionary: Dictionary, lenient: bool, header_anywhere: bool = False) -> Entry | RejectCause:
    try:
        return _Reader(pairs, dictionary, lenient).read(header_anywhere)
    except _Invalid as invalid:
        cause = invalid.reject_cause
    if cause.tag in SECRET_TAGS:
        cause = RejectCause(cause.reason, cause.tag, f"{dictionary.name(cause.tag)} is not valid here.")
    other = cause if lenient else check(pairs, dictionary, True, header_anywhere)
    if isinstance(other, RejectCause) and (other.reason, other.tag) == (cause.reason, cause.tag):
        return cause
    return replace(cause, text=f"{cause.text} {LENIENT_ADVICE}")


@lru_cache(1024)
def _group_of(dictionary: Dictionary, msg_type: str) -> dict[int, int | None]:
    """Every tag that a message may hold, with the count of the group that it belongs to."""

    def walk(layout: Layout, count: int | None) -> dict[int, int | None]:
        inner = {tag: of for key, slot in layout.items() if slot.group for tag, of in walk(slot.group, key).items()}
        return inner | dict.fromkeys(layout, count)

    return walk(dictionary.header | (dictionary.layout(msg_type) or {}) | dictionary.trailer, None)


class _Reader:
    """Checks one frame's fields, and sorts them into groups."""

    def __init__(self, pairs: Pairs, dictionary: Dictionary, lenient: bool) -> None:
        self._type = pairs[2][1]
        if self._type not in dictionary.message_names:
            text = f"MsgType(35) {_shown(self._type)} is not a message of {dictionary.begin_string}."
            raise _Invalid(Reason.INVALID_MSG_TYPE, tags.MsgType, text)
        self._dictionary, self._name, self._lenient = dictionary, dictionary.name, lenient
        self._body = dictionary.layout(self._type)
        self._group_of = _group_of(dictionary, self._type)
        if lenient or self._body is None:
            pairs = [pair for pair in pairs if pair[0] in self._group_of]
        self._rest = pairs[::-1]
        self._excused = tags.TransactTime if lenient and self._type in _CANCELS else None
        self._wrong_value: _Invalid | None = None

    def read(self, header_anywhere: bool) -> Entry:
        message, header, trailer = Entry(), self._dictionary.header, self._dictionary.trailer
        sections = (header, self._body or {}, trailer)
        reached = 0
        while self._rest:
            tag = self._rest[-1][0]
            section = next((index for index, layout in enumerate(sections) if tag in layout), None)
            if section is None:
                self._stray(self._rest.pop()[0])
                continue
            if section < reached and not (self._lenient or (header_anywhere and section == 0)):
                where = "the header, before" if section == 0 else "the body, before the trailer and"
                raise _Invalid(
                    Reason.TAG_OUT_OF_ORDER, tag, f"{self._name(tag)} belongs in {where} the fields it follows."
                )
            reached = max(reached, section)
            self._take(message, sections[section])
            if self._wrong_value:  # only now, since a group's wrong count is the graver fault
                raise self._wrong_value
        for layout in sections:
            self._require(message, layout, self._dictionary.message_names[self._type])
        return message

    def _stray(self, tag: int) -> None:
        if self._lenient:
            return
        if self._dictionary.field(tag) is None:
            raise _Invalid(Reason.INVALID_TAG, tag, f"Tag {tag} is not a field of {self._dictionary.begin_string}.")
        if count := self._group_of.get(tag):
            text = f"{self._name(tag)} belongs inside an entry of the group {self._name(count)}."
            raise _Invalid(Reason.GROUP_OUT_OF_ORDER, tag, text)
        message = self._dictionary.message_names[self._type]
        raise _Invalid(Reason.TAG_NOT_IN_MESSAGE, tag, f"{self._name(tag)} is not a field of {message}.")

    def _take(self, entry: Entry, layout: Layout) -> None:
        tag, value = self._rest.pop()
        if tag in entry.fields:
            raise _Invalid(Reason.REPEATED_TAG, tag, f"{self._name(tag)} appears more than once.")
        self._check_value(tag, value, is_count=layout[tag].group is not None)
        entry.fields[tag] = value
        if group := layout[tag].group:
            entry.groups[tag] = self._take_group(tag, int(value), group)

    def _check_value(self, tag: int, value: str, is_count: bool) -> None:
        field = self._dictionary.field(tag)
        assert field is not None
        if field.valid.fullmatch(value) and (not is_count or value.removeprefix("-").isdecimal()):
            return  # a dialect's `values` may have made any text valid
        if not value:
            raise _Invalid(Reason.NO_VALUE, tag, f"{field} has no value.")
        pattern, description = field.format
        if not re.fullmatch(pattern, value):
            raise _Invalid(Reason.INCORRECT_FORMAT, tag, f"{field} must be {description}, not {_shown(value)}.")
        allowed = ", ".join(list(field.labels)[:30]) + (", ..." if len(field.labels) > 30 else "")
        wrong = _Invalid(Reason.INCORRECT_VALUE, tag, f"{field} cannot be {_shown(value)}; it takes {allowed}.")
        if is_count:
            raise wrong
        self._wrong_value = self._wrong_value or wrong

    def _take_group(self, count_tag: int, count: int, layout: Layout) -> list[Entry]:
        name, first, rest = self._name(count_tag), next(iter(layout)), self._rest
        if count > MOST_GROUP_ENTRIES:
            raise _Invalid(Reason.GROUP_COUNT, count_tag, f"{name} may be {MOST_GROUP_ENTRIES} at most.")
        if rest and rest[-1][0] in layout and rest[-1][0] in _ICE_FIRSTS.get(count_tag, ()):
            first = rest[-1][0]
        entries: list[Entry] = []
        while rest and rest[-1][0] in layout and (count or rest[-1][0] == first):
            tag = rest[-1][0]
            if tag == first:
                entries.append(Entry())
            elif not entries or tag in entries[-1].fields:
                if len(entries) == count and self._group_of[tag] != count_tag:
                    break  # the message's own field, straight after the group
                text = f"Each entry of {name} must start with {self._name(first)}, not {self._name(tag)}."
                raise _Invalid(Reason.GROUP_OUT_OF_ORDER, tag, text)
            self._take(entries[-1], layout)
        if len(entries) != count:
            ended = f" before {self._name(rest[-1][0])}" if rest and rest[-1][0] != tags.CheckSum else ""
            text = f"{name} is {count}, but {len(entries)} entries came{ended}."
            stray = rest[-1][0] if ended and rest[-1][0] not in self._group_of else None
            raise _Invalid(Reason.GROUP_COUNT, count_tag, text, stray)
        for entry in entries:
            self._require(entry, layout, f"each entry of {name}")
        return entries

    def _require(self, entry: Entry, layout: Layout, where: str) -> None:
        for tag, slot in layout.items():
            if (
                slot.required
                and tag not in entry.fields
                and tag != self._excused
                and not _is_on_the_sides(entry, layout, tag)
            ):
                raise _Invalid(Reason.REQUIRED_TAG_MISSING, tag, f"{self._name(tag)} is missing; {where} needs it.")


def _is_on_the_sides(message: Entry, layout: Layout, tag: int) -> bool:
    """A cross may give a field on each side. Given once, straight after the sides, it reads as the last one's."""
    sides = message.groups.get(tags.NoSides)
    if not sides:
        return False
    trailing = takewhile(layout.__contains__, reversed(sides[-1].fields))
    return all(tag in side.fields for side in sides) or tag in trailing


def _shown(value: str) -> str:
    value = value.replace("\x01", "|")
    return f"'{value}'" if len(value) <= 40 else f"'{value[:40]}...'"

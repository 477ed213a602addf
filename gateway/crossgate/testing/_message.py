"""A FIX message with named fields, typed values and repeating groups."""

from __future__ import annotations

import re
from typing import Any

import simplefix

from crossgate.fix import tags, validation
from crossgate.fix.decoding import DecodedMessage, decode
from crossgate.fix.dictionary.model import Dictionary, Layout, tags_in
from crossgate.fix.dictionary.versions import BEGIN_STRINGS, FIX44
from crossgate.fix.formats import from_wire

from ._fields import Fields, Key, by_tag, from_text, tag_of, to_text, type_of
from ._speech import Speech, standard

_PAIR = re.compile(rb"([^=\x01]*)=([^\x01]*)\x01")


class Message(simplefix.FixMessage):  # type: ignore[misc]
    """A simplefix message that knows its dictionary: `fill.LastPx` is a Decimal, `cross.group("NoSides")` a list."""

    _speech: Speech | None = None  # None: the exchange's own, on the version that BeginString(8) gives
    _entry_of: Layout | None = None  # set on a group's entry

    @classmethod
    def parse(cls, frame: bytes | str) -> Message:
        """One whole message. Without SOH in it, `|` is taken as the separator."""
        text = (frame.encode() if isinstance(frame, str) else frame).decode("latin-1")
        text = (text if "\x01" in text else text.replace("|", "\x01")).rstrip("\r\n").removesuffix("\x01") + "\x01"
        return cls._read(text, _standard(text[2:].partition("\x01")[0]))

    @classmethod
    def _read_frame(cls, frame: bytes, speech: Speech) -> Message:
        """As `_read`, and several times as fast once each tag has been seen not to be that of a data field."""
        pairs = _PAIR.findall(frame)
        last = dict(pairs)
        if len(pairs) == frame.count(1) and speech.plain_tags.issuperset(last):
            message = cls()
            message._speech, message.pairs = speech, pairs
            message.begin_string, message.message_type = last.get(b"8"), last.get(b"35")
        else:
            message = cls._read(frame.decode("latin-1"), speech)
            fields = ((tag, speech.dictionary.field(int(tag))) for tag, _ in message.pairs)
            speech.plain_tags.update(tag for tag, field in fields if not (field and field.is_data))
        return message

    @classmethod
    def _read(cls, text: str, speech: Speech) -> Message:
        pairs = validation.split(text, speech.dictionary)
        if not pairs:
            raise ValueError(f"{text[:80]!r} is not a FIX message: each field must be tag=value.")
        message = cls()
        message._speech = speech
        for tag, value in pairs:
            message.append_pair(tag, value.encode("latin-1"))
        return message

    @property
    def type(self) -> str:
        """MsgType(35)."""
        return self._text(b"35") or ""

    @property
    def name(self) -> str:
        """The type's name, such as ExecutionReport."""
        return dictionary_of(self).message_names.get(self.type, self.type)

    def _text(self, tag: bytes) -> str | None:
        for each, raw in self.pairs:
            if each == tag:
                return from_wire(raw.decode("latin-1"))
        return None

    def text(self, field: Key) -> str | None:
        """A field as it was sent, or None. Of a repeated field, the first."""
        return self._text(b"%d" % (field if isinstance(field, int) else tag_of(field, dictionary_of(self))))

    def value(self, field: Key) -> Any:
        """A field as an int, Decimal, bool, date, datetime or str, by its type; or None."""
        own, text = dictionary_of(self), self.text(field)
        return None if text is None else from_text(text, own.field(tag_of(field, own)))

    def label(self, field: Key) -> str | None:
        """What a coded value means, such as "buy" for Side 1."""
        own, text = dictionary_of(self), self.text(field)
        found = own.field(tag_of(field, own))
        return found.labels.get(text, text) if found and text else text

    def group(self, count: Key) -> list[Message]:
        """The entries of a repeating group, named by its count field. Empty if the message has none."""
        own = dictionary_of(self)
        tag = tag_of(count, own)
        slot = (self._entry_of or speech_of(self).layout(self.type)).get(tag)
        if slot is None or slot.group is None:
            raise ValueError(f"{own.name(tag)} is not a group of {self.name or 'this entry'}.")
        order, members, entries = [int(each) for each, _ in self.pairs], set(tags_in(slot.group)), list[Message]()
        start = order.index(tag) + 1 if tag in order else len(order)
        for member, value in self.pairs[start:]:
            if int(member) not in members:
                break
            if not entries or int(member) == order[start]:
                entries.append(Message())
                entries[-1]._speech, entries[-1]._entry_of = speech_of(self), slot.group
            entries[-1].append_pair(member, value)
        return entries

    def __getattr__(self, name: str) -> Any:
        if not name[:1].isupper():
            raise AttributeError(name)
        try:
            value = self.value(name)
        except ValueError as error:
            raise AttributeError(str(error)) from None
        if value is None:
            raise AttributeError(f"{name} is not in {self!r}")
        return value

    def __repr__(self) -> str:
        return f"<{self.name or 'entry'} {decoded(self).text.removesuffix('|')}>"


def _standard(begin_string: str) -> Speech:
    return standard(begin_string if begin_string in BEGIN_STRINGS else FIX44)


def speech_of(message: Message) -> Speech:
    return message._speech or _standard((message.begin_string or b"").decode("latin-1"))


def dictionary_of(message: Message) -> Dictionary:
    return speech_of(message).dictionary


def decoded(message: Message) -> DecodedMessage:
    return decode(message.encode(raw=True), using=dictionary_of(message))


def compose(speech: Speech, name: str, fields: Fields) -> Message:
    """A message with its fields in the dictionary's order. Tags that it does not place come last."""
    own, message = speech.dictionary, Message()
    message._speech = speech
    message.append_pair(tags.BeginString, own.begin_string)
    message.append_pair(tags.MsgType, type_of(name, own))
    _append(message, own, speech.layout(message.type), fields)
    return message


def _append(message: Message, own: Dictionary, layout: Layout, fields: Fields) -> None:
    values = by_tag(fields, own)
    for tag in [*filter(values.__contains__, layout), *(tag for tag in values if tag not in layout)]:
        value = values[tag]
        if isinstance(value, list | tuple):
            message.append_pair(tag, len(value))
            for entry in value:
                _append(message, own, (layout[tag].group if tag in layout else None) or {}, entry)
        elif value is not None:
            message.append_pair(tag, value if isinstance(value, bytes) else to_text(value, own.field(tag)))

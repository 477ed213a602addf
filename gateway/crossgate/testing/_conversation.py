"""The client's side of a FIX session, with no I/O: numbering, heartbeats, and resends in both directions."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from crossgate.fix import msg_types, tags
from crossgate.fix.dictionary.model import Layout, tags_in
from crossgate.fix.dictionary.versions import FIX42, FIXT11, SESSION_TYPES
from crossgate.fix.framing import Framer, Garbled
from crossgate.fix.header import application_id

from ._fields import Fields, by_tag, type_of
from ._message import Message, compose
from ._speech import Speech, Tagged


class Conversation:
    """One session's state. It is fed bytes, and writes through a callback."""

    def __init__(
        self, speech: Speech, sender: str, target: str, defaults: Fields, write: Callable[[bytes], None]
    ) -> None:
        self.speech, self.dictionary, self.sender, self.target = speech, speech.dictionary, sender, target
        self.defaults = speech.given(defaults)
        for tag in self.defaults:
            if not any(tag in tags_in(speech.layout(each)) for each in self.dictionary.message_names):
                raise ValueError(f"defaults: no message of this session has a place for {self.dictionary.name(tag)}.")
        self.next_in = self.next_out = 1
        self.unread: list[Message] = []  # in sequence, each once
        self.received: list[Message] = []  # as they came, duplicates and all
        self.ended = "It has not logged on."  # why there is no connection; empty while there is one
        self._write = write
        self._sent: dict[int, tuple[str, dict[int, Any]]] = {}
        self._framer, self._held = Framer(), dict[int, Message]()
        self._asked_through = self._heartbeat_s = 0
        self._spoke_s, self._active = 0.0, False

    def log_on(self, heartbeat_s: int, password: str | None, reset: bool, more: Fields) -> None:
        if reset:
            self.next_in = self.next_out = 1
            self._sent.clear()
        self._framer, self._held, self._asked_through = Framer(), {}, 0
        self.ended, self._active, self._heartbeat_s = "", False, heartbeat_s
        self.unread[:] = [each for each in self.unread if each.type not in (msg_types.Logon, msg_types.Logout)]
        fields: Tagged = {tags.EncryptMethod: 0, tags.HeartBtInt: heartbeat_s, tags.ResetSeqNumFlag: reset or None}
        own, layout = self.dictionary, self.speech.layout(msg_types.Logon)
        fields[tags.DefaultApplVerID] = application_id(own) if own.begin_string == FIXT11 else None
        if password is not None:
            if tags.Password not in layout or (own.version == FIX42 and tags.RawData in layout):
                fields |= {tags.RawDataLength: len(password.encode()), tags.RawData: password}
            else:
                fields[tags.Password] = password
        self.send(msg_types.Logon, self.speech.said(msg_types.Logon, fields) | by_tag(more, own))

    def log_out(self) -> None:
        self._active = False
        self.send(msg_types.Logout, {})

    def end(self, why: str) -> None:
        self.ended = self.ended or why

    def send(self, name: str, fields: Fields) -> Message:
        if self.ended:
            raise ConnectionError(f"{self.sender} is not connected. {self.ended}")
        number = self.next_out
        values = self._header(number) | by_tag(fields, self.dictionary)
        message = self._compose(type_of(name, self.dictionary), values)
        self.next_out += 1
        if message.type not in SESSION_TYPES:
            self._sent[number] = message.type, values
        self._transmit(message)
        return message

    def _header(self, number: int) -> Tagged:
        comp_ids = {tags.SenderCompID: self.sender, tags.TargetCompID: self.target}
        return comp_ids | {tags.MsgSeqNum: number, tags.SendingTime: datetime.now(UTC)}

    def _compose(self, msg_type: str, values: Tagged) -> Message:
        if self.defaults:
            values = self._completed(values, self.speech.layout(msg_type), self.defaults)
        return compose(self.speech, msg_type, values)

    def _completed(self, values: Tagged, layout: Layout, defaults: Tagged) -> Tagged:
        """A default goes in the outermost place that it has, and in any group that requires it."""
        result = {tag: value for tag, value in defaults.items() if tag in layout} | values
        for count, entries in values.items():
            if isinstance(entries, list | tuple) and count in layout and (group := layout[count].group):
                inner = {t: v for t, v in defaults.items() if t not in layout or (t in group and group[t].required)}
                result[count] = [self._completed(by_tag(each, self.dictionary), group, inner) for each in entries]
        return result

    def _transmit(self, message: Message) -> None:
        self._spoke_s = time.monotonic()
        self._write(message.encode())

    def tick(self) -> float | None:
        """Sends a Heartbeat if one is due, and says in how many seconds to call again."""
        if self.ended or self._heartbeat_s <= 0:
            return None
        if time.monotonic() >= self._spoke_s + self._heartbeat_s:
            self.send(msg_types.Heartbeat, {})
        return max(0.001, self._spoke_s + self._heartbeat_s - time.monotonic())

    def receive(self, data: bytes) -> None:
        # A garbled frame is ignored, as FIX says; the next message shows the gap.
        for frame in self._framer.feed(data):
            if not isinstance(frame, Garbled) and not self.ended:
                self.received.append(message := Message._read_frame(frame, self.speech))
                self._handle(message, _number_of(message))

    def _handle(self, message: Message, number: int) -> None:
        kind = message.type
        if kind == msg_types.Logon and message.value(tags.ResetSeqNumFlag):
            self.next_in = 1
        if kind == msg_types.Logout:
            if number == self.next_in:  # never past a gap
                self.next_in += 1
            self._logged_out(message)
        elif kind == msg_types.SequenceReset and not message.value(tags.GapFillFlag):
            self.unread.append(message)
            self.next_in = max(self.next_in, message.NewSeqNo)
        elif number >= self.next_in:
            self._held.setdefault(number, message)
            if kind in (msg_types.Logon, msg_types.ResendRequest):  # these cannot wait for a gap to close
                self._act(message)
        elif not message.value(tags.PossDupFlag):
            text = f"MsgSeqNum too low, expecting {self.next_in} but received {number}."
            self.send(msg_types.Logout, {tags.Text: text})
            self.end(text)
        self._release()

    def _release(self) -> None:
        while self._held and (number := min(self._held)) <= self.next_in and not self.ended:
            message = self._held.pop(number)
            following = message.NewSeqNo if message.type == msg_types.SequenceReset else number + 1
            self.next_in = max(self.next_in, following)
            if message.type not in (msg_types.Logon, msg_types.ResendRequest):
                self._act(message)
        if self._held and self.next_in > self._asked_through and not self.ended:
            self._asked_through = max(self._held) - 1
            self.send(msg_types.ResendRequest, {tags.BeginSeqNo: self.next_in, tags.EndSeqNo: 0})

    def _act(self, message: Message) -> None:
        self.unread.append(message)
        if (kind := message.type) == msg_types.Logon:
            self._active = True
        elif kind == msg_types.TestRequest:
            self.send(msg_types.Heartbeat, {tags.TestReqID: message.text(tags.TestReqID)})
        elif kind == msg_types.ResendRequest:
            self._resend(message.BeginSeqNo, min(message.EndSeqNo or self.next_out, self.next_out - 1))

    def _logged_out(self, message: Message) -> None:
        self.unread.append(message)
        if self._active:  # the Logout that refuses a Logon, or answers ours, gets no answer
            self.send(msg_types.Logout, {})
        self.end(f"The exchange logged it out: {message.Text}" if tags.Text in message else "It has logged out.")

    def _resend(self, number: int, last: int) -> None:
        while number <= last:
            now = datetime.now(UTC)
            if number in self._sent:
                msg_type, values = self._sent[number]
                following, values = number + 1, values | {tags.OrigSendingTime: values[tags.SendingTime]}
            else:
                following = next((each for each in range(number, last + 1) if each in self._sent), last + 1)
                msg_type = msg_types.SequenceReset
                gap = {tags.OrigSendingTime: now, tags.GapFillFlag: True, tags.NewSeqNo: following}
                values = self._header(number) | gap
            again = {tags.MsgSeqNum: number, tags.PossDupFlag: True, tags.SendingTime: now}
            self._transmit(self._compose(msg_type, values | again))
            number = following


def _number_of(message: Message) -> int:
    raw = message.get(b"34")
    return int(raw if raw and raw.isdigit() else message.MsgSeqNum)  # the second is slow, and says what is wrong

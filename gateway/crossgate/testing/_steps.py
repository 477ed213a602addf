"""What the blocking and the asyncio client share: each step sends something, and says what to wait for."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from itertools import count
from typing import Generic, TypeVar

from crossgate.fix.dictionary.versions import SESSION_TYPES

from ._conversation import Conversation
from ._errors import Missing, Refused
from ._fields import Fields, by_tag
from ._message import Message
from ._pattern import Pattern
from ._speech import Speech, Tagged
from .records import Side

T = TypeVar("T")
Price = Decimal | str | int | float

_ROUTINE = SESSION_TYPES - {"3"}
_NAMING = (55, 200, 201, 202, 48, 22, 167, 54, 1, 38)  # what a change repeats of its order
_TERMS = (40, 44, 59, 99, 126, 432, 111, 210, 110)  # and a replace
_ASSUMED = {21: "1", 59: "0", 549: "2", 550: "0"}  # unless the client's defaults say otherwise
_PENDING = "A6E"  # ExecType(150)


@dataclass(frozen=True)
class Wait(Generic[T]):
    poll: Callable[[], T | None]
    failure: Callable[[float], Exception]  # given the time-out


class Steps:
    def __init__(self, conversation: Conversation, clock: Callable[[], datetime] | None, id_prefix: str) -> None:
        self._talk, self._clock, self._id_prefix = conversation, clock or (lambda: datetime.now(UTC)), id_prefix
        self._ids, self._barriers = count(1), count(1)

    def expect(self, name: str, fields: Fields) -> Wait[Message]:
        pattern = Pattern(name, fields, self._talk.dictionary)
        return Wait(
            lambda: self._take(pattern.matches),
            lambda timeout: self._missing(pattern, timeout, pattern.nearest_miss(self._talk.unread)),
        )

    def _take(self, fits: Callable[[Message], bool]) -> Message | None:
        unread = self._talk.unread
        return next((unread.pop(index) for index, each in enumerate(unread) if fits(each)), None)

    def _missing(self, what: object, timeout: float, details: str = "") -> Missing:
        talk = self._talk
        when = f"and is not connected. {talk.ended}" if talk.ended else f"within {timeout:g} s."
        return Missing(f"{talk.sender} got no {what} {when}\n{details}".rstrip())

    def logon(self, heartbeat: int, password: str | None, reset: bool, fields: Fields) -> Wait[Message]:
        def poll() -> Message | None:
            logon = self._take(lambda each: each.type == "A")
            if logon is None and self._talk.ended:
                logout = self._take(lambda each: each.type == "5")
                raise Refused("LOGON_REFUSED", (logout.text(58) if logout else None) or self._talk.ended)
            return logon

        self._talk.log_on(heartbeat, password, reset, fields)
        return Wait(poll, self.expect("A", {}).failure)

    def logout(self) -> Wait[Message]:
        self._talk.log_out()
        return self.expect("5", {})

    def sync(self) -> Wait[list[Message]]:
        talk, barrier = self._talk, f"SYNC{next(self._barriers)}"
        talk.send("1", {112: barrier})
        echo = self.expect("0", {112: barrier})

        def poll() -> list[Message] | None:
            if echo.poll() is None:
                return None
            found, talk.unread[:] = [each for each in talk.unread if each.type not in _ROUTINE], []
            return found

        return Wait(poll, echo.failure)

    def order(self, side: Side, symbol: str, quantity: int, price: Price | None, more: Fields) -> Wait[list[Message]]:
        fields = {11: self._new_id("O"), 21: "1", 55: symbol, 54: side, 38: quantity, 44: price, 60: self._clock()}
        return self._ask("D", fields | {40: "1" if price is None else "2"}, more)

    def cancel(self, order: Message, more: Fields) -> Wait[list[Message]]:
        return self._ask("F", self._change(order, "C"), more, self._kept(order, "F", _NAMING))

    def replace(self, order: Message, quantity: int | None, price: Price | None, more: Fields) -> Wait[list[Message]]:
        changed = {tag: value for tag, value in ((38, quantity), (44, price)) if value is not None}
        kept = self._kept(order, "G", (*_NAMING, *_TERMS))
        return self._ask("G", self._change(order, "R") | {21: "1"} | changed, more, kept)

    def _change(self, order: Message, prefix: str) -> Tagged:
        return {11: self._new_id(prefix), 41: order.ClOrdID, 60: self._clock()}

    def _kept(self, order: Message, msg_type: str, tags: tuple[int, ...]) -> Tagged:
        return {tag: order.text(tag) for tag in self._talk.speech.repeated(msg_type, tags) if tag in order}

    def cross(
        self, symbol: str, quantity: int, price: Price, accounts: tuple[str | None, str | None], more: Fields
    ) -> Wait[list[Message]]:
        cross_id = by_tag(more, self._talk.dictionary).get(548) or self._new_id("X")
        buy = {54: "1", 11: f"{cross_id}-BUY", 1: accounts[0], 38: quantity}
        sell = {54: "2", 11: f"{cross_id}-SELL", 1: accounts[1], 38: quantity}
        fields = {548: cross_id, 549: 2, 550: 0, 552: [buy, sell], 55: symbol, 60: self._clock(), 40: "2", 44: price}
        return self._ask("s", fields, more)

    def rfq(self, symbol: str, quantity: int | None, side: Side | None, more: Fields) -> Wait[list[Message]]:
        return self._ask("R", {131: self._new_id("Q"), 146: [{55: symbol, 54: side, 38: quantity}]}, more)

    def _new_id(self, prefix: str) -> str:
        return f"{self._id_prefix}{prefix}{next(self._ids)}"

    def _ask(self, msg_type: str, terms: Tagged, more: Fields, kept: Tagged | None = None) -> Wait[list[Message]]:
        """Waits for the first answer to each id in a request, and raises if that is a refusal."""
        talk, speech = self._talk, self._talk.speech
        earlier = {id(each) for each in talk.unread}  # these answer something else, even if an id is used twice
        sent = talk.send(msg_type, self._request(msg_type, terms, kept or {}) | speech.given(more))
        pending = [speech.value(150, each) for each in _PENDING]
        id_tag = 131 if msg_type == "R" else 11
        ids, answers = [raw for tag, raw in sent if tag == id_tag], list[Message]()

        def is_answer(message: Message) -> bool:
            if message.type in ("3", "j"):
                return message.text(45) == sent.text(34)
            is_final = message.type != "R" and message.text(150) not in pending
            return is_final and message.get(id_tag) in ids[len(answers) :][:1]

        def poll() -> list[Message] | None:
            while answer := self._take(lambda each: id(each) not in earlier and is_answer(each)):
                answers.append(answer)
                if answer.type in ("3", "j") or len(answers) == len(ids):
                    _raise_if_refused(answers[0], speech)
                    return answers
            return None

        return Wait(poll, lambda timeout: self._missing(f"answer to {sent!r}", timeout, speech.silence(msg_type)))

    def _request(self, msg_type: str, terms: Tagged, kept: Tagged) -> Tagged:
        """`kept` is as a report had it. What a version or a dialect requires is added, if its value is obvious."""
        talk, layout = self._talk, self._talk.dictionary.layout(msg_type) or {}
        obvious = _ASSUMED | {60: terms.get(60) or self._clock()}
        needed = {tag: obvious[tag] for tag in obvious if tag in layout and layout[tag].required and tag not in kept}
        own = {tag: value for tag, value in (needed | terms).items() if not (tag in _ASSUMED and tag in talk.defaults)}
        return kept | talk.speech.said(msg_type, own)


def _raise_if_refused(answer: Message, speech: Speech) -> None:
    text = answer.text(58) or repr(answer)
    says_no = any(answer.text(tag) == speech.value(tag, value) for tag, value in ((150, "8"), (297, "5")))
    if says_no or answer.type in ("3", "j", "9", "AG"):
        code, _, sentence = text.partition(": ")
        raise Refused(code, sentence) if sentence and code.isupper() else Refused("REJECTED", text)

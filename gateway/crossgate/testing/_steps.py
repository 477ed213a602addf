"""What the blocking and the asyncio client share: each step sends something, and says what to wait for."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from itertools import count
from typing import Generic, TypeVar

from crossgate.fix import msg_types, tags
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

_ROUTINE = SESSION_TYPES - {msg_types.Reject}
# What a change repeats of its order.
_NAMING = (
    *(tags.Symbol, tags.MaturityMonthYear, tags.PutOrCall, tags.StrikePrice, tags.SecurityID, tags.SecurityIDSource),
    *(tags.SecurityType, tags.Side, tags.Account, tags.OrderQty),
)
# And what a replace repeats besides.
_TERMS = (
    *(tags.OrdType, tags.Price, tags.TimeInForce, tags.StopPx, tags.ExpireTime, tags.ExpireDate, tags.MaxFloor),
    *(tags.MaxShow, tags.MinQty),
)
# Unless the client's defaults say otherwise.
_ASSUMED = {tags.HandlInst: "1", tags.TimeInForce: "0", tags.CrossType: "2", tags.CrossPrioritization: "0"}
_REJECTS = (msg_types.Reject, msg_types.BusinessMessageReject)  # these name a request by its number
_REFUSING = {tags.ExecType: "8", tags.QuoteStatus: "5"}
_PENDING = "A6E"  # ExecType(150)


@dataclass(frozen=True)
class Wait(Generic[T]):
    """What a step waits for. `poll` gives None until it has come."""

    poll: Callable[[], T | None]
    failure: Callable[[float], Exception]  # given the time-out


class Steps:
    """A client's requests, apart from how it waits."""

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
            logon = self._take(lambda each: each.type == msg_types.Logon)
            if logon is None and self._talk.ended:
                logout = self._take(lambda each: each.type == msg_types.Logout)
                raise Refused("LOGON_REFUSED", (logout.text(tags.Text) if logout else None) or self._talk.ended)
            return logon

        self._talk.log_on(heartbeat, password, reset, fields)
        return Wait(poll, self.expect(msg_types.Logon, {}).failure)

    def logout(self) -> Wait[Message]:
        self._talk.log_out()
        return self.expect(msg_types.Logout, {})

    def sync(self) -> Wait[list[Message]]:
        talk, barrier = self._talk, f"SYNC{next(self._barriers)}"
        talk.send(msg_types.TestRequest, {tags.TestReqID: barrier})
        echo = self.expect(msg_types.Heartbeat, {tags.TestReqID: barrier})

        def poll() -> list[Message] | None:
            if echo.poll() is None:
                return None
            found, talk.unread[:] = [each for each in talk.unread if each.type not in _ROUTINE], []
            return found

        return Wait(poll, echo.failure)

    def order(self, side: Side, symbol: str, quantity: int, price: Price | None, more: Fields) -> Wait[list[Message]]:
        fields: Tagged = {tags.ClOrdID: self._new_id("O"), tags.HandlInst: "1", tags.Symbol: symbol, tags.Side: side}
        fields |= {tags.OrderQty: quantity, tags.Price: price, tags.TransactTime: self._clock()}
        return self._ask(msg_types.NewOrderSingle, fields | {tags.OrdType: "1" if price is None else "2"}, more)

    def cancel(self, order: Message, more: Fields) -> Wait[list[Message]]:
        kept = self._kept(order, msg_types.OrderCancelRequest, _NAMING)
        return self._ask(msg_types.OrderCancelRequest, self._change(order, "C"), more, kept)

    def replace(self, order: Message, quantity: int | None, price: Price | None, more: Fields) -> Wait[list[Message]]:
        changed = {tag: value for tag, value in ((tags.OrderQty, quantity), (tags.Price, price)) if value is not None}
        kept = self._kept(order, msg_types.OrderCancelReplaceRequest, (*_NAMING, *_TERMS))
        fields = self._change(order, "R") | {tags.HandlInst: "1"} | changed
        return self._ask(msg_types.OrderCancelReplaceRequest, fields, more, kept)

    def _change(self, order: Message, prefix: str) -> Tagged:
        return {tags.ClOrdID: self._new_id(prefix), tags.OrigClOrdID: order.ClOrdID, tags.TransactTime: self._clock()}

    def _kept(self, order: Message, msg_type: str, usual: tuple[int, ...]) -> Tagged:
        return {tag: order.text(tag) for tag in self._talk.speech.repeated(msg_type, usual) if tag in order}

    def cross(
        self, symbol: str, quantity: int, price: Price, accounts: tuple[str | None, str | None], more: Fields
    ) -> Wait[list[Message]]:
        cross_id = by_tag(more, self._talk.dictionary).get(tags.CrossID) or self._new_id("X")
        buy = {tags.Side: "1", tags.ClOrdID: f"{cross_id}-BUY", tags.Account: accounts[0], tags.OrderQty: quantity}
        sell = {tags.Side: "2", tags.ClOrdID: f"{cross_id}-SELL", tags.Account: accounts[1], tags.OrderQty: quantity}
        fields = {tags.CrossID: cross_id, tags.CrossType: 2, tags.CrossPrioritization: 0, tags.NoSides: [buy, sell]}
        fields |= {tags.Symbol: symbol, tags.TransactTime: self._clock(), tags.OrdType: "2", tags.Price: price}
        return self._ask(msg_types.NewOrderCross, fields, more)

    def rfq(self, symbol: str, quantity: int | None, side: Side | None, more: Fields) -> Wait[list[Message]]:
        entry = {tags.Symbol: symbol, tags.Side: side, tags.OrderQty: quantity}
        return self._ask(msg_types.QuoteRequest, {tags.QuoteReqID: self._new_id("Q"), tags.NoRelatedSym: [entry]}, more)

    def _new_id(self, prefix: str) -> str:
        return f"{self._id_prefix}{prefix}{next(self._ids)}"

    def _ask(self, msg_type: str, terms: Tagged, more: Fields, kept: Tagged | None = None) -> Wait[list[Message]]:
        """Waits for the first answer to each id in a request, and raises if that is a refusal."""
        talk, speech = self._talk, self._talk.speech
        earlier = {id(each) for each in talk.unread}  # these answer something else, even if an id is used twice
        sent = talk.send(msg_type, self._request(msg_type, terms, kept or {}) | speech.given(more))
        pending = [speech.value(tags.ExecType, each) for each in _PENDING]
        id_tag = tags.QuoteReqID if msg_type == msg_types.QuoteRequest else tags.ClOrdID
        ids, answers = [raw for tag, raw in sent if tag == id_tag], list[Message]()

        def is_answer(message: Message) -> bool:
            if message.type in _REJECTS:
                return message.text(tags.RefSeqNum) == sent.text(tags.MsgSeqNum)
            is_final = message.type != msg_types.QuoteRequest and message.text(tags.ExecType) not in pending
            return is_final and message.get(id_tag) in ids[len(answers) :][:1]

        def poll() -> list[Message] | None:
            while answer := self._take(lambda each: id(each) not in earlier and is_answer(each)):
                answers.append(answer)
                if answer.type in _REJECTS or len(answers) == len(ids):
                    _raise_if_refused(answers[0], speech)
                    return answers
            return None

        return Wait(poll, lambda timeout: self._missing(f"answer to {sent!r}", timeout, speech.silence(msg_type)))

    def _request(self, msg_type: str, terms: Tagged, kept: Tagged) -> Tagged:
        """`kept` is as a report had it. What a version or a dialect requires is added, if its value is obvious."""
        talk, layout = self._talk, self._talk.dictionary.layout(msg_type) or {}
        obvious = _ASSUMED | {tags.TransactTime: terms.get(tags.TransactTime) or self._clock()}
        needed = {tag: obvious[tag] for tag in obvious if tag in layout and layout[tag].required and tag not in kept}
        own = {tag: value for tag, value in (needed | terms).items() if not (tag in _ASSUMED and tag in talk.defaults)}
        return kept | talk.speech.said(msg_type, own)


def _raise_if_refused(answer: Message, speech: Speech) -> None:
    text = answer.text(tags.Text) or repr(answer)
    says_no = any(answer.text(tag) == speech.value(tag, value) for tag, value in _REFUSING.items())
    if says_no or answer.type in (*_REJECTS, msg_types.OrderCancelReject, msg_types.QuoteRequestReject):
        code, _, sentence = text.partition(": ")
        raise Refused(code, sentence) if sentence and code.isupper() else Refused("REJECTED", text)

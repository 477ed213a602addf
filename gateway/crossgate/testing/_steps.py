"""What the blocking and the asyncio client share: each step sends something, and says what to wait for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from functools import partial
from itertools import count
from typing import Generic, Literal, TypeVar

from crossgate.fix import msg_types, tags
from crossgate.fix.dictionary.versions import SESSION_TYPES

from ._conversation import Conversation
from ._errors import Missing, Refused
from ._fields import Fields, by_tag
from ._message import Message
from ._pattern import FILL, Pattern
from ._speech import Speech, Tagged
from .records import BlockType, RfqSide, Side

T = TypeVar("T")
Price = Decimal | str | int | float
CrossLifetime = Literal["day", "ioc"]
Legs = Mapping[str, int]  # each symbol's ratio, which is below zero for a leg that is sold
Accounts = tuple[str | None, str | None]  # the buyer's and the seller's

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
_REFUSING = {tags.ExecType: "8", tags.QuoteStatus: "5", tags.TrdRptStatus: "1", tags.SecurityResponseType: "5"}
_PENDING = "A6E"  # ExecType(150)
# Where a request and its answer have their id, if not in ClOrdID(11).
_ID_TAGS = {
    msg_types.QuoteRequest: tags.QuoteReqID,
    msg_types.CrossRequest: tags.CrossRequestID,
    msg_types.TradeCaptureReport: tags.TradeReportID,
    msg_types.SecurityDefinitionRequest: tags.SecurityReqID,
}
# A leg's symbol, ratio and side, by its group. FIX 4.2 has only the second.
_LEG_TAGS = {
    tags.NoLegs: (tags.LegSymbol, tags.LegRatioQty, tags.LegSide),
    tags.NoRelatedSym: (tags.UnderlyingSymbol, tags.RatioQty, tags.Side),
}
_NO_SYMBOL = "[N/A]"
_LIFETIMES = {"day": "0", "ioc": "3"}  # TimeInForce(59)
_BLOCK_TYPES = {"block": "1", "efp": "2", "efs": "12", "efr": "11"}  # TrdType(828)


@dataclass(frozen=True)
class Wait(Generic[T]):
    """What a step waits for. `poll` gives None until it has come."""

    poll: Callable[[], T | None]
    failure: Callable[[float], Exception]  # given the time-out


class Steps:
    """A client's requests, apart from how it waits."""

    def __init__(
        self,
        conversation: Conversation,
        clock: Callable[[], datetime] | None,
        market_time: Callable[[], datetime] | None,
        id_prefix: str,
    ) -> None:
        self._talk, self._clock, self._id_prefix = conversation, clock or (lambda: datetime.now(UTC)), id_prefix
        self._market_time = market_time or self._clock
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
        return self._ask(msg_types.NewOrderSingle, self._new_order(side, symbol, quantity, price), more)

    def multileg(self, side: Side, legs: Legs, quantity: int, price: Price | None, more: Fields) -> Wait[list[Message]]:
        if not self._talk.dictionary.layout(msg_types.NewOrderMultileg):
            raise ValueError("This session's FIX has no NewOrderMultileg; `define` the legs, and order by the symbol.")
        fields = self._new_order(side, _NO_SYMBOL, quantity, price) | _legs(tags.NoLegs, legs)
        return self._ask(msg_types.NewOrderMultileg, fields, more)

    def _new_order(self, side: Side, symbol: str, quantity: int, price: Price | None) -> Tagged:
        fields: Tagged = {tags.ClOrdID: self._new_id("O"), tags.HandlInst: "1", tags.Symbol: symbol, tags.Side: side}
        fields |= {tags.OrderQty: quantity, tags.Price: price, tags.TransactTime: self._clock()}
        return fields | {tags.OrdType: "1" if price is None else "2"}

    def define(self, legs: Legs, more: Fields) -> Wait[list[Message]]:
        has_legs = tags.NoLegs in self._talk.speech.layout(msg_types.SecurityDefinitionRequest)
        fields = _legs(tags.NoLegs if has_legs else tags.NoRelatedSym, legs)
        fields |= {tags.SecurityReqID: self._new_id("D"), tags.SecurityRequestType: "1"}
        return self._ask(msg_types.SecurityDefinitionRequest, fields, more)

    def cancel(self, order: Message, more: Fields) -> Wait[list[Message]]:
        # Two sessions can use one ClOrdID, so an order that may be another's goes by its OrderID.
        is_status = order.text(tags.ExecType) == "I" or order.text(tags.ExecTransType) == "3"
        is_own = order.text(tags.TargetCompID) in (None, self._talk.sender) and not is_status
        kept = self._kept(order, msg_types.OrderCancelRequest, _NAMING if is_own else (*_NAMING, tags.OrderID))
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
        self, symbol: str, quantity: int, price: Price, accounts: Accounts, lifetime: CrossLifetime | None, more: Fields
    ) -> Wait[list[Message]]:
        if lifetime is not None:
            more = {**self._coded(tags.TimeInForce, "time_in_force", lifetime, _LIFETIMES), **more}
        cross_id = by_tag(more, self._talk.dictionary).get(tags.CrossID) or self._new_id("X")
        buy = {tags.Side: "1", tags.ClOrdID: f"{cross_id}-BUY", tags.Account: accounts[0], tags.OrderQty: quantity}
        sell = {tags.Side: "2", tags.ClOrdID: f"{cross_id}-SELL", tags.Account: accounts[1], tags.OrderQty: quantity}
        fields = {tags.CrossID: cross_id, tags.CrossType: 2, tags.CrossPrioritization: 0, tags.NoSides: [buy, sell]}
        fields |= {tags.Symbol: symbol, tags.TransactTime: self._clock(), tags.OrdType: "2", tags.Price: price}
        return self._ask(msg_types.NewOrderCross, fields, more)

    def block(
        self,
        symbol: str,
        quantity: int,
        price: Price,
        accounts: Accounts,
        kind: BlockType,
        executed: datetime | str | None,
        more: Fields,
    ) -> Wait[list[Message]]:
        given = by_tag(more, self._talk.dictionary).get(tags.TransactTime)
        executed = datetime.fromisoformat(executed) if isinstance(executed, str) else executed
        executed = given if isinstance(given, datetime) else executed or self._market_time()
        more = {**self._coded(tags.TrdType, "type", kind, _BLOCK_TYPES), tags.TransactTime: executed, **more}
        if self._talk.speech.block_message == msg_types.NewOrderCross:
            return self._confirmed(self.cross(symbol, quantity, price, accounts, None, more))
        group = self._talk.speech.layout(msg_types.TradeCaptureReport).get(tags.NoSides)
        order_id = "NONE" if group and group.group and tags.OrderID in group.group else None
        sides = [
            {tags.Side: side, tags.OrderID: order_id, tags.Account: each}
            for side, each in zip("12", accounts, strict=True)
        ]
        fields: Tagged = {tags.TradeReportID: self._new_id("B"), tags.PreviouslyReported: False, tags.Symbol: symbol}
        fields |= {tags.LastQty: quantity, tags.LastPx: price, tags.TradeDate: executed.astimezone(UTC).date()}
        return self._confirmed(self._ask(msg_types.TradeCaptureReport, fields | {tags.NoSides: sides}, more))

    def _confirmed(self, accepted: Wait[list[Message]]) -> Wait[list[Message]]:
        """Waits on, from a block's acceptance, for the report of its trade to each side."""
        fill, answers, found = Pattern(FILL, {}, self._talk.dictionary), list[Message](), list[Message]()

        def confirms(message: Message, answer: Message) -> bool:
            if message.MsgSeqNum < answer.MsgSeqNum:
                return False
            if answer.type == msg_types.TradeCaptureReportAck:
                return message.type == msg_types.TradeCaptureReport
            return fill.matches(message) and message.text(tags.ClOrdID) == answer.text(tags.ClOrdID)

        def poll() -> list[Message] | None:
            answers[:] = answers or accepted.poll() or ()
            while answers and len(found) < 2:
                answer = answers[-1 if found else 0]  # one acknowledgement may stand for both sides
                report = answer if fill.matches(answer) else self._take(partial(confirms, answer=answer))
                if report is None:
                    return None
                found.append(report)
            return found or None

        def failure(timeout: float) -> Exception:
            return (
                self._missing(f"trade report after {answers[0]!r}", timeout) if answers else accepted.failure(timeout)
            )

        return Wait(poll, failure)

    def _coded(self, tag: int, keyword: str, name: str, codes: dict[str, str]) -> Tagged:
        """It is sent as a test's own fields are, since a request that lost it would mean something else."""
        if name not in codes:
            raise ValueError(f"{keyword} must be one of {', '.join(codes)}, not {name!r}.")
        return {tag: self._talk.speech.value(tag, codes[name])}

    def cross_request(self, symbol: str, quantity: int, more: Fields) -> Wait[list[Message]]:
        if not self._talk.dictionary.layout(msg_types.CrossRequest):
            return self.rfq(symbol, quantity, "cross", more)
        fields = {tags.CrossRequestID: self._new_id("Q"), tags.Symbol: symbol, tags.OrderQty: quantity}
        return self._ask(msg_types.CrossRequest, fields, more)

    def rfq(self, symbol: str, quantity: int | None, side: RfqSide | None, more: Fields) -> Wait[list[Message]]:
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
        id_tag = _ID_TAGS.get(msg_type, tags.ClOrdID)
        ids, answers = [raw for tag, raw in sent.pairs if int(tag) == id_tag], list[Message]()

        def is_answer(message: Message) -> bool:
            if message.type in _REJECTS:
                return message.text(tags.RefSeqNum) == sent.text(tags.MsgSeqNum)
            is_final = message.type not in _ID_TAGS and message.text(tags.ExecType) not in pending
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


def _legs(count_tag: int, legs: Legs) -> Tagged:
    if len(legs) < 2 or not all(legs.values()):
        raise ValueError(
            f'legs must be two or more symbols with their ratios, as in {{"SBH27": 1, "SBK27": -1}}, not {legs!r}.'
        )
    entries = ((symbol, abs(ratio), "1" if ratio > 0 else "2") for symbol, ratio in legs.items())
    return {count_tag: [dict(zip(_LEG_TAGS[count_tag], entry, strict=True)) for entry in entries]}


def _raise_if_refused(answer: Message, speech: Speech) -> None:
    says_no = any(answer.text(tag) == speech.value(tag, value) for tag, value in _REFUSING.items())
    if says_no or answer.type in (*_REJECTS, msg_types.OrderCancelReject, msg_types.QuoteRequestReject):
        text = answer.text(tags.Text) or repr(answer)
        code, _, sentence = text.partition(": ")
        raise Refused(code, sentence) if sentence and code.isupper() else Refused("REJECTED", text)

"""Sends each application message to what serves it, and each event to whoever should hear of it."""

from collections.abc import Callable
from functools import partial

from crossgate.fix import msg_types, tags
from crossgate.fix.message import Message
from crossgate.fix.shapes import Shaped
from crossgate_engine.commands import BLOCK_NAMES, Command, MassCancel, ReportBlock, RequestQuote
from crossgate_engine.events import (
    CancelledForFirm,
    ChangeRefused,
    CommandRefused,
    Event,
    Execution,
    HoldChanged,
    MarketStateChanged,
    MassCancelled,
    OrderRefused,
    ResendIgnored,
    Rfq,
    RfqAccepted,
    Traded,
)
from crossgate_engine.refusals import Refusal

from . import blocks, forms, reports, requests, rfqs, status, unserved, writers
from .dialect import Dialect
from .market_data import MarketData
from .participant import OTHER, UNSUPPORTED_TYPE, Participant, Venue, author_of
from .reference import ReferenceData
from .reports import COPY
from .trade_capture import TradeCapture

Answer = Callable[[Refusal | None], None]  # answers a message; given an objection, with that refusal
_TRADER_STATUS = {msg_types.TraderLogon: "1", msg_types.TraderLogout: "2"}  # in UserStatus


class Translator:
    """Between FIX and the engine, both ways."""

    def __init__(self, venue: Venue) -> None:
        self._venue, self._participants = venue, venue.participants
        self._drop_copies: dict[str, list[Participant]] = {}  # by firm
        self.market_data, self._reference = MarketData(venue), ReferenceData(venue)
        self._rfqs, self._trade_capture = rfqs.RfqBroadcast(venue), TradeCapture(venue)
        self._blocks = blocks.Confirmations(venue, self._drop_copies)
        self._services: dict[str, Callable[[Participant, Message], None]] = {
            msg_types.MarketDataRequest: self.market_data.request,
            msg_types.SecurityListRequest: self._reference.list_securities,
            msg_types.SecurityDefinitionRequest: self._reference.define,
            msg_types.SecurityStatusRequest: self._reference.request_status,
            msg_types.OrderStatusRequest: partial(status.order_status, venue),
            msg_types.OrderMassStatusRequest: partial(status.mass_status, venue),
            msg_types.TradeCaptureReportRequest: self._trade_capture.request,
            msg_types.RFQRequest: self._rfqs.request,
            msg_types.TraderLogon: _answer_trader,
            msg_types.TraderLogout: _answer_trader,
        }

    def read_ahead(
        self, sender: Participant, batch: list[Message], sources: list[int]
    ) -> list[Command | Answer | None]:
        return [
            ((type(each) is Shaped and each.shape.reader) or self.read)(sender, each, source, False)
            for each, source in zip(batch, sources, strict=True)
        ]

    def read(self, sender: Participant, message: Message, source: int, in_turn: bool = True) -> Command | Answer | None:
        """What a message asks of the engine; or if the engine has no part in it, how to answer it in its turn.

        It is None, ahead of its turn, for a change that takes something from an order that may not yet be applied.
        """
        if type(message) is not Shaped:
            return self._read(sender, message, source, in_turn)
        shape = message.shape
        if shape.reader is None:
            shape.reader = forms.reader(self._venue, sender, message, self._read)
        return shape.reader(sender, message, source, in_turn)  # type: ignore[no-any-return]

    def _read(self, sender: Participant, message: Message, source: int, in_turn: bool) -> Command | Answer | None:
        if not in_turn and requests.needs_its_order(sender, message):
            return None
        read, has_body = requests.READERS.get(message.type), sender.dialect.body_of(message.type)
        if read is requests.report_block and not blocks.are_served(sender.dialect):
            read = None
        if read and has_body and not sender.is_drop_copy:
            command = read(self._venue, sender, message, source)
            if type(command) is Refusal:
                return partial(_reject, sender, message, OTHER, command)
            if not unserved.watched(message.type).isdisjoint(message.fields) and (
                objection := unserved.objection(sender, sender.dialect.our_message(message), self._venue.now_ns)
            ):
                requests.object_to(command, objection)
            return command
        if message.type in self._services and has_body and not _is_namesake(message):
            return partial(self._serve, sender, message)
        name = sender.dictionary.message_names[message.type]
        where = "on a drop-copy session" if read and has_body else "by this exchange"
        refusal = Refusal("UNSUPPORTED", f"{name} (35={message.type}) is not served {where}.")
        return partial(_reject, sender, message, UNSUPPORTED_TYPE, refusal)

    def _serve(self, sender: Participant, message: Message, objection: Refusal | None) -> None:
        if objection:
            return sender.reject(message, objection)
        self._services[message.type](sender, sender.dialect.our_message(message))

    def publish(self, events: list[Event]) -> bool:
        """Sends what one input, or one deadline, has caused, but for market data.

        It says whether all was routine: new trades, and reports that give no reason.
        """
        is_routine = True
        for event in events:
            if type(event) is Execution:
                entry = event.entry
                if event.reason:
                    is_routine = False
                if entry.block_type:
                    self._blocks.report(event, events)
                    continue
                if owner := self._participants.get(entry.owner):
                    if owner.dialect.retells or event.ref_exec_id:
                        _retell(owner, event, events)
                    else:
                        writers.send(owner, event, event.kind)
                if self._drop_copies:
                    author = author_of(self._venue, entry)
                    for receiver in self._drop_copies.get(entry.firm, ()):
                        if receiver.dialect.retells or event.ref_exec_id:
                            _retell(receiver, event, events, author)
                        else:
                            writers.send(receiver, event, event.kind, author)
            elif type(event) is Traded:
                is_routine = is_routine and event.kind == "new"
                if event.trade.basis in BLOCK_NAMES:
                    self._blocks.confirm(event, events)
                if self._trade_capture.subscriptions.by_session:
                    self._trade_capture.publish(event)
            else:
                is_routine = False
                self._publish_other(event)
        return is_routine

    def _publish_other(self, event: Event) -> None:
        find = self._participants.get
        match event:
            case OrderRefused(entry=entry) if owner := find(entry.owner):
                refusal = reports.explained(owner.dialect, event.refusal, entry.symbol)
                if owner.refuse(
                    msg_types.ExecutionReport, reports.refusal_fields(owner, event), refusal, entry.route, ["refused"]
                ):
                    for receiver in self._drop_copies.get(entry.firm, ()):
                        receiver.tell(
                            msg_types.ExecutionReport,
                            reports.refusal_fields(receiver, event, owner.dialect) | COPY,
                            "",
                            ["refused"],
                        )
            case ResendIgnored() if (owner := find(event.owner)) and owner.dialect.config.possible_resend == "status":
                status.answer_resend(self._venue, owner)
            case ChangeRefused() if owner := find(event.ask.owner):
                anothers = event.entry if event.entry and event.entry.owner != owner.name else None
                reports.send_change_refusal(owner, event, author_of(self._venue, anothers) if anothers else None)
            case CancelledForFirm() if asker := find(event.request.owner):
                reports.send_cancel_for_firm(asker, event, author_of(self._venue, event.report.entry))
            case RfqAccepted() if owner := find(event.command.owner):
                rfqs.send_acceptance(owner, event)
            case CommandRefused(command=RequestQuote() as request) if owner := find(request.owner):
                rfqs.send_refusal(owner, request, event.refusal)
            case CommandRefused(command=ReportBlock() as block) if owner := find(block.owner):
                blocks.send_refusal(owner, block, event.refusal)
            case MassCancelled() if owner := find(event.command.owner):
                reports.send_mass_cancel(owner, event)
            case CommandRefused(command=MassCancel() as command) if owner := find(command.owner):
                reports.send_mass_cancel_refusal(owner, command, event.refusal)
            case Rfq():
                self._rfqs.send(event)
            case MarketStateChanged():
                self._reference.announce(event.instrument, event.state)
            case HoldChanged():
                self._reference.announce_hold(event)

    def add(self, participant: Participant) -> None:
        if participant.is_drop_copy:
            self._drop_copies.setdefault(participant.firm, []).append(participant)

    def is_told_of_others(self, participant: Participant) -> bool:
        """Whether it can be sent something for a report or a trade that is not its own."""
        has_feed = self.market_data.subscriptions.of(participant) or self._trade_capture.subscriptions.of(participant)
        return participant.is_drop_copy or bool(has_feed)

    def end_subscriptions(self, participant: Participant) -> None:
        participant.traders.clear()
        self.market_data.end(participant)
        self._reference.watches.end(participant)
        self._rfqs.filters.end(participant)
        self._trade_capture.subscriptions.end(participant)

    def start_again(self) -> None:
        """Brings subscribers up to date after a reset, which may have replaced the sessions."""
        self._drop_copies.clear()
        for participant in self._venue.participants.values():
            self.add(participant)
        self.market_data.start_again()
        self._reference.start_again()


def _retell(receiver: Participant, event: Execution, events: list[Event], author: Dialect | None = None) -> None:
    """For an event that may have more or fewer reports than one."""
    if event.kind != "final-price" or receiver.options.tas_final_prices:
        for told, kind in reports.as_told(receiver.dialect, event, events):
            writers.send(receiver, told, kind, author)


def _reject(sender: Participant, message: Message, reason: int, refusal: Refusal, _: Refusal | None) -> None:
    sender.reject(message, refusal, reason)


def _is_namesake(message: Message) -> bool:
    """Later versions have other messages of the types that ICE gives its trader logon and logout."""
    return message.type in _TRADER_STATUS and tags.Username not in message.fields


def _answer_trader(sender: Participant, message: Message) -> None:
    """Any trader is welcome; the session's Logon is what is checked."""
    if sender.dialect.needs_trader:
        (sender.traders.add if message.type == msg_types.TraderLogon else sender.traders.discard)(
            message.fields[tags.Username]
        )
    sender.answer(
        message,
        message.type,
        {tags.Username: message.fields[tags.Username], tags.UserStatus: _TRADER_STATUS[message.type]},
    )

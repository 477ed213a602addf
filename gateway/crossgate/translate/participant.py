"""A FIX session as the exchange knows it: whose it is, and what it may do."""

from collections.abc import Sequence
from typing import Protocol

from crossgate.config import Config, SessionConfig
from crossgate.fix import msg_types, tags
from crossgate.fix.connection import Connection
from crossgate.fix.dictionary.model import Values
from crossgate.fix.message import Message, reply_route
from crossgate.fix.session import Host, Session, SessionId
from crossgate_engine.commands import Command, NewOrder
from crossgate_engine.engine import Engine
from crossgate_engine.events import Event
from crossgate_engine.refusals import Code, Refusal

from .dialect import Dialect, Dialects

# BusinessRejectReason(380)
OTHER, UNKNOWN_ID, UNKNOWN_SECURITY, UNSUPPORTED_TYPE = 0, 1, 2, 3
_BUSINESS_IDS: tuple[int, ...] = (
    tags.ClOrdID,
    tags.CrossID,
    tags.QuoteReqID,
    tags.MDReqID,
    tags.SecurityReqID,
    tags.SecurityStatusReqID,
)
_BUSINESS_IDS += (tags.MassStatusReqID, tags.TradeRequestID, tags.RFQReqID, tags.TradeReportID, tags.CrossRequestID)
_BUSINESS_REASONS: dict[Code, int] = {"UNKNOWN_SYMBOL": UNKNOWN_SECURITY, "TAS_NOT_ELIGIBLE": UNKNOWN_SECURITY}
_BUSINESS_REASONS |= {"UNKNOWN_ORDER": UNKNOWN_ID, "UNKNOWN_REQUEST": UNKNOWN_ID, "TRADER_NOT_LOGGED_ON": 6}
_BUSINESS_REASONS |= {"MARKET_CLOSED": 4, "TAS_CLOSED": 4, "SESSION_CLOSED": 4, "THROTTLED": 8, "OFF_TICK": 18}
_ENVELOPE_BYTES = 110  # 8, 9, 35, 34, 43, 52, 122, 10, and the tags of 49 and 56


class Sender(Protocol):
    """What reading an order needs of its session, which may be one in a log."""

    name: str
    firm: str
    dialect: Dialect
    traders: set[str]


class Participant(Session):
    """A session, with its firm and its options."""

    dialect: Dialect
    connection: Connection | None

    def __init__(self, session_id: SessionId, name: str, host: Host, options: SessionConfig, dialect: Dialect) -> None:
        super().__init__(session_id, name, host, dialect)
        self.options = options
        self.firm = options.firm or session_id.client
        self.is_drop_copy = options.role == "drop-copy"
        self.traders: set[str] = set()  # those logged on, where the dialect requires it
        self.serving: Message | None = None  # the request that is being answered
        self._rejected: Message | None = None

    def tell(
        self, msg_type: str, values: Values, route: str = "", kinds: Sequence[str] = (), request: Message | None = None
    ) -> None:
        """`kinds` are those of a report. A type that the session's dictionary lacks is not sent."""
        if msg_type in self.dictionary.message_names:
            self.send(msg_type, self.dialect.render(self.id, msg_type, values, route, request, kinds))

    def answer(self, request: Message, msg_type: str, values: Values, kinds: Sequence[str] = ()) -> None:
        self.tell(msg_type, values, reply_route(request.fields), kinds, request)

    def fits(self, msg_type: str, values: Values, route: str) -> bool:
        """Whether it is within the client's MaxMessageSize(383), as it would be resent."""
        if not (self.connection and self.connection.longest_message):
            return True
        return self.has_room(self.dialect.render(self.id, msg_type, values, route, self.serving))

    def has_room(self, body: str) -> bool:
        longest = self.connection.longest_message if self.connection else 0
        return not longest or len(body) + sum(map(len, self.id)) + _ENVELOPE_BYTES <= longest

    def parts(
        self, msg_type: str, values: Values, count_tag: int, entries: list[Values], route: str
    ) -> list[list[Values]]:
        """A group's entries, in runs that each fit in a message."""
        if len(entries) < 2 or self.fits(msg_type, {**values, count_tag: entries}, route):
            return [entries]
        halves = entries[: len(entries) // 2], entries[len(entries) // 2 :]
        return [part for half in halves for part in self.parts(msg_type, values, count_tag, half, route)]

    def refuse(
        self, msg_type: str, values: Values, refusal: Refusal, route: str = "", kinds: Sequence[str] = ()
    ) -> bool:
        """Refuses the request being served, and says whether that was by `msg_type` or else by `j`."""
        request = self.serving
        by_j = request and (request.type in self.dialect.config.refuse_by_j or not self.dictionary.layout(msg_type))
        if not (request and by_j):
            route = reply_route(request.fields) if request else route
            self.tell(msg_type, {**values, tags.Text: str(refusal)}, route, kinds, request)
        elif request is not self._rejected:  # a cross is refused for each side, but rejected once
            self.reject(request, refusal)
        return not by_j

    def reject(self, request: Message, refusal: Refusal, reason: int = OTHER) -> None:
        """A BusinessMessageReject, for a request whose own answer cannot say no; or a Reject, if there is none."""
        fields, self._rejected = request.fields, request
        its_id = next((fields[tag] for tag in _BUSINESS_IDS if tag in fields), None)
        reason = reason or _BUSINESS_REASONS.get(refusal.code, OTHER)
        is_known = reason <= UNSUPPORTED_TYPE or self.dialect.expects(tags.BusinessRejectReason, str(reason))
        values: Values = {
            tags.RefSeqNum: int(fields[tags.MsgSeqNum]),
            tags.RefMsgType: request.type,
            tags.BusinessRejectRefID: its_id,
            tags.BusinessRejectReason: reason if is_known else OTHER,
            tags.Text: str(refusal),
        }
        has_j = self.dictionary.layout(msg_types.BusinessMessageReject)
        self.answer(request, msg_types.BusinessMessageReject if has_j else msg_types.Reject, values)

    def allowed(self, tag: int, value: str | None, otherwise: str | None = None) -> str | None:
        """`value`, if this session's dialect has it for the field."""
        return value if value is not None and self.dialect.allows(tag, value) else otherwise


class Venue(Protocol):
    """What translation needs of the exchange around it."""

    config: Config
    dialects: Dialects
    engine: Engine
    participants: dict[str, Participant]  # by name, which is the engine's `owner`

    @property
    def now_ns(self) -> int: ...

    def submit(self, command: Command) -> list[Event]: ...


def author_of(venue: Venue, entry: NewOrder) -> Dialect:
    """The dialect that an order came in."""
    owner = venue.participants.get(entry.owner)
    return owner.dialect if owner else venue.dialects.default

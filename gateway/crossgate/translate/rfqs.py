"""The answer to a QuoteRequest, the RFQ broadcast, and RFQRequests that narrow it."""

from crossgate.fix.dictionary.model import Values
from crossgate.fix.message import Message
from crossgate_engine.commands import RequestQuote
from crossgate_engine.events import Rfq, RfqAccepted
from crossgate_engine.refusals import Refusal, quote

from . import naming
from .dialect import Dialect, echo
from .participant import UNKNOWN_ID, Participant, Venue
from .reports import transact_time
from .subscriptions import Subscriptions
from .versions import NO_SYMBOL, SIDE_VALUES

_REASONS = {"UNKNOWN_SYMBOL": "1", "TAS_NOT_ELIGIBLE": "1", "MARKET_CLOSED": "2", "TAS_CLOSED": "2"}
_ACCEPTED, _REJECTED = "0", "5"  # QuoteStatus(297)


def _reason(receiver: Participant, refusal: Refusal) -> str | None:
    """QuoteRequestRejectReason(658), which AG must have. FIX 4.3 has no "other", so there it is "not authorized"."""
    return receiver.allowed(658, _REASONS.get(refusal.code, "99"), "6")


def send_acceptance(owner: Participant, event: RfqAccepted) -> None:
    request = event.command
    fields = {131: request.client_id, 117: owner.dialect.config.ids.rfq.format(id=event.rfq_id), 297: _ACCEPTED}
    values = echo.unpack(request.echo) | fields | {60: transact_time(event.time_ns)}
    owner.tell(owner.dialect.version.rfq_accepted, values, request.route, request=owner.serving)


def send_refusal(owner: Participant, request: RequestQuote, refusal: Refusal) -> None:
    reasons = {658: _reason(owner, refusal), 300: owner.allowed(300, _REASONS.get(refusal.code, "99"))}
    values: Values = {131: request.client_id, 297: _REJECTED, **reasons, 146: [echo.unpack(request.echo)]}
    owner.refuse(owner.dialect.version.rfq_refused, values, refusal, request.route)


def _broadcast(dialect: Dialect, rfq: Rfq) -> Values:
    terms = {54: SIDE_VALUES[rfq.side] if rfq.side else None, 38: rfq.lots, 60: transact_time(rfq.time_ns)}
    entry = {**dialect.named(rfq.instrument), **terms}
    # A venue's dictionary has these in the group, or else beside it.
    return {131: dialect.config.ids.rfq.format(id=rfq.id), 146: [entry], **entry}


class RfqBroadcast:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self.filters: Subscriptions[frozenset[str]] = Subscriptions()  # of symbols and roots

    def send(self, rfq: Rfq) -> None:
        """To every trading session that is there; an RFQ is never kept for one that is away."""
        names, bodies = {rfq.instrument.symbol, rfq.instrument.product.root}, {}
        for each in self._venue.participants.values():
            dialect = each.dialect
            if each.connection is None or each.is_drop_copy or not dialect.sends_rfqs:
                continue
            filters = self.filters.of(each)
            if any(names & wanted for wanted in filters.values()) if filters else each.options.rfqs:
                alike = each if dialect.rules else dialect  # a rule can name the session
                if alike not in bodies:
                    bodies[alike] = dialect.render(each.id, "R", _broadcast(dialect, rfq), "", None)
                each.send("R", bodies[alike])

    def request(self, sender: Participant, message: Message) -> None:
        """With any RFQRequest in force, a session gets only the RFQs that one names."""
        request_id, entries = message.fields[644], naming.instruments_in(sender.dialect, message)
        if message.fields.get(263) == "2":
            if not self.filters.remove(sender, request_id):
                refusal = Refusal("UNKNOWN_REQUEST", f"No RFQRequest {quote(request_id)} is in force.")
                return sender.reject(message, UNKNOWN_ID, refusal)
        else:
            names = [self._name(sender.dialect, fields) for fields in entries] or [
                Refusal("UNKNOWN_SYMBOL", "Name an instrument.")
            ]
            refused = next((name for name in names if isinstance(name, Refusal)), None)
            if refused := refused or self.filters.add(sender, request_id, frozenset(map(str, names))):
                given = [naming.as_given(sender.dialect, fields) for fields in entries or [{}]]
                sender.refuse(
                    "AG", {131: request_id, 644: request_id, 658: _reason(sender, refused), 146: given}, refused
                )
                return
        # FIX has no acknowledgement for this request, and every request gets an answer.
        symbol = entries[0].get(55, NO_SYMBOL) if len(entries) == 1 else NO_SYMBOL
        sender.answer(message, "AI", {649: request_id, 117: request_id, 55: symbol, 297: _ACCEPTED})

    def _name(self, dialect: Dialect, fields: dict[int, str]) -> str | Refusal:
        if root := naming.root(dialect, fields):
            return root
        market = naming.look_up(self._venue, dialect, fields)
        return market if isinstance(market, Refusal) else market.instrument.symbol

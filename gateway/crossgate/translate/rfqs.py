"""The answer to a QuoteRequest, the RFQ broadcast, and RFQRequests that narrow it."""

from crossgate.fix.dictionary import Values
from crossgate.fix.message import Message, split_fields
from crossgate_engine.commands import RequestQuote
from crossgate_engine.events import Rfq, RfqAccepted
from crossgate_engine.refusals import Refusal, quote

from . import naming
from .participant import UNKNOWN_ID, Participant, Venue
from .reports import transact_time
from .subscriptions import Subscriptions
from .versions import NO_SYMBOL, SIDE_VALUES

_REASONS = {"UNKNOWN_SYMBOL": "1", "TAS_NOT_ELIGIBLE": "1", "MARKET_CLOSED": "2", "TAS_CLOSED": "2"}
_ACCEPTED, _REJECTED = "0", "5"  # QuoteStatus(297)


def rfq_id(number: int) -> str:
    return f"RFQ{number}"


def send_acceptance(owner: Participant, event: RfqAccepted) -> None:
    request = event.command
    fields = split_fields(request.echo) | {131: request.client_id, 117: rfq_id(event.rfq_id), 297: _ACCEPTED}
    owner.tell(owner.version.rfq_accepted, fields | {60: transact_time(event.time_ns)}, request.route)


def send_refusal(owner: Participant, request: RequestQuote, refusal: Refusal) -> None:
    reason = _REASONS.get(refusal.code, "99")
    fields = {131: request.client_id, 297: _REJECTED, 658: reason, 300: owner.allowed(300, reason), 58: str(refusal)}
    owner.tell(owner.version.rfq_refused, {**fields, 146: [split_fields(request.echo)]}, request.route)


class RfqBroadcast:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self.filters: Subscriptions[frozenset[str]] = Subscriptions()  # of symbols and roots

    def send(self, rfq: Rfq) -> None:
        """To every trading session that is there; an RFQ is never kept for one that is away."""
        entry = {55: rfq.instrument.symbol, 54: SIDE_VALUES[rfq.side] if rfq.side else None, 38: rfq.lots}
        fields: Values = {131: rfq_id(rfq.id), 146: [entry | {60: transact_time(rfq.time_ns)}]}
        names, bodies = {rfq.instrument.symbol, rfq.instrument.product.root}, {}
        for each in self._venue.participants.values():
            if each.connection is None or each.is_drop_copy:
                continue
            filters = self.filters.of(each)
            if any(names & wanted for wanted in filters.values()) if filters else each.options.rfqs:
                if each.version not in bodies:
                    bodies[each.version] = each.dictionary.render("R", fields)
                each.send("R", bodies[each.version])

    def request(self, sender: Participant, message: Message) -> None:
        """With any RFQRequest in force, a session gets only the RFQs that one names."""
        request_id, entries = message.fields[644], [entry.fields for entry in message.entries(146)]
        if message.fields.get(263) == "2":
            if not self.filters.remove(sender, request_id):
                refusal = Refusal("UNKNOWN_REQUEST", f"No RFQRequest {quote(request_id)} is in force.")
                return sender.reject(message, UNKNOWN_ID, refusal)
        else:
            names = [self._name(fields) for fields in entries] or [Refusal("UNKNOWN_SYMBOL", "Name an instrument.")]
            refused = next((name for name in names if isinstance(name, Refusal)), None)
            if refused := refused or self.filters.add(sender, request_id, frozenset(map(str, names))):
                given = [naming.as_given(fields) for fields in entries or [{}]]
                reason = _REASONS.get(refused.code, "99")
                return sender.answer(
                    message, "AG", {131: request_id, 644: request_id, 658: reason, 146: given, 58: str(refused)}
                )
        # FIX has no acknowledgement for this request, and every request gets an answer.
        symbol = entries[0].get(55, NO_SYMBOL) if len(entries) == 1 else NO_SYMBOL
        sender.answer(message, "AI", {649: request_id, 117: request_id, 55: symbol, 297: _ACCEPTED})

    def _name(self, fields: dict[int, str]) -> str | Refusal:
        if fields.get(55) in self._venue.engine.state.settings.products and 200 not in fields:
            return fields[55]
        market = naming.look_up(self._venue, fields)
        return market if isinstance(market, Refusal) else market.instrument.symbol

"""One dialect on one FIX version: it reads a venue's fields as ours, and writes ours as the venue's."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from crossgate.config.dialect_files import own_dictionary
from crossgate.config.dialects import ID_FORM, PENDING_KINDS, DialectConfig
from crossgate.fix import msg_types, tags
from crossgate.fix.dictionary.built_in import dictionary, stock_dictionary
from crossgate.fix.dictionary.model import Dictionary, Layout, Slot, Values, render_fields, tags_in
from crossgate.fix.dictionary.versions import FIXT11
from crossgate.fix.formats import to_wire
from crossgate.fix.message import Entry, Message, RejectCause, split_fields
from crossgate.fix.session import SessionId
from crossgate_engine.reference.instruments import Instrument

from ..versions import VERSIONS
from . import advice, rules
from .amending import TICK_NAMES, amended_dictionary, length_tag
from .names import Names
from .rules import OWN

# Where the standard, and ICE's order tags, say each thing.
ROLES = {
    "account": (tags.Account,),
    "trader": (tags.SenderSubID,),
    "capacity": (tags.OrderCapacity, tags.CustOrderCapacity, tags.CTICode),
    "link_id": (tags.ClOrdLinkID,),
    "self_trade_id": (tags.SelfTradePreventionID, tags.SelfMatchPreventionID),
    "shown_quantity": (tags.MaxFloor, tags.MaxShow, tags.DisplayQty),
}
# What any report repeats from its order, where its ExecutionReport has the field.
_ECHOED = (
    *(tags.Symbol, tags.Side, tags.OrdType, tags.TimeInForce, tags.SecurityID, tags.SecurityIDSource),
    *(tags.SecurityType, tags.MaturityMonthYear, tags.PutOrCall, tags.StrikePrice, tags.StopPx, tags.MaxFloor),
    *(tags.MaxShow, tags.DisplayQty, tags.MinQty, tags.ExpireTime, tags.ExpireDate, tags.Rule80A, tags.OrderCapacity),
    *(tags.CustOrderCapacity, tags.PositionEffect, tags.SecondaryClOrdID),
)
_ECHOED_IN_ICE_STYLE = (
    tags.CrossID,
    tags.ClientID,
    tags.ClearingFirm,
    tags.ClearingAccount,
    tags.MemoField,
    tags.TrdType,
)
# A report has its own.
NEVER_ECHOED = frozenset(
    (
        *(tags.ClOrdID, tags.ExecID, tags.OrderID, tags.OrderQty, tags.OrigClOrdID, tags.Price, tags.SenderCompID),
        *(tags.TargetCompID, tags.TransactTime),
    )
)
_ID_TAGS = {
    "order": (tags.OrderID, tags.MassActionReportID),
    "execution": (tags.ExecID, tags.ExecRefID, tags.TradeReportID, tags.TradeReportRefID),
    "trade": (tags.SecondaryExecID, tags.TrdMatchID, tags.TradeID, tags.MDEntryID),
}
# Later versions' tags that the exchange reads or sends. Venues on earlier ones have put them to other uses.
_LATER_TAGS = (
    *(tags.MinPriceIncrement, tags.TradeID, tags.DisplayQty, tags.LegPutOrCall, tags.MassActionReportID),
    *(tags.SelfMatchPreventionID, tags.SelfMatchPreventionInstruction),
)
_OPTIONAL = Slot(False)


class Dialect:
    """All that a session's FIX depends on: its dictionary, names, values and rules."""

    def __init__(self, name: str, config: DialectConfig, version: str, names: Names) -> None:
        self.name, self.config, self.names, self.version = name, config, names, VERSIONS[version]
        self.is_plain = not config.model_fields_set
        self.rules = [rules.compiled(rule) for rule in config.reports]
        self.dictionary = dictionary(version) if self.is_plain else amended_dictionary(config, version, self.rules)
        self._venues = own_dictionary(config, version)
        self.header_anywhere = config.header_order == "any"
        self.sending_time_tolerance_s = config.sending_time_tolerance_seconds
        self.needs_trader = config.trader_logon == "required"
        self.roles = {role: tuple(dict.fromkeys((*getattr(config.tags, role), *own))) for role, own in ROLES.items()}
        self.pending = {
            answer: kind for answer, kind in PENDING_KINDS.items() if kind.removeprefix("pending-") in config.pending
        }
        self.unsent = frozenset(config.unsent)
        # Whether an event may have more or fewer reports than one.
        self.retells = bool(self.pending or self.unsent - {"rfq"})
        self.sends_rfqs = "rfq" not in self.unsent and bool(self.dictionary.layout(msg_types.QuoteRequest))
        self._choose_echo()
        self._ours = {tag: {to_wire(k): to_wire(v[0]) for k, v in each.items()} for tag, each in config.values.items()}
        self._theirs = {
            tag: {to_wire(ours): to_wire(theirs) for theirs, meant in reversed(each.items()) for ours in meant}
            for tag, each in config.values.items()
        }
        forms = {tag: getattr(config.ids, kind) for kind, own in _ID_TAGS.items() for tag in own}
        self.id_forms: dict[int, str] = {tag: form for tag, form in forms.items() if form != "{id}"}
        self._id_patterns = {tag: _id_pattern(form) for tag, form in self.id_forms.items()}
        self.tick_tags = _tick_tags(self.dictionary) if not self.is_plain else [tags.MinPriceIncrement]
        self.foreign = _foreign_tags(self.dictionary).difference(self.tick_tags)
        self._translates = bool(self._ours or self.id_forms or self.foreign)
        # Kept here for requests.py and writers.py, which work each out once and then look it up.
        self.steady_fields: dict[tuple[int, ...], Any] = {}
        self.order_forms: dict[object, Any] = {}
        self.report_forms: dict[object, Any] = {}
        self.writers: dict[object, Any] = {}
        self.body_of = cache(self.dictionary.layout)  # asked of every request

    def _choose_echo(self) -> None:
        config, report = self.config, self.dictionary.layout(msg_types.ExecutionReport) or {}
        own = [each for tag in config.echo for each in (length_tag(self.dictionary, tag), tag) if each]
        for role in ("account", "link_id"):
            own += self.roles[role] if getattr(config.tags, role) else ()
        standard = [tag for tag in (*_ECHOED, *_ECHOED_IN_ICE_STYLE) if tag in report or tag in _ECHOED[:4]]
        self.echoed = [tag for tag in dict.fromkeys((*standard, *self.names.tags, *own)) if tag not in NEVER_ECHOED]
        answers = (msg_types.ExecutionReport, msg_types.OrderCancelReject)
        named = (tag for rule in self.rules if any(map(rule.is_for, answers)) for tag in rule.reads)
        # What a rule names of an order is kept with it, though it is not sent.
        self.remembered = sorted({*named} - {*self.echoed, *NEVER_ECHOED, *OWN.values()})
        self.outliving = frozenset((*own, *(-tag for tag in self.remembered))) - NEVER_ECHOED
        order = self.dictionary.layout(msg_types.NewOrderSingle) or {}
        replace = self.dictionary.layout(msg_types.OrderCancelReplaceRequest) or {}
        self.echoed_groups = [tag for tag in (*self.echoed, *self.remembered) if order.get(tag, _OPTIONAL).group]
        basics = (replace.get(tag, _OPTIONAL) for tag in (tags.Symbol, tags.Side, tags.OrdType))
        lenient = not self.is_plain and not all(slot.required for slot in basics)
        self.replace_inherits = bool(self.outliving) or lenient

    # Reading

    def role(self, name: str, fields: dict[int, str]) -> str:
        return next((fields[tag] for tag in self.roles[name] if tag in fields), "")

    def ours(self, fields: dict[int, str]) -> dict[int, str]:
        """With our coded values and ids. Names and prices are for `names`."""
        if not self._translates:
            return fields
        result = {tag: value for tag, value in fields.items() if tag not in self.foreign}
        for tag in self._ours.keys() & result.keys():
            result[tag] = self._mapped(self._ours[tag], tag, result[tag])
        for tag in self._id_patterns.keys() & result.keys():
            if match := self._id_patterns[tag].fullmatch(result[tag]):
                result[tag] = match[1]
        return result

    def our_entry(self, entry: Entry | Message) -> Entry:
        groups = {tag: [self.our_entry(each) for each in entries] for tag, entries in entry.groups.items()}
        return Entry(self.ours(entry.fields), groups)

    def our_message(self, message: Message) -> Message:
        if not self._translates:
            return message
        entry = self.our_entry(message)
        return Message(message.type, entry.fields, entry.groups, message.frame)

    def _mapped(self, meanings: dict[str, str], tag: int, value: str) -> str:
        field = self.dictionary.field(tag)
        return " ".join(meanings.get(part, part) for part in (field.parts(value) if field else [value]))

    def explain(self, msg_type: str, cause: RejectCause) -> str:
        return advice.explain(self.dictionary, msg_type, cause)

    # Writing

    def their_value(self, tag: int, value: str) -> str:
        return self._mapped(self._theirs[tag], tag, value) if tag in self._theirs else value

    def allows(self, tag: int, value: str) -> bool:
        """Whether one of our values can be said."""
        return self.dictionary.allows(tag, self.their_value(tag, value))

    def expects(self, tag: int, value: str) -> bool:
        """Whether it can be said to a client that has not used it first, and so may know the standard alone."""
        if self.dictionary.is_venues or tag in self.outliving or tag in self.names.tags:
            return self.allows(tag, value)
        return stock_dictionary(self.dictionary.version).allows(tag, value) or value in self._theirs.get(tag, ())

    def own_values(self, instrument: Instrument) -> dict[int, str]:
        """What a rule's text can say of an instrument."""
        if not self.rules:
            return {}
        product, more = instrument.product, self.names.qualifiers(instrument)
        values = {"symbol": instrument.symbol, "ice_symbol": instrument.ice_symbol, "market_id": instrument.market_id}
        values |= {
            "root": product.root,
            "tick": self.names.tick(instrument).format(1),
            "venue": product.venue,
            "security_type": more[tags.SecurityType],
            "maturity": more.get(tags.MaturityMonthYear, ""),
        }
        return {OWN[name]: str(value) for name, value in values.items()}

    def named(self, instrument: Instrument) -> dict[int, str]:
        return self.names.of(instrument) | self.own_values(instrument)

    def theirs(self, values: Values, layout: Layout) -> dict[int, Any]:
        """With the venue's coded values and ids, and without what is empty."""
        result: dict[int, Any] = {}
        for tag, value in values.items():
            slot = layout.get(tag, _OPTIONAL)
            if value is None or value == "" or tag in self.foreign:
                continue
            if not isinstance(value, str | int):
                result[tag] = [self.theirs(entry, slot.group or {}) for entry in value]
            elif tag in self.id_forms and isinstance(value, int) and value:
                result[tag] = self.id_forms[tag].format(id=value)
            else:
                text = self.their_value(abs(tag), str(value))
                field = self.dictionary.field(tag) if self.dictionary.is_venues and not slot.required else None
                result[-tag if field and field.labels and not field.valid.fullmatch(text) else tag] = text
        return result

    def render(
        self,
        session_id: SessionId,
        msg_type: str,
        values: Values,
        route: str,
        request: Message | None,
        kinds: Sequence[str] = (),
    ) -> str:
        if self.is_plain:
            return route + self.dictionary.render(msg_type, values)
        # These go both ways, and may have gained tags that the venue's have no place for.
        goes_both_ways = msg_type in (msg_types.QuoteRequest, msg_types.TradeCaptureReport)
        known = self._venues if self._venues and goes_both_ways else self.dictionary
        layout = known.layout(msg_type) or {}
        said = {-tag: value for tag, value in request.fields.items()} if request and self.rules else {}
        values = said | self.theirs({**self.envelope(session_id, route), **values}, layout)
        return self.write((msg_type, *kinds), values, layout)

    def envelope(self, session_id: SessionId, route: str) -> dict[int, str]:
        """The header's fields, as far as rules can name or change them."""
        return split_fields(route) | {-tags.SenderCompID: session_id.exchange, -tags.TargetCompID: session_id.client}

    def write(self, kinds: Sequence[str], values: Values, layout: Layout) -> str:
        """The rest of the header and then the body, from values that are the venue's already."""
        values, header = rules.apply(self.rules, kinds, values, layout), self.dictionary.header
        return render_fields({tag: header[tag] for tag in values if tag in header} | layout, values)


def _id_pattern(form: str) -> re.Pattern[str]:
    parts = ID_FORM.fullmatch(form)
    assert parts is not None
    return re.compile(f"{re.escape(parts[1])}0*([0-9]{{1,19}}){re.escape(parts[3])}")


def _tick_tags(known: Dictionary) -> list[int]:
    layouts = (known.layout(each) or {} for each in (msg_types.SecurityDefinition, msg_types.SecurityList))
    fields = filter(None, map(known.field, {tag for layout in layouts for tag in tags_in(layout)}))
    return sorted(field.tag for field in fields if field.name.lower() in TICK_NAMES)


def _foreign_tags(known: Dictionary) -> frozenset[int]:
    if not known.is_venues:
        return frozenset()
    stock, fields = stock_dictionary(known.version), filter(None, map(known.field, _LATER_TAGS))
    return frozenset(
        field.tag for field in fields if not stock.field(field.tag) and str(field) != dictionary(FIXT11).name(field.tag)
    )

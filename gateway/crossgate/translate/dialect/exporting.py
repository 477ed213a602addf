"""A dialect's dictionary, for a client's engine to validate with."""

import re
from collections.abc import Iterator
from dataclasses import replace

from crossgate.fix import tags
from crossgate.fix.dictionary.built_in import dictionary
from crossgate.fix.dictionary.model import Dictionary, Field, Layout, Slot

from .amending import ENVELOPE
from .conformance import sent, type_of
from .dialect import Dialect
from .rules import constant_of

# The exchange's own codes, which a message can require, and so has even if a venue's dictionary lacks the value.
_ALWAYS_CODED = (
    *(tags.ExecTransType, tags.OrdStatus, tags.CxlRejReason, tags.OrdRejReason, tags.ExecType, tags.MDEntryType),
    *(tags.MDUpdateAction, tags.QuoteStatus, tags.SecurityResponseType, tags.SecurityTradingStatus),
    *(tags.SessionRejectReason, tags.BusinessRejectReason, tags.CxlRejResponseTo, tags.MassCancelResponse),
    *(tags.SecurityRequestResult, tags.QuoteRequestRejectReason, tags.TradeRequestResult, tags.TradeRequestStatus),
)


def both_ways(dialect: Dialect) -> Dictionary:
    """An engine has one dictionary for both directions, so this allows all that the exchange sends too."""
    known = dialect.dictionary
    if dialect.is_plain:
        return known
    layouts, fields = {}, dict[int, Field]()
    for msg_type in known.message_names:
        layout = {tag: slot for tag, slot in (known.layout(msg_type) or {}).items() if tag not in known.header}
        rules = [rule for rule in dialect.rules if rule.is_for(msg_type)]
        omitted = {tag for rule in rules for tag in rule.omit}
        for kind in sent().message_names:
            if msg_type == type_of(kind):
                layout = _relaxed(layout, sent().layout(kind) or {}, omitted)
        layouts[msg_type] = layout
    for tag, value in _values_sent(dialect):
        if field := fields.get(tag) or known.field(tag):
            fields[tag] = _allowing(field, value)
    header = {tag: Slot(slot.required and tag in ENVELOPE, slot.group) for tag, slot in known.header.items()}
    return known.amended(list(fields.values()), layouts, header)


def _relaxed(layout: Layout, ours: Layout, omitted: set[int]) -> Layout:
    """It requires only what is always sent."""
    result = {}
    for tag, slot in layout.items():
        own = ours.get(tag, Slot(False))
        is_sent = own.required and omitted.isdisjoint((tag, next(iter(slot.group or [tag]))))
        result[tag] = Slot(slot.required and is_sent, slot.group and _relaxed(slot.group, own.group or {}, omitted))
    return result


def _values_sent(dialect: Dialect) -> Iterator[tuple[int, str | None]]:
    """Those that the dictionary may lack. None is any text."""
    for rule in dialect.rules:
        for tag, parts in rule.texts.items():
            yield tag, constant_of(parts)
    yield from ((tag, None) for tag in dialect.id_forms)
    standard = dictionary(dialect.dictionary.version)
    for field in filter(None, map(standard.field, _ALWAYS_CODED if dialect.dictionary.is_venues else ())):
        yield from ((field.tag, dialect.their_value(field.tag, value)) for value in field.labels)


def _allowing(field: Field, value: str | None) -> Field:
    if value is None or not re.fullmatch(field.format[0], value):
        return field if field.is_data else replace(field, type="string", labels={})
    if not field.labels or value in field.labels:
        return field
    return replace(field, labels=field.labels | {value: f"value_{len(field.labels)}"})

"""One dialect on one FIX version: it reads a venue's fields as ours, and writes ours as the venue's."""

import re
from collections.abc import Sequence
from typing import Any

from crossgate.config.dialect_files import own_dictionary
from crossgate.config.dialects import ID_FORM, PENDING_KINDS, DialectConfig
from crossgate.fix.dictionary.built_in import dictionary, stock_dictionary
from crossgate.fix.dictionary.model import Dictionary, Layout, Slot, Values, render_fields
from crossgate.fix.dictionary.versions import FIXT11
from crossgate.fix.formats import to_wire
from crossgate.fix.message import Entry, Message, RejectCause, split_fields
from crossgate.fix.session import SessionId
from crossgate_engine.reference.instruments import Instrument

from ..versions import VERSIONS
from . import advice, rules
from .amending import amended_dictionary, length_tag
from .names import Names
from .rules import OWN

# Where the standard, and ICE's order tags, say each thing.
_ROLES = {
    "account": (1,),
    "trader": (50,),
    "capacity": (528, 582, 9208),
    "link_id": (583,),
    "self_trade_id": (9821, 2362),
    "shown_quantity": (111, 210, 1138),
}
# What any report repeats from its order, where its ExecutionReport has the field.
_ECHOED = (55, 54, 40, 59, 48, 22, 167, 200, 201, 202, 99, 111, 210, 1138, 110, 126, 432, 47, 528, 582, 77, 526)
_ECHOED_IN_ICE_STYLE = (548, 109, 439, 440, 9121)
_NEVER_ECHOED = frozenset((11, 17, 37, 38, 41, 44, 49, 56, 60))  # a report has its own
_ID_TAGS = {"order": (37, 1369), "execution": (17, 19, 571, 572), "trade": (527, 880, 1003, 278)}
# Later versions' tags that the exchange reads or sends. Venues on earlier ones have put them to other uses.
_LATER_TAGS = (969, 1003, 1138, 1358, 1369, 2362, 2964)
_OPTIONAL = Slot(False)


class Dialect:
    def __init__(self, name: str, config: DialectConfig, version: str, names: Names) -> None:
        self.name, self.config, self.names, self.version = name, config, names, VERSIONS[version]
        self.is_plain = not config.model_fields_set
        self.rules = [rules.compiled(rule) for rule in config.reports]
        self.dictionary = dictionary(version) if self.is_plain else amended_dictionary(config, version, self.rules)
        self._venues = own_dictionary(config, version)
        self.header_anywhere = config.header_order == "any"
        self.sending_time_tolerance_s = config.sending_time_tolerance_seconds
        self.needs_trader = config.trader_logon == "required"
        self.roles = {role: tuple(dict.fromkeys((*getattr(config.tags, role), *own))) for role, own in _ROLES.items()}
        self.pending = {
            answer: kind for answer, kind in PENDING_KINDS.items() if kind.removeprefix("pending-") in config.pending
        }
        self.unsent = frozenset(config.unsent)
        self.retells = bool(
            self.pending or self.unsent - {"rfq"}
        )  # whether an event may have more or fewer reports than one
        self.sends_rfqs = "rfq" not in self.unsent and bool(self.dictionary.layout("R"))
        self._choose_echo()
        self._ours = {tag: {to_wire(k): to_wire(v[0]) for k, v in each.items()} for tag, each in config.values.items()}
        self._theirs = {
            tag: {to_wire(ours): to_wire(theirs) for theirs, meant in reversed(each.items()) for ours in meant}
            for tag, each in config.values.items()
        }
        forms = {tag: getattr(config.ids, kind) for kind, tags in _ID_TAGS.items() for tag in tags}
        self.id_forms: dict[int, str] = {tag: form for tag, form in forms.items() if form != "{id}"}
        self._id_patterns = {tag: _id_pattern(form) for tag, form in self.id_forms.items()}
        self.foreign = _foreign_tags(self.dictionary)
        self._translates = bool(self._ours or self.id_forms or self.foreign)
        # Kept here for requests.py and writers.py, which work each out once and then look it up.
        self.steady_fields: dict[tuple[int, ...], Any] = {}
        self.order_forms: dict[object, Any] = {}
        self.report_forms: dict[object, Any] = {}
        self.writers: dict[object, Any] = {}

    def _choose_echo(self) -> None:
        config, report = self.config, self.dictionary.layout("8") or {}
        own = [each for tag in config.echo for each in (length_tag(self.dictionary, tag), tag) if each]
        for role in ("account", "link_id"):
            own += self.roles[role] if getattr(config.tags, role) else ()
        standard = [tag for tag in (*_ECHOED, *_ECHOED_IN_ICE_STYLE) if tag in report or tag in _ECHOED[:4]]
        self.echoed = [tag for tag in dict.fromkeys((*standard, *self.names.tags, *own)) if tag not in _NEVER_ECHOED]
        named = (tag for rule in self.rules if rule.is_for("8") or rule.is_for("9") for tag in rule.reads)
        # What a rule names of an order is kept with it, though it is not sent.
        self.remembered = sorted({*named} - {*self.echoed, *_NEVER_ECHOED, *OWN.values()})
        self.outliving = frozenset((*own, *(-tag for tag in self.remembered))) - _NEVER_ECHOED
        order, replace = (self.dictionary.layout(kind) or {} for kind in "DG")
        self.echoed_groups = [tag for tag in (*self.echoed, *self.remembered) if order.get(tag, _OPTIONAL).group]
        lenient = not self.is_plain and any(not replace.get(tag, _OPTIONAL).required for tag in (55, 54, 40))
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
        parts = value.split(" ") if field and field.type.startswith("multiple") else [value]
        return " ".join(meanings.get(part, part) for part in parts)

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
            "venue": product.venue,
            "security_type": more[167],
            "maturity": more.get(200, ""),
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
        # A QuoteRequest goes both ways, and may have gained tags that the venue's has no place for.
        layout = (self._venues if self._venues and msg_type == "R" else self.dictionary).layout(msg_type) or {}
        said = {-tag: value for tag, value in request.fields.items()} if request and self.rules else {}
        values = said | self.theirs({**self.envelope(session_id, route), **values}, layout)
        return self.write((msg_type, *kinds), values, layout)

    def envelope(self, session_id: SessionId, route: str) -> dict[int, str]:
        """The header's fields, as far as rules can name or change them."""
        return split_fields(route) | {-49: session_id.exchange, -56: session_id.client}

    def write(self, kinds: Sequence[str], values: Values, layout: Layout) -> str:
        """The rest of the header and then the body, from values that are the venue's already."""
        values, header = rules.apply(self.rules, kinds, values, layout), self.dictionary.header
        return render_fields({tag: header[tag] for tag in values if tag in header} | layout, values)


def _id_pattern(form: str) -> re.Pattern[str]:
    parts = ID_FORM.fullmatch(form)
    assert parts is not None
    return re.compile(f"{re.escape(parts[1])}0*([0-9]{{1,19}}){re.escape(parts[3])}")


def _foreign_tags(known: Dictionary) -> frozenset[int]:
    if not known.is_venues:
        return frozenset()
    stock, fields = stock_dictionary(known.version), filter(None, map(known.field, _LATER_TAGS))
    return frozenset(
        field.tag for field in fields if not stock.field(field.tag) and str(field) != dictionary(FIXT11).name(field.tag)
    )

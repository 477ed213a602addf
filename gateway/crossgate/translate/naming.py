"""The fields that name an instrument, read and written."""

from crossgate.fix.dictionary.model import Values
from crossgate.fix.formats import to_wire
from crossgate.fix.message import Message
from crossgate_engine.reference import symbols
from crossgate_engine.reference.instruments import Instrument
from crossgate_engine.reference.ticks import number
from crossgate_engine.refusals import Refusal
from crossgate_engine.views import MarketView

from .dialect import Dialect
from .participant import Venue
from .versions import NO_SYMBOL

QUALIFIERS = frozenset((200, 201, 202, 48, 167, 461))
NAMING_TAGS = (55, 48, 22, 167, 200, 201, 202)
# The group that holds legs, and in it the tags that stand for an instrument's own. FIX 4.2 uses underlyings.
LEG_TAGS = {
    555: {600: 55, 602: 48, 608: 461, 609: 167, 610: 200, 1358: 201, 612: 202, 623: 38, 624: 54},
    146: {311: 55, 309: 48, 310: 167, 313: 200, 315: 201, 316: 202, 319: 38, 54: 54},
}
_RIGHTS = {"0": "P", "1": "C"}
_EXCHANGE_SYMBOL = "8"  # SecurityIDSource(22)


def plain_name(dialect: Dialect, fields: dict[int, str]) -> str:
    """Our name for what a request gives, before any field qualifies it."""
    name = dialect.names.given(fields)
    return dialect.names.ours(fields.get(48, name) if name in ("", NO_SYMBOL) else name)


def root(dialect: Dialect, fields: dict[int, str]) -> str:
    """The product, if a request names a whole one."""
    name = plain_name(dialect, fields)
    return name if dialect.names.is_root(name) and 200 not in fields else ""


def symbol(dialect: Dialect, fields: dict[int, str]) -> str | Refusal:
    """One name for the engine, from Symbol(55) and whatever qualifies it."""
    names, name = dialect.names, plain_name(dialect, fields)
    if QUALIFIERS.isdisjoint(fields) or root(dialect, fields):
        return name
    if (product := names.product(name)) and product.is_undated:
        return name
    cfi_code = fields.get(461, "")
    right = _RIGHTS.get(fields.get(201, "")) or (cfi_code[1] if cfi_code[:2] in ("OC", "OP") else "")
    strike = "" if fields.get(167) == "FUT" else names.price_reader(name)(fields.get(202, ""))
    if strike and number(strike) is None:
        return Refusal("UNKNOWN_SYMBOL", "StrikePrice(202) is not a decimal number of a usable size.")
    qualified = symbols.qualify(name, fields.get(200, ""), right, strike, names.products)
    if fields.get(167) in ("OPT", "OOF") and isinstance(qualified, str):
        named = names.instrument(qualified)
        if named and named.kind == "future":
            return Refusal("UNKNOWN_SYMBOL", f"An option on {named.symbol} needs PutOrCall(201) and StrikePrice(202).")
    return qualified


def look_up(venue: Venue, dialect: Dialect, fields: dict[int, str]) -> MarketView | Refusal:
    name = symbol(dialect, fields)
    return name if isinstance(name, Refusal) else venue.engine.look_up(name)


def instruments_in(dialect: Dialect, message: Message) -> list[dict[int, str]]:
    """The entries of NoRelatedSym(146). Some venues have a request name its one instrument with no group."""
    entries = [entry.fields for entry in message.entries(146)]
    return entries or [message.fields] * bool(dialect.names.given(message.fields))


def as_given(dialect: Dialect, fields: dict[int, str], instrument: Instrument | None = None) -> dict[int, str]:
    """An instrument as a request named it, for the answer."""
    given = {tag: fields[tag] for tag in (*NAMING_TAGS, *dialect.names.tags) if tag in fields}
    return {55: NO_SYMBOL} | given | (dialect.own_values(instrument) if instrument else {})


def as_leg(count_tag: int, fields: Values) -> Values:
    return {tag: fields.get(own) for tag, own in LEG_TAGS[count_tag].items()}


def describe(dialect: Dialect, instrument: Instrument) -> Values:
    product, last_day = instrument.product, instrument.last_trading_day
    return {
        48: instrument.market_id,
        22: _EXCHANGE_SYMBOL,
        **dialect.names.qualifiers(instrument),
        **dialect.named(instrument),
        541: f"{last_day:%Y%m%d}" if last_day else None,
        207: product.venue,
        107: to_wire(product.name) + " TAS" * instrument.is_tas,
        969: dialect.names.tick(product).format(1),
    }

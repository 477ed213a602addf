"""The fields that name an instrument, read and written."""

from crossgate.fix import tags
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

_CONTRACT = (tags.SecurityType, tags.MaturityMonthYear, tags.PutOrCall, tags.StrikePrice)
QUALIFIERS = frozenset((*_CONTRACT, tags.SecurityID, tags.CFICode))
NAMING_TAGS = (tags.Symbol, tags.SecurityID, tags.SecurityIDSource, *_CONTRACT)
# For each of an instrument's own tags, the one that stands for it in a leg. FIX 4.2 has underlyings instead.
_IN_A_LEG = {
    tags.Symbol: (tags.LegSymbol, tags.UnderlyingSymbol),
    tags.SecurityID: (tags.LegSecurityID, tags.UnderlyingSecurityID),
    tags.CFICode: (tags.LegCFICode, None),
    tags.SecurityType: (tags.LegSecurityType, tags.UnderlyingSecurityType),
    tags.MaturityMonthYear: (tags.LegMaturityMonthYear, tags.UnderlyingMaturityMonthYear),
    tags.PutOrCall: (tags.LegPutOrCall, tags.UnderlyingPutOrCall),
    tags.StrikePrice: (tags.LegStrikePrice, tags.UnderlyingStrikePrice),
    tags.OrderQty: (tags.LegRatioQty, tags.RatioQty),
    tags.Side: (tags.LegSide, tags.Side),
}
LEG_TAGS = {  # by the group that holds the legs
    tags.NoLegs: {leg: own for own, (leg, _) in _IN_A_LEG.items()},
    tags.NoRelatedSym: {underlying: own for own, (_, underlying) in _IN_A_LEG.items() if underlying},
}
_RIGHTS = {"0": "P", "1": "C"}
_EXCHANGE_SYMBOL = "8"  # SecurityIDSource(22)


def plain_name(dialect: Dialect, fields: dict[int, str]) -> str:
    """Our name for what a request gives, before any field qualifies it."""
    name = dialect.names.given(fields)
    return dialect.names.ours(fields.get(tags.SecurityID, name) if name in ("", NO_SYMBOL) else name)


def root(dialect: Dialect, fields: dict[int, str]) -> str:
    """The product, if a request names a whole one."""
    name = plain_name(dialect, fields)
    return name if dialect.names.is_root(name) and tags.MaturityMonthYear not in fields else ""


def symbol(dialect: Dialect, fields: dict[int, str]) -> str | Refusal:
    """One name for the engine, from Symbol(55) and whatever qualifies it."""
    names, name = dialect.names, plain_name(dialect, fields)
    if QUALIFIERS.isdisjoint(fields) or root(dialect, fields):
        return name
    if (product := names.product(name)) and product.is_undated:
        return name
    cfi_code = fields.get(tags.CFICode, "")
    right = _RIGHTS.get(fields.get(tags.PutOrCall, "")) or (cfi_code[1] if cfi_code[:2] in ("OC", "OP") else "")
    security_type = fields.get(tags.SecurityType)
    strike = "" if security_type == "FUT" else names.price_reader(name)(fields.get(tags.StrikePrice, ""))
    if strike and number(strike) is None:
        return Refusal("UNKNOWN_SYMBOL", "StrikePrice(202) is not a decimal number of a usable size.")
    qualified = symbols.qualify(name, fields.get(tags.MaturityMonthYear, ""), right, strike, names.products)
    if security_type in ("OPT", "OOF") and isinstance(qualified, str):
        named = names.instrument(qualified)
        if named and named.kind == "future":
            return Refusal("UNKNOWN_SYMBOL", f"An option on {named.symbol} needs PutOrCall(201) and StrikePrice(202).")
    return qualified


def look_up(venue: Venue, dialect: Dialect, fields: dict[int, str]) -> MarketView | Refusal:
    name = symbol(dialect, fields)
    return name if isinstance(name, Refusal) else venue.engine.look_up(name)


def instruments_in(dialect: Dialect, message: Message) -> list[dict[int, str]]:
    """The entries of NoRelatedSym(146). Some venues have a request name its one instrument with no group."""
    if entries := message.entries(tags.NoRelatedSym):
        return [entry.fields for entry in entries]
    return [message.fields] if dialect.names.given(message.fields) else []


def as_given(dialect: Dialect, fields: dict[int, str], instrument: Instrument | None = None) -> dict[int, str]:
    """An instrument as a request named it, for the answer."""
    given = {tag: fields[tag] for tag in (*NAMING_TAGS, *dialect.names.tags) if tag in fields}
    return {tags.Symbol: NO_SYMBOL} | given | (dialect.own_values(instrument) if instrument else {})


def as_leg(count_tag: int, fields: Values) -> Values:
    return {tag: fields.get(own) for tag, own in LEG_TAGS[count_tag].items()}


def describe(dialect: Dialect, instrument: Instrument) -> Values:
    product, last_day = instrument.product, instrument.last_trading_day
    return {
        tags.SecurityID: instrument.market_id,
        tags.SecurityIDSource: _EXCHANGE_SYMBOL,
        **dialect.names.qualifiers(instrument),
        **dialect.named(instrument),
        tags.MaturityDate: f"{last_day:%Y%m%d}" if last_day else None,
        tags.SecurityExchange: product.venue,
        tags.SecurityDesc: to_wire(product.name) + (" TAS" if instrument.is_tas else ""),
        tags.MinPriceIncrement: dialect.names.tick(product).format(1),
    }

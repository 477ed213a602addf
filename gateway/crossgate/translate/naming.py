"""The fields that name an instrument, read and written."""

from crossgate.fix.dictionary import Values
from crossgate.fix.formats import to_wire
from crossgate_engine import symbols
from crossgate_engine.instruments import Instrument
from crossgate_engine.markets import Market
from crossgate_engine.refusals import Refusal

from .participant import Venue
from .versions import NO_SYMBOL

QUALIFIERS = frozenset((200, 201, 202, 48, 167, 461))
_RIGHTS = {"0": "P", "1": "C"}
_EXCHANGE_SYMBOL = "8"  # SecurityIDSource(22)


def symbol(venue: Venue, fields: dict[int, str]) -> str | Refusal:
    """One name for the engine, from Symbol(55) and whatever qualifies it."""
    name = fields.get(55, "")
    if QUALIFIERS.isdisjoint(fields):
        return name
    if name in ("", NO_SYMBOL):
        name = fields.get(48, name)
    cfi_code = fields.get(461, "")
    right = _RIGHTS.get(fields.get(201, "")) or (cfi_code[1] if cfi_code[:2] in ("OC", "OP") else "")
    strike = "" if fields.get(167) == "FUT" else fields.get(202, "")
    products = venue.engine.state.settings.products
    if name in products and 200 not in fields:
        return name
    qualified = symbols.qualify(name, fields.get(200, ""), right, strike, products)
    if fields.get(167) in ("OPT", "OOF") and isinstance(qualified, str):
        named = symbols.parse(qualified, products)
        if isinstance(named, Instrument) and named.kind == "future":
            return Refusal("UNKNOWN_SYMBOL", f"An option on {named.symbol} needs PutOrCall(201) and StrikePrice(202).")
    return qualified


def look_up(venue: Venue, fields: dict[int, str]) -> Market | Refusal:
    name = symbol(venue, fields)
    return name if isinstance(name, Refusal) else venue.engine.look_up(name)


def as_given(fields: dict[int, str]) -> dict[int, str]:
    """An instrument as a request named it, for the answer."""
    return {55: NO_SYMBOL} | {tag: fields[tag] for tag in (55, 48, 22, 167, 200, 201, 202) if tag in fields}


def security_type(instrument: Instrument) -> str:
    return "MLEG" if instrument.legs else "OPT" if instrument.right else "FUT"


def describe(instrument: Instrument) -> Values:
    product, month = instrument.product, instrument.months[0]
    return {
        55: instrument.symbol,
        48: instrument.market_id,
        22: _EXCHANGE_SYMBOL,
        167: security_type(instrument),
        200: f"{month // 12}{month % 12 + 1:02d}",
        541: f"{product.last_trading_day(month):%Y%m%d}",
        201: {"P": "0", "C": "1"}.get(instrument.right),
        202: None if instrument.strike is None else instrument.symbol.rpartition(f".{instrument.right}")[2],
        207: product.venue,
        107: to_wire(product.name) + " TAS" * instrument.is_tas,
        969: product.tick.format(1),
    }

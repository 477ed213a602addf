"""How things are written in a recording."""

import json
from functools import lru_cache
from typing import Any

from crossgate.config import Config
from crossgate_engine import events as e
from crossgate_engine.reference.ticks import Tick

from ..recovery.rules import rules_of

FORMAT = 2
Line = dict[str, Any]

_SESSION_KEYS = {"client", "exchange", "version", "dialect", "firm", "role", "rfqs", "tas_final_prices"}
_SESSION_KEYS |= {"cancel_on_disconnect"}  # which ExecInst(18) o needs


def config_of(config: Config) -> dict[str, Any]:
    """What decides the results. Passwords stay out, and so does whatever a recording holds as its commands."""
    fix, sessions = {"validation", "cross_types", "dialect", "order_scope"}, {"__all__": _SESSION_KEYS}
    return rules_of(config) | config.model_dump(
        mode="json", include={"fix": fix, "sessions": sessions, "dialects": True}
    )


def frame_text(frame: bytes) -> str:
    """With | for SOH, unless the frame has a | of its own."""
    text = frame.decode("latin-1")
    return text if "|" in text else text.replace("\x01", "|")


def encode(line: Line) -> bytes:
    return json.dumps(line).encode() + b"\n"


def trade_line(at_ns: int, event: e.Traded) -> bytes:
    """Its `event_line`, encoded. Trades are many, and this takes a fifth of the time."""
    trade = event.trade
    terms = _trade_terms(event.kind, trade.instrument.symbol, trade.instrument.tick, trade.booked_ticks)
    return b'{"at": %d, "event": "trade", "id": %d, %s, "quantity": %d}\n' % (at_ns, trade.id, terms, trade.lots)


@lru_cache(1024)
def _trade_terms(kind: str, symbol: str, tick: Tick, price_ticks: int) -> bytes:
    return json.dumps({"kind": kind, "symbol": symbol, "price": tick.format(price_ticks)})[1:-1].encode()


def frame_of(text: str) -> bytes:
    return (text if "\x01" in text else text.replace("|", "\x01")).encode("latin-1")


def event_line(event: e.Event) -> Line | None:
    """What a run's FIX messages need not show."""
    match event:
        case e.Traded(trade=trade):
            symbol, price = trade.instrument.symbol, trade.instrument.tick.format(trade.booked_ticks)
            terms = {"symbol": symbol, "price": price, "quantity": trade.lots}
            return {"event": "trade", "id": trade.id, "kind": event.kind, **terms}
        case e.Finding():
            return {"event": "finding", "code": event.code, "kind": event.kind, "firm": event.firm}
        case e.Execution() if not event.entry.owner:
            return {"event": "order", "id": event.order_id, "kind": event.kind, "leaves": event.leaves_lots}
        case e.OrderRefused() if not event.entry.owner:
            return {"event": "refusal", "code": event.refusal.code}
        case e.ChangeRefused() | e.CommandRefused():
            return {"event": "refusal", "code": event.refusal.code}
        case e.Settled(instrument=instrument):
            price = instrument.tick.format(event.price_ticks)
            return {"event": "settlement", "symbol": instrument.symbol, "price": price}
    return None

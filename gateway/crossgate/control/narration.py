"""The engine's events as the API shows them: one flat record each, with a sentence."""

from typing import Any, Literal, assert_never

from pydantic import BaseModel, Field

from crossgate.fix.formats import from_wire
from crossgate_engine import commands, events
from crossgate_engine.reference.calendar import moment_text, time_text
from crossgate_engine.reference.instruments import Instrument
from crossgate_engine.refusals import Refusal

from .views import block_name, rfq_name, text_of

EventType = Literal["order", "refusal", "cross", "rfq", "trade", "settlement", "market-state", "finding", "request"]
_Details = dict[str, Any]


class Event(BaseModel):
    """Something that happened in the markets. A field that does not apply to its type is null."""

    number: int
    time: str
    type: EventType
    kind: str = Field(description="What became of it, as in `fill` for an order or `activated` for a cross.")
    text: str
    symbol: str | None = None
    session: str | None = None
    firm: str | None = None
    client_id: str | None = None
    order_id: str | None = None
    cross_id: str | None = None
    trade_id: str | None = None
    rfq_id: str | None = None
    finding_id: str | None = None
    side: commands.RfqSide | None = None
    price: str | None = None
    quantity: int | None = None
    code: str | None = Field(default=None, description="Of a refusal, a finding, or a cancel by the exchange.")
    block_type: commands.BlockType | None = Field(default=None, description="Of a block, or a side of one.")


def event_type(event: events.Event) -> EventType:
    match event:  # the commonest first, since a filter runs this over the whole history
        case events.Execution() | events.StopElected():
            return "order"
        case events.Traded():
            return "trade"
        case events.OrderRefused() | events.ChangeRefused() | events.CommandRefused():
            return "refusal"
        case events.CrossChanged():
            return "cross"
        case events.Rfq():
            return "rfq"
        case events.Settled():
            return "settlement"
        case events.MarketStateChanged() | events.HoldChanged():
            return "market-state"
        case events.Finding():
            return "finding"
        case events.ResendIgnored() | events.MassCancelled() | events.RfqAccepted() | events.CrossRequestUsed():
            return "request"
        case events.CancelledForFirm() | events.KillSwitchChanged():
            return "request"
        case _:
            assert_never(event)


def narrate(number: int, event: events.Event) -> Event:
    kind, text, details = _describe(event)
    details["symbol"] = text_of(details.get("symbol", ""))
    return Event(
        number=number, time=time_text(event.time_ns), type=event_type(event), kind=kind, text=from_wire(text), **details
    )


def _describe(event: events.Event) -> tuple[str, str, _Details]:
    match event:
        case events.Execution():
            return _execution(event)
        case events.StopElected(order_id=order_id, trade_id=trade_id):
            ids = {"order_id": str(order_id), "trade_id": str(trade_id), "symbol": event.instrument.symbol}
            return "elected", f"Trade {trade_id} elected stop order {order_id}.", _sender(event.entry) | ids
        case events.OrderRefused(entry=entry):
            details = _sender(entry) | {"side": entry.side}
            return _refusal("block" if entry.block_type else "order", event.refusal, details)
        case events.ChangeRefused(order_id=named_id):
            details = _sender(event.ask) | {"order_id": str(named_id) if named_id else None}
            return _refusal("replace" if event.is_replace else "cancel", event.refusal, details)
        case events.CommandRefused(command=commands.ReportBlock() as block):
            details = _sender(block.sides[0] if block.sides else block) | {"client_id": text_of(block.client_id)}
            return _refusal("block", event.refusal, details)
        case events.CommandRefused(command=command):
            kind = "rfq" if isinstance(command, commands.RequestQuote) else "request"
            return _refusal(kind, event.refusal, _sender(command))
        case events.ResendIgnored(owner=owner, client_id=client_id):
            details = {"session": text_of(owner), "client_id": text_of(client_id)}
            return "resend-ignored", f"A possible resend of {client_id} was ignored, as already answered.", details
        case events.MassCancelled():
            return "mass-cancel", f"A mass cancel took {event.order_count} orders.", _sender(event.command)
        case events.RfqAccepted():
            name = rfq_name(event.rfq_id)
            return "rfq-accepted", f"A request was accepted as {name}.", _sender(event.command) | {"rfq_id": name}
        case events.CrossRequestUsed(notice=notice):
            name = rfq_name(notice.rfq_id)
            details = _sender(notice.request) | {"rfq_id": name, "order_id": str(event.second_id)}
            return "cross-request-used", f"Orders {event.first_id} and {event.second_id} follow {name}.", details
        case events.CrossChanged(cross=cross, state=state):
            details = _sender(cross.buy) | _terms(cross.instrument, cross.price_ticks, cross.lots)
            details |= {"client_id": text_of(cross.client_id), "cross_id": str(cross.id)}
            details["rfq_id"] = rfq_name(cross.rfq_id) if cross.rfq_id else None
            return state, f"Cross {cross.id}, {_terms_text(details)}, is {state}.", details
        case events.Rfq(instrument=instrument, lots=lots):
            details = {"rfq_id": rfq_name(event.id), "symbol": instrument.symbol, "quantity": lots, "side": event.side}
            if event.side == "cross":
                says = f"announces a cross {f'of {lots}' if lots else 'in'}"
            else:
                says = f"asks for a market in {lots or 'any'}"
            return "new", f"{rfq_name(event.id)} {says} {instrument.symbol}.", details
        case events.Traded(trade=trade):
            details = _terms(trade.instrument, trade.booked_ticks, trade.lots) | {"trade_id": str(trade.id)}
            details["block_type"] = trade.block_type
            others = " and ".join(str(each) for each in trade.implied_ids if each != trade.id)
            how = f", in an implied match with trades {others}" if others else ""
            return event.kind, f"Trade {trade.id}, {event.kind}: {_terms_text(details)}{how}.", details
        case events.Settled():
            details = _terms(event.instrument, event.price_ticks, None)
            return "published", f"{details['symbol']} settled at {details['price']} for {event.day}.", details
        case events.MarketStateChanged(instrument=instrument, state=state):
            return state, f"{instrument.symbol} is {state}.", {"symbol": instrument.symbol}
        case events.HoldChanged(instrument=instrument, band=band):
            prices = " to ".join(map(instrument.tick.format, (band.low_ticks, band.high_ticks))) if band else ""
            if band and band.is_hold:
                until = moment_text(band.ends_ns)
                text = f"{instrument.symbol} is on hold until {until}, and trades only from {prices}."
                return "hold-started", text, {"symbol": instrument.symbol, "code": "INTERVAL_LIMIT"}
            text = f"The hold in {instrument.symbol} has ended" + (f", and its new band is {prices}." if band else ".")
            return "hold-ended", text, {"symbol": instrument.symbol}
        case events.KillSwitchChanged(firm=firm):
            set_to, orders = ("on", "cancelled and refused") if event.is_on else ("off", "taken again")
            text = f"The kill switch of {firm} is {set_to}, so its orders are {orders}."
            return f"kill-switch-{set_to}", text, {"firm": text_of(firm)}
        case events.CancelledForFirm(request=request, report=report):
            details = _sender(request) | {"order_id": str(report.order_id), "symbol": report.instrument.symbol}
            return "firm-cancel", f"Session {request.owner} cancelled order {report.order_id} for its firm.", details
        case events.Finding():
            return event.kind, event.text, _sender(event) | {"finding_id": str(event.id), "code": event.code}


def _execution(event: events.Execution) -> tuple[str, str, _Details]:
    trade, side = event.trade, event.entry.side
    price_ticks, lots = (event.last_ticks, event.last_lots) if trade else (event.price_ticks, event.lots)
    details = _sender(event.entry) | _terms(event.instrument, price_ticks, lots)
    if event.leg is not None:
        leg = event.instrument.legs[event.leg]
        details["symbol"], side = leg.instrument.symbol, leg.side_for(side)
    details |= {"order_id": str(event.order_id), "client_id": text_of(event.client_id), "side": side}
    details |= {"trade_id": str(trade.id) if trade else None, "cross_id": str(event.cross.id) if event.cross else None}
    details["code"] = event.reason.code if event.reason else None
    kind = event.kind if event.leg is None else f"leg-{event.kind}"
    why = f" {event.reason.text}" if event.reason else ""
    return kind, f"Order {event.order_id}, {kind}: {side} {_terms_text(details)}.{why}", details


def _refusal(kind: str, refusal: Refusal, details: _Details) -> tuple[str, str, _Details]:
    return kind, str(refusal), details | {"code": refusal.code}


def _sender(request: object) -> _Details:
    """As much of who asked, and for what, as this kind of request says."""
    names = {"session": "owner", "firm": "firm", "client_id": "client_id"}
    sender = {shown: text_of(getattr(request, name, "")) for shown, name in names.items()}
    return sender | {"symbol": getattr(request, "symbol", ""), "block_type": getattr(request, "block_type", None)}


def _terms(instrument: Instrument, price_ticks: int | None, lots: int | None) -> _Details:
    price = None if price_ticks is None else instrument.tick.format(price_ticks)
    return {"symbol": instrument.symbol, "price": price, "quantity": lots}


def _terms_text(details: _Details) -> str:
    how = f", as {block_name(details['block_type'])}" if details.get("block_type") else ""
    return f"{details['quantity']} {details['symbol']} at {details['price'] or 'market'}{how}"

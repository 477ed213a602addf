"""All of an exchange's counterparties. It passes on to each only what the market is told. Call it inside a turn."""

from collections.abc import Iterable
from itertools import count
from typing import assert_never

from crossgate.config.counterparties import MOST_COUNTERPARTIES, CounterpartyConfig, MarketMakerConfig
from crossgate.config.values import upper
from crossgate.fix.formats import from_wire, to_wire
from crossgate_engine.commands import CancelOrder, NewOrder
from crossgate_engine.events import (
    CrossChanged,
    Event,
    Execution,
    HoldChanged,
    KillSwitchChanged,
    MarketStateChanged,
    Rfq,
    Settled,
    StopElected,
    Traded,
)
from crossgate_engine.reference.instruments import Instrument
from crossgate_engine.refusals import Refusal
from crossgate_engine.views import OrderView

from ..errors import ServerError
from ..gateway import Gateway
from ..observers import Observer
from .counterparty import PLANS, TRADER_PREFIX, Counterparty
from .filler import Filler
from .market_maker import MarketMaker
from .responder import Responder
from .taking import is_shown

_STARTED = "started counterparty\x01"  # with its name, the key of a memo of its configuration


class CounterpartyError(ServerError):
    """A counterparty cannot be added as it was described."""

    def __init__(self, code: str, text: str) -> None:
        super().__init__(text)
        self.code = code


class Counterparties(Observer):
    """It is attached only while there are some, or a reset would bring some back."""

    def __init__(self, gateway: Gateway) -> None:
        self.members: dict[str, Counterparty] = {}
        self._gateway = gateway
        self._configured = list(gateway.config.counterparties)
        if gateway.config.market.liquidity and all(each.kind != "market-maker" for each in self._configured):
            self._configured.append(MarketMakerConfig(kind="market-maker"))
        self._enlist_configured()
        new = self._resume()
        # These start in the first turn, once what fell due while the exchange was down has been met.
        gateway.clocks.wall_timers.at(0, lambda: self._start_all(new))

    def _resume(self) -> list[Counterparty]:
        """After a restart, orders and plans go back to their counterparty. Gives those that have yet to start."""
        memos, started = self._gateway.memos, self._gateway.memos.under(_STARTED)
        old = [each for each in self.members.values() if started.get(each.name, {}).get("kind") == each.config.kind]
        plans = [each.plans for each in old]
        for key in [key for key in memos.all if key.startswith((PLANS, _STARTED))]:
            memos.set(key, None)
        for order in self._theirs() if self.members else ():
            if member := self._sender(order.entry):
                member.own(order)
        new = {name: self.members.pop(name) for name, each in list(self.members.items()) if each not in old}
        for member, its in zip(old, plans, strict=True):
            member.resume(its, is_changed=started[member.name] != self._note_start(member))
        self._attach()
        return list(new.values())

    def _note_start(self, member: Counterparty) -> object:
        self._gateway.memos.set(_STARTED + member.name, config := member.config.model_dump(mode="json"))
        return config

    def _attach(self) -> None:
        observers = self._gateway.observers
        (observers.add if self.members or self._configured else observers.remove)(self)

    def add(self, config: CounterpartyConfig) -> Counterparty:
        if len(self.members) >= MOST_COUNTERPARTIES:
            raise CounterpartyError("TOO_MANY", f"There are {MOST_COUNTERPARTIES} counterparties already.")
        member = self._enlist(config)
        self._start([member])
        return member

    def remove(self, name: str) -> Counterparty:
        """It leaves, and takes its orders with it."""
        member = self.members[name]
        self._stop(member)
        for order in [order for orders in member.orders.values() for order in orders.values()]:
            member.cancel(order)
        del self.members[name]
        self._attach()
        return member

    def _enlist_configured(self) -> None:
        for number, config in enumerate(self._configured, 1):
            try:
                self._enlist(config)
            except CounterpartyError as error:
                raise ServerError(f"counterparties[{number}].{error}") from None

    def _enlist(self, config: CounterpartyConfig) -> Counterparty:
        if config.name in self.members:
            raise CounterpartyError("DUPLICATE_ID", f"name: another counterparty is called {config.name}.")
        taken = {*self.members, *(each.name for each in self._configured)}
        names = (f"{config.kind}-{number}".removesuffix("-1") for number in count(1))
        name = config.name or next(each for each in names if each not in taken)
        # Our own symbols may be given in any letter case, and a configured instrument's name as it was written.
        symbols = [each if each in self._gateway.config.instruments else upper(each) for each in config.symbols]
        config = config.model_copy(update={"symbols": symbols})
        member = self.members[name] = _class_for(config)(self._gateway, config, name, self._scope(config))
        return member

    def _scope(self, config: CounterpartyConfig) -> list[str | Instrument]:
        engine, scope = self._gateway.engine, list[str | Instrument]()
        for name in map(to_wire, config.symbols):
            named = name if name in engine.settings.products else engine.instrument(name)
            if isinstance(named, Refusal):
                raise CounterpartyError(named.code, f"symbols: {from_wire(named.text)}")
            scope.append(named)
        return scope

    def was_reset(self, everything: bool) -> None:
        for member in self.members.values():
            self._stop(member)
        self.members.clear()
        self._enlist_configured()
        self._start(list(self.members.values()))

    def _stop(self, member: Counterparty) -> None:
        member.stop()
        self._gateway.memos.set(_STARTED + member.name, None)

    def _start_all(self, new: list[Counterparty]) -> None:
        """The orders of a counterparty that has gone are cancelled."""
        self.members |= {each.name: each for each in new}
        for order in self._theirs():
            if not self._sender(order.entry):
                self._gateway.submit(CancelOrder("", order_id=str(order.id)))
        self._start(new)

    def _start(self, members: list[Counterparty]) -> None:
        self._attach()
        for order in self._resting() if members else ():
            self._show(order.market.instrument, order.id, members)
        for member in members:
            self._note_start(member)
            member.start()

    def _resting(self) -> list[OrderView]:
        return [order for order in self._gateway.engine.orders if order.shown_lots]

    def _theirs(self) -> list[OrderView]:
        ownerless = [order for order in self._gateway.engine.orders if not order.entry.owner]
        return [order for order in ownerless if order.shown_lots and _is_counterpartys(order.entry)]

    def _sender(self, entry: NewOrder) -> Counterparty | None:
        return self.members.get(entry.trader.removeprefix(TRADER_PREFIX))

    def follow(self, events: list[Event]) -> None:
        members = self.members.values()
        for event in events:
            if type(event) is Execution:  # as most are, and `match` is slow
                if not event.entry.owner and _is_counterpartys(event.entry):
                    if member := self._sender(event.entry):
                        member.see_own(event)
                elif event.kind in ("new", "replaced"):
                    self._show(event.instrument, event.order_id, members)
                continue
            match event:
                case StopElected():
                    self._show(event.instrument, event.order_id, members)
                case CrossChanged(state="activated", cross=cross):  # what is left of it may rest
                    for side_id in (cross.buy_id, cross.sell_id):
                        self._show(cross.instrument, side_id, members)
                case Rfq(instrument=instrument):
                    for member in members:
                        if member.covers(instrument):
                            member.see_rfq(event)
                case MarketStateChanged(instrument=instrument) | Settled(instrument=instrument):
                    for member in members:
                        member.see_market(instrument)
                case Traded() | HoldChanged() if self._gateway.engine.settings.price_controls:
                    for member in members:
                        member.see_controls(event.trade.instrument if isinstance(event, Traded) else event.instrument)
                case KillSwitchChanged(is_on=False, firm=firm):
                    for member in members:
                        if member.config.firm == firm:
                            member.see_controls(None)

    def _show(self, instrument: Instrument, order_id: int, members: Iterable[Counterparty]) -> None:
        """A pending cross's sides and waiting stops are in no book. Counterparties leave each other's orders alone."""
        for member in members:
            order = self._gateway.engine.order(order_id) if member.wants_orders(instrument) else None
            if order and is_shown(order) and not _is_counterpartys(order.entry):
                member.see_order(order)


def _class_for(config: CounterpartyConfig) -> type[Counterparty]:
    match config.kind:
        case "responder":
            return Responder
        case "filler":
            return Filler
        case "market-maker":
            return MarketMaker
        case _:
            assert_never(config.kind)


def _is_counterpartys(entry: NewOrder) -> bool:
    return not entry.owner and entry.trader.startswith(TRADER_PREFIX)

"""What every counterparty can see and do."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

from crossgate.config.counterparties import CounterpartyConfig
from crossgate_engine.commands import CancelOrder, NewOrder
from crossgate_engine.events import Execution, OrderRefused, Rfq
from crossgate_engine.reference.calendar import SECOND_NS
from crossgate_engine.reference.instruments import Instrument, Side
from crossgate_engine.views import OrderView

from ..gateway import Gateway

TRADER_PREFIX = "counterparty:"  # with its name, the trader of its orders, which is how a restart finds them
PLANS = "counterparty\x01"  # how the key of every memo of theirs starts


def duration_ns(seconds: Decimal) -> int:
    return int(seconds * SECOND_NS)


class Counterparty:
    """It is told what the market is told, and never acts while being told: it sets a timer."""

    def __init__(self, gateway: Gateway, config: CounterpartyConfig, name: str, scope: list[str | Instrument]) -> None:
        self.gateway, self.config, self.name, self.scope = gateway, config, name, scope
        self.trader = TRADER_PREFIX + name
        self.orders: dict[str, dict[int, OrderView]] = {}  # its live ones, by symbol and id
        self.orders_sent = 0
        self.last_refusal = ""
        self._stopped, self._memo_prefix = False, f"{PLANS}{config.kind}\x01{name}\x01"
        self._covered: dict[str, bool] = {}  # by symbol
        self._prepare()

    def _prepare(self) -> None:
        """Makes the state that is a kind's own."""

    def covers(self, instrument: Instrument) -> bool:
        if (is_covered := self._covered.get(instrument.symbol)) is None:
            by_root = any(each.root in self.scope for each in instrument.products)
            is_covered = self._covered[instrument.symbol] = not self.scope or by_root or instrument in self.scope
        return is_covered

    def wants_orders(self, instrument: Instrument) -> bool:
        """Whether `see_order` could do anything. It is asked of every order, and spares looking that up."""
        return False

    def start(self) -> None:
        """Runs once it has been shown the orders that were in the books already."""

    def resume(self, plans: dict[str, list[Any]], is_changed: bool) -> None:
        """In place of `start` after a restart, with what it had planned. Its configuration may have changed."""
        for key, (due_ns, *details) in plans.items():
            self.plan(key, due_ns, *details)

    def stop(self) -> None:
        self._stopped = True
        for key in self.plans:
            self.forget(key)

    # What it is told

    def see_rfq(self, rfq: Rfq) -> None: ...

    def see_order(self, order: OrderView) -> None:
        """Someone else's order has appeared in a book. Only its place, price and shown quantity may be read."""

    def see_market(self, instrument: Instrument) -> None:
        """A market has changed state, or settled."""

    def see_controls(self, instrument: Instrument | None) -> None:
        """An instrument's price controls may have moved; or with none, its own firm's kill switch has gone off."""

    def see_own(self, report: Execution) -> None:
        if report.kind == "new" and (order := self.gateway.engine.order(report.order_id)):
            self.own(order)
        if not report.leaves_lots:
            self.orders.get(report.instrument.symbol, {}).pop(report.order_id, None)

    def own(self, order: OrderView) -> None:
        self.orders.setdefault(order.market.instrument.symbol, {})[order.id] = order

    # What it does

    def at(self, time_ns: int, action: Callable[[], object]) -> None:
        self.gateway.clocks.market_timers.at(time_ns, lambda: None if self._stopped else action())

    def in_ns(self, seconds: Decimal) -> int:
        return self.gateway.now_ns + duration_ns(seconds)

    def plan(self, key: str, due_ns: int | None, *details: object) -> None:
        """Has `carry_out` called when it is due, even after a restart. With no time, it is only remembered."""
        self.gateway.memos.set(self._memo_prefix + key, [due_ns, *details])
        if due_ns is not None:
            self.at(due_ns, partial(self.carry_out, key, *details))

    def carry_out(self, key: str, *details: Any) -> None:
        """It must `forget` the plan, or make another with that key."""

    def forget(self, key: str) -> None:
        self.gateway.memos.set(self._memo_prefix + key, None)

    def has_planned(self, key: str) -> bool:
        return self._memo_prefix + key in self.gateway.memos.all

    @property
    def plans(self) -> dict[str, list[Any]]:
        return self.gateway.memos.under(self._memo_prefix)

    def quote(self, instrument: Instrument, side: Side, lots: int, price: str) -> None:
        self.send(NewOrder("", "", "", instrument.symbol, side, str(lots), price))

    def send(self, entry: NewOrder) -> None:
        entry.firm, entry.trader = self.config.firm, self.trader
        self.orders_sent += 1
        for event in self.gateway.submit(entry):
            if isinstance(event, OrderRefused):
                self.last_refusal = str(event.refusal)

    def cancel(self, order: OrderView) -> None:
        if order.leaves_lots:
            self.gateway.submit(CancelOrder("", order_id=str(order.id)))

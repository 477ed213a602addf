"""The engine's one way in. The same commands at the same times always give the same events."""

import heapq
from collections.abc import Callable
from typing import Any

from . import commands
from . import order_entry as entry
from .crossing import crossing_order as crossing
from .day import operator as operations
from .day import schedule
from .events import Event
from .exchange import Counters, Due, Exchange
from .reference.instruments import Instrument
from .reference.settings import Settings
from .refusals import Refusal
from .state.records import Market

_HANDLERS: dict[type, Callable[[Exchange, Any], None]] = {
    commands.NewOrder: entry.enter,
    commands.ReplaceOrder: entry.replace,
    commands.CancelOrder: entry.cancel,
    commands.MassCancel: entry.cancel_many,
    commands.NewCross: crossing.submit,
    commands.ChangeCross: crossing.change,
    commands.RequestQuote: crossing.request_quote,
    commands.DefineInstrument: operations.define,
    commands.PublishSettlement: operations.publish_settlement,
    commands.SetMarketState: operations.set_state,
    commands.BustTrade: operations.bust,
    commands.CorrectTrade: operations.correct,
}


class Engine:
    def __init__(self, settings: Settings, now_ns: int, counters: Counters | None = None) -> None:
        self.state = Exchange(settings, now_ns, counters or Counters())  # the host reads it, and never writes

    @property
    def next_deadline_ns(self) -> int | None:
        return self.state.deadlines[0][0] if self.state.deadlines else None

    def apply(self, command: commands.Command, now_ns: int) -> list[Event]:
        """Meets every deadline up to and including `now_ns`, and then carries out the command."""
        x = self.state
        if now_ns != x.now_ns:
            self._meet_deadlines(now_ns)
        _HANDLERS[type(command)](x, command)
        events, x.events = x.events, []
        return events

    def advance(self, now_ns: int) -> list[Event]:
        self._meet_deadlines(now_ns)
        events, self.state.events = self.state.events, []
        return events

    def _meet_deadlines(self, now_ns: int) -> None:
        x = self.state
        assert now_ns >= x.now_ns, "market time never moves backwards"
        while x.deadlines and x.deadlines[0][0] <= now_ns:
            # Each is met at its own instant, so one long jump equals many short ones.
            x.now_ns, due, key = heapq.heappop(x.deadlines)
            if isinstance(key, str):
                schedule.take_steps(x, x.days[key])
            elif due == Due.EXPIRY:
                entry.expire(x, key)
            else:
                crossing.activate(x, key)
        x.now_ns = now_ns

    def look_up(self, name: str) -> Market | Refusal:
        """A listed instrument's market, to read. One that is not yet in use is shown empty, and stays unused."""
        instrument = schedule.find_instrument(self.state, name)
        return instrument if isinstance(instrument, Refusal) else self.view(instrument)

    def view(self, instrument: Instrument) -> Market:
        x = self.state
        if instrument.symbol in x.markets:
            return x.markets[instrument.symbol]
        legs = tuple(self.view(leg) for leg in instrument.underlying)
        return Market(instrument, schedule.current_day(x, instrument.product), legs)

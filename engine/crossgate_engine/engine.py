"""The engine's one way in. The same commands at the same times always give the same events."""

import heapq
from typing import assert_never

from . import commands, order_entry, risk
from .book import matching, price_controls
from .crossing import crosses
from .day import new_rules, operator, schedule
from .events import Event
from .exchange import Counters, Due, Exchange
from .queries import Queries
from .reference.settings import Settings


class Engine(Queries):
    """Takes commands and time, gives events, and answers the queries."""

    def __init__(self, settings: Settings, now_ns: int) -> None:
        self._exchange = Exchange(settings, now_ns, Counters())

    def start_again(self, now_ns: int, with_new_ids: bool) -> None:
        """Forgets every market. Ids go on from where they were, unless `with_new_ids`."""
        self.last_entered = None
        self._exchange = Exchange(self.settings, now_ns, Counters() if with_new_ids else self._exchange.counters)

    def apply(self, command: commands.Command, now_ns: int) -> list[Event]:
        """Meets every deadline up to and including `now_ns`, and then carries out the command."""
        exchange = self._exchange
        if now_ns != exchange.now_ns:
            self._meet_deadlines(now_ns)
        if type(command) is commands.NewOrder:
            self.last_entered = order_entry.enter(exchange, command)
        elif type(command) is commands.CancelOrder:
            order_entry.cancel(exchange, command)
        elif type(command) is commands.ReplaceOrder:
            order_entry.replace(exchange, command)
        elif isinstance(command, commands.MassCancel):
            order_entry.cancel_many(exchange, command)
        elif isinstance(command, commands.CancelAll):
            order_entry.cancel_all(exchange)
        elif isinstance(command, commands.NewCross):
            order_entry.enter_cross(exchange, command)
        elif isinstance(command, commands.ChangeCross):
            order_entry.change_cross(exchange, command)
        elif isinstance(command, commands.ReportBlock):
            order_entry.report_block(exchange, command)
        elif isinstance(command, commands.RequestQuote):
            order_entry.request_quote(exchange, command)
        elif isinstance(command, commands.DefineInstrument):
            operator.define(exchange, command)
        elif isinstance(command, commands.PublishSettlement):
            operator.publish_settlement(exchange, command)
        elif isinstance(command, commands.SetMarketState):
            operator.set_state(exchange, command)
        elif isinstance(command, commands.BustTrade):
            operator.bust(exchange, command)
        elif isinstance(command, commands.CorrectTrade):
            operator.correct(exchange, command)
        elif isinstance(command, commands.FillOrder):
            operator.fill(exchange, command)
        elif isinstance(command, commands.ExpireOrder):
            operator.expire(exchange, command)
        elif isinstance(command, commands.RestateOrder):
            order_entry.restate(exchange, command)
        elif isinstance(command, commands.KillSwitch):
            risk.set_kill_switch(exchange, command)
        elif isinstance(command, commands.SkipIds):
            operator.skip_ids(exchange)
        elif isinstance(command, commands.FollowNewRules):
            new_rules.follow(exchange)
        else:
            assert_never(command)
        if exchange.maybe_crossed or exchange.anchors:
            matching.finish(exchange)
        events, exchange.events, exchange.refills = exchange.events, [], 0
        return events

    def advance(self, now_ns: int) -> list[Event]:
        self._meet_deadlines(now_ns)
        events, self._exchange.events = self._exchange.events, []
        return events

    def _meet_deadlines(self, now_ns: int) -> None:
        exchange = self._exchange
        assert now_ns >= exchange.now_ns, "market time never moves backwards"
        while exchange.deadlines and exchange.deadlines[0][0] <= now_ns:
            # Each is met at its own instant, so one long jump equals many short ones.
            exchange.now_ns, due, key = heapq.heappop(exchange.deadlines)
            match due:
                case Due.SCHEDULE:
                    schedule.take_steps(exchange, exchange.days[str(key)])
                case Due.EXPIRY:
                    order_entry.expire(exchange, int(key))
                case Due.CROSS:
                    crosses.activate(exchange, int(key))
                case Due.HOLD:
                    price_controls.end_hold(exchange, exchange.markets[str(key)])
                case _:
                    assert_never(due)
            matching.finish(exchange)
            exchange.refills = 0
        exchange.now_ns = now_ns

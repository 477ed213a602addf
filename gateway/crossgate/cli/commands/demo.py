"""`crossgate demo`."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from decimal import Decimal
from typing import Annotated

import typer
from rich.console import Console
from rich.text import Text

from crossgate.testing import Client, Exchange, Message

from ..options import fail, read_config

_COLOURS = {"BROKER": "cyan", "MAKER": "magenta", "exchange": "yellow"}
_PATIENCE_S = 60


def command(
    start: Annotated[str | None, typer.Option(metavar="TIME", help="Market time at the start. Default: now.")] = None,
    real_time: Annotated[bool, typer.Option("--real-time", help="Wait out each window, and do not jump it.")] = False,
) -> None:
    """Watch a broker cross two orders: once cleanly, and once with a market maker stepping in."""
    begins = read_config(None, {"start": start}).market.start or datetime.now(UTC).replace(microsecond=0)
    with Exchange(market={"start": begins}) as exchange:
        exchange.timeout = _PATIENCE_S
        _Demo(exchange, time.sleep if real_time else lambda _: None).run()


class _Demo:
    """Each line of the timeline is a FIX message that was really sent or received."""

    def __init__(self, exchange: Exchange, pause: Callable[[float], None]) -> None:
        self._exchange, self._pause, self._console = exchange, pause, Console(highlight=False, soft_wrap=True)
        self._broker, self._maker = exchange.client("BROKER"), exchange.client("MAKER")
        # The second month, since the first could be about to expire.
        self._future = exchange.instruments("SB", kind="future")[1]
        self._price = next(each.reference_price for each in exchange.products() if each.root == "SB")
        if not self._future.crossing_window_seconds:
            fail(f"{self._future.symbol} takes no Crossing Order.", 1)
        self._window_s = self._future.crossing_window_seconds

    def run(self) -> None:
        exchange, future, say = self._exchange, self._future, self._console.print
        say(f"A broker and a market maker are logged on over FIX 4.4, at {exchange.host} port {exchange.fix_port}.")
        say(f"They trade {future.symbol} ({future.name}). Times are market time on {exchange.now:%Y-%m-%d}, in UTC.")

        say("\n1. A clean cross", style="bold")
        self._cross()
        self._wait(self._window_s, "the window ends, and nobody has offered better")

        say("\n2. A better offer breaks the cross up", style="bold")
        self._cross()
        self._wait(2)
        better = self._price - future.tick
        self._line("MAKER", "->", "D", f"offers 30 at {better}, one tick better")
        self._report(self._maker, self._maker.order("sell", future.symbol, 30, better))
        self._wait(self._window_s - 2, "the window ends; the better offer trades first")

        say("\nTrades: " + ", ".join(f"{trade.quantity} at {trade.price}" for trade in exchange.trades()))
        say("To connect your own FIX engine, run: crossgate serve")

    def _cross(self) -> None:
        self._line("BROKER", "->", "s", f"crosses 100 at {self._price}: FUND buys from MILL")
        for report in self._broker.cross(self._future.symbol, 100, self._price, buyer="FUND", seller="MILL"):
            self._report(self._broker, report)
        self._catch_up()

    def _wait(self, seconds: float, then: str = "") -> None:
        self._pause(seconds)
        self._exchange.advance(Decimal(str(seconds)))
        if then:
            self._line("exchange", "", "", then)
        self._catch_up()

    def _catch_up(self) -> None:
        for client in (self._broker, self._maker):
            for message in client.sync():
                self._report(client, message)

    def _report(self, client: Client, message: Message) -> None:
        self._line(client.name, "<-", message.type, _meaning(message))

    def _line(self, who: str, arrow: str, msg_type: str, text: str) -> None:
        kind = f"35={msg_type}" if msg_type else ""
        parts = [(f"  {self._exchange.now:%H:%M:%S} ", "dim"), (f"{who:<8} ", _COLOURS[who]), (f"{arrow:<2} ", "")]
        self._console.print(Text.assemble(*parts, (f"{kind:<4}  ", "dim"), text))


def _meaning(message: Message) -> str:
    if message.type == "R":
        return f"RFQ for {message.OrderQty} {message.Symbol}: no price, no side, no name"
    whose = f"{message.Account}'s {message.label('Side')}" if 1 in message else f"the {message.label('Side')}"
    match message.label("ExecType"):
        case "new":
            return f"{whose} is accepted"
        case "trade":
            left = f", {message.LeavesQty} to go" if message.LeavesQty else ""
            return f"{whose} fills {message.LastQty} at {message.LastPx}{left}"
    return f"{whose} has its last {message.OrderQty - message.CumQty} cancelled ({message.Text.partition(':')[0]})"

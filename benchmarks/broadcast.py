"""From sending one QuoteRequest until its RFQ is waiting in every session's socket."""

import resource
import select
import time
from collections.abc import Iterator
from statistics import median

from .probe import Probe
from .processes import SYMBOL, TIMEOUT_S, exchange
from .report import Row, scaled


def _broadcast_ms(sender: Probe, listeners: list[Probe], number: int) -> float:
    last, everyone = select.poll(), select.poll()
    last.register(listeners[-1].socket, select.POLLIN)
    for listener in listeners:
        everyone.register(listener.socket, select.POLLIN)
    started = time.monotonic()
    sender.send("R", f"131=Q{number}|146=1|55={SYMBOL}|38=10|")
    # Sleeping on the session that is likely to be last leaves the machine to the exchange.
    last.poll(TIMEOUT_S * 1000)
    while len(everyone.poll(0)) < len(listeners):
        if time.monotonic() - started > TIMEOUT_S:
            raise TimeoutError("an RFQ did not reach every session")
    taken_ms = (time.monotonic() - started) * 1000
    for each in (sender, *listeners):
        each.expect("R")
    return taken_ms


def measure(scale: float) -> Iterator[Row]:
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    with exchange() as x:
        sender = Probe(x.fix_port)
        listeners = [Probe(x.fix_port, f"OMS{number}") for number in range(scaled(1000, scale))]
        taken_ms = [_broadcast_ms(sender, listeners, number) for number in range(scaled(30, scale, 3))]
    yield Row(
        f"One RFQ to {len(listeners):,} sessions, median",
        "all written within 25 ms",
        f"{median(taken_ms):.1f} ms; the slowest of {len(taken_ms)} took {max(taken_ms):.1f} ms",
        median(taken_ms) <= 25,
    )

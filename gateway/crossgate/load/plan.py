"""What a load run is asked to do."""

import ssl
from dataclasses import dataclass
from typing import Literal

Pattern = Literal["trade", "rest", "desk"]


class LoadError(Exception):
    """A run could not go on. The text is for the user."""


@dataclass(frozen=True)
class Plan:
    """A run ends after `orders` or `seconds`, whichever comes first."""

    port: int
    host: str = "127.0.0.1"
    orders: int | None = None
    seconds: float | None = None
    rate: float | None = None  # orders a second, over all sessions; None for as fast as they are answered
    in_flight: int = 500  # the most orders that one session leaves unanswered
    clients: tuple[str, ...] = ("LOAD",)  # one session for each
    exchange: str = "CROSSGATE"
    begin_string: str = "FIX.4.4"
    application_id: str = "9"  # DefaultApplVerID(1137), on FIXT.1.1
    password: str = ""
    tls: ssl.SSLContext | None = None
    symbols: tuple[str, ...] = ()  # none to ask the exchange for its first sugar futures
    price: str = "20.00"
    tick: str = "0.01"  # between a desk's prices
    pattern: Pattern = "trade"
    timeout_s: float = 10

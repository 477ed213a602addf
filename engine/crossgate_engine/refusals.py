"""Why the exchange would not do something. A refusal is a value; exceptions are for our own bugs."""

from dataclasses import dataclass
from typing import Literal, final

# Every code that a client can be given. docs/rules.md and docs/conduct.md explain each, as a test checks.
# fmt: off
RefusalCode = Literal[
    "UNKNOWN_SYMBOL", "UNKNOWN_ORDER", "UNKNOWN_REQUEST", "UNKNOWN_TRADE", "DUPLICATE_ID", "UNSUPPORTED", "TOO_LATE",
    "BAD_QUANTITY", "BAD_PRICE", "BAD_EXPIRY", "BAD_DATE", "OFF_TICK", "PRICE_LIMIT", "MARKET_CLOSED",
    "TAS_NOT_ELIGIBLE", "TAS_RANGE", "TAS_DAY_ONLY", "TAS_CLOSED",
    "CROSS_NOT_ALLOWED", "CROSS_NOT_OVER_FIX", "CROSS_SIDES", "CROSS_RESERVE", "CROSS_LOCKED", "CROSS_REMAINDER",
    "FAIR_VALUE", "UNFILLED", "SELF_TRADE", "EXPIRED", "OPERATOR", "DISCONNECT", "NO_ORDERS", "NO_TRADES",
    "THROTTLED", "TOO_MANY_FILLS", "TOO_MANY_MARKETS", "TOO_MANY_REQUESTS", "SESSION_CLOSED", "TRADER_NOT_LOGGED_ON",
    "REFUSED", "BLOCK_TOO_SMALL", "REASONABILITY", "INTERVAL_LIMIT", "NO_CANCELLATION_RANGE", "RISK_LIMIT",
    "KILL_SWITCH", "OTHER_SESSION",
]
ConductCode = Literal[
    "NO_CONSENT", "SAME_OWNER", "CROSS_PENDING", "WINDOW_RFQ", "WINDOW_IMPROVEMENT", "CROSSING_ORDER_REQUIRED",
    "EXPOSURE_TOO_SHORT", "EXPOSURE_TOO_LONG", "CUSTOMER_NOT_FIRST", "CUSTOMER_CROSS", "POSSIBLE_CROSS",
    "RFQ_REQUIRED", "BLOCK_LATE",
]
# fmt: on
Code = RefusalCode | ConductCode

_LONGEST_QUOTE = 60


@final
@dataclass(frozen=True, slots=True)
class Refusal:
    """A stable code, a sentence that says what to change, and the rule where one applies."""

    code: Code
    text: str
    rule: str = ""

    def __str__(self) -> str:
        return f"{self.code}: {self.text}" + (f" ({self.rule})" if self.rule else "")


def quote(text: str) -> str:
    """A client's own words, cut short enough to repeat in a sentence."""
    return f"'{text}'" if len(text) <= _LONGEST_QUOTE else f"'{text[:_LONGEST_QUOTE]}...'"

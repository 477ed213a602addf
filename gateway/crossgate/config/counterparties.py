"""The counterparties that a config file or the control API can declare."""

from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from crossgate.fix.formats import LONGEST_STRING

from .values import CompId, Price, Seconds, Section, Whole, Word, word

MOST_COUNTERPARTIES = 100
Lots = Annotated[Whole, Field(ge=1, le=999_999_999)]


def _one_or_more(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class _Counterparty(Section):
    """The keys that every kind has."""

    name: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$")] | None = Field(
        default=None, description="Default: its kind, with a number if that is taken."
    )
    firm: CompId = "HOUSE"
    symbols: Annotated[list[Annotated[str, Field(max_length=LONGEST_STRING)]], BeforeValidator(_one_or_more)] = Field(
        default=[], max_length=200, description="Instruments, or roots for whole products. Default: all."
    )


class ResponderConfig(_Counterparty):
    """Answers every RFQ with an order."""

    kind: Literal["responder"]
    after_seconds: Seconds = Decimal(1)
    side: Annotated[Literal["buy", "sell", "both"], Word] = "both"
    quantity: Lots | None = Field(default=None, description="Default: the RFQ's, or 1 if it has none.")
    ticks_inside: Annotated[Whole, Field(ge=-10_000, le=10_000)] = Field(
        default=1, description="How far it betters the best price on its side: 0 joins it, and less stays behind."
    )
    price: Price | None = Field(default=None, description="A fixed price, instead of one from the book.")
    lifetime_seconds: Seconds | None = Field(default=None, description="It cancels what is left after this long.")

    @model_validator(mode="after")
    def _price_has_a_side(self) -> Self:
        if self.price is not None and self.side == "both":
            raise ValueError('a fixed price needs side "buy" or "sell"')
        return self


class FillerConfig(_Counterparty):
    """Trades with every order that comes to rest, in parts."""

    kind: Literal["filler"]
    after_seconds: Seconds = Decimal(1)
    parts: Annotated[Whole, Field(ge=1, le=1000)] = 1
    every_seconds: Seconds = Field(default=Decimal(1), description="Between the parts.")
    percent: Annotated[Whole, Field(ge=1, le=100)] = Field(default=100, description="Of what the order shows.")


class MarketMakerConfig(_Counterparty):
    """Keeps books two-sided, around a price that wanders as its seed says."""

    kind: Literal["market-maker"]
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    months: Annotated[Whole, Field(ge=1, le=12)] = Field(default=3, description="Futures quoted from the start.")
    levels: Annotated[Whole, Field(ge=1, le=20)] = 3
    quantity: Lots = Field(default=50, description="At each level.")
    spread_ticks: Annotated[Whole, Field(ge=1, le=10_000)] = 4
    range_ticks: Annotated[Whole, Field(ge=0, le=100_000)] = Field(default=20, description="0 keeps it still.")
    every_seconds: Annotated[Seconds, Field(ge=Decimal("0.1"))] = Decimal(5)
    price: Price | None = Field(default=None, description="Of its futures. Default: the previous settlement.")


def _kind_as_word(table: Any) -> Any:
    return table | {"kind": word(table["kind"])} if isinstance(table, dict) and "kind" in table else table


CounterpartyConfig = Annotated[ResponderConfig | FillerConfig | MarketMakerConfig, Field(discriminator="kind")]
KINDS: dict[object, type[Section]] = {
    "responder": ResponderConfig,
    "filler": FillerConfig,
    "market-maker": MarketMakerConfig,
}
Counterparties = Annotated[
    list[Annotated[CounterpartyConfig, BeforeValidator(_kind_as_word)]], Field(max_length=MOST_COUNTERPARTIES)
]

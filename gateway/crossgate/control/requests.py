"""What requests are made of. An unknown field or parameter is an error, so a slip is never ignored."""

from collections.abc import Callable, Iterable, Reversible
from decimal import Decimal
from itertools import takewhile
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from crossgate.fix.formats import LONGEST_STRING, to_wire
from crossgate.server.patterns import printable
from crossgate_engine.commands import HOUSE, NewOrder
from crossgate_engine.reference.instruments import Side
from crossgate_engine.reference.ticks import MOST_LOTS

T = TypeVar("T")
LONGEST_BODY = 1024 * 1024
MOST_PAGE_BYTES = 1024 * 1024  # of FIX messages, which take fifty times that once they are decoded


class Body(BaseModel):
    """A request's body or query, in which an unknown name is an error."""

    model_config = ConfigDict(extra="forbid")


def _for_the_wire(text: str) -> str:
    if len(to_wire(printable(text))) > LONGEST_STRING:
        raise ValueError(f"may be {LONGEST_STRING} bytes long at most")
    return to_wire(text)


def _number_as_text(value: Any) -> Any:
    return f"{Decimal(repr(value)):f}" if type(value) in (int, float) else value


# Once read, these are in the engine's form: one character for each byte that FIX would carry.
Text = Annotated[str, AfterValidator(_for_the_wire)]
Name = Annotated[str, Field(min_length=1), AfterValidator(_for_the_wire)]
Symbol = Annotated[Name, Field(examples=["SBH27"])]
Price = Annotated[
    Name, BeforeValidator(_number_as_text), Field(description="A decimal, as a string.", examples=["20.00"])
]
Lots = Annotated[int, Field(strict=True, ge=1, le=MOST_LOTS, examples=[10])]


class BothSides(Body):
    """What a cross and a block have in common: a buy and a sell, with one quantity and one price."""

    symbol: Symbol
    quantity: Lots
    price: Price
    firm: Name = HOUSE
    client_id: Text = ""
    trader: Text = ""
    buy_account: Text = ""
    sell_account: Text = ""

    def sides(self) -> list[NewOrder]:
        accounts: dict[Side, str] = {"buy": self.buy_account, "sell": self.sell_account}
        quantity = str(self.quantity)
        return [
            NewOrder("", self.firm, "", self.symbol, side, quantity, self.price, account=account, trader=self.trader)
            for side, account in accounts.items()
        ]


class Paging(Body):
    """The parameters that every list takes."""

    after: int = Field(default=0, ge=0, description="Only what follows this: the `next` of the page before.")
    before: int | None = Field(default=None, ge=0, description="Only what has a lower id or number than this.")
    limit: int = Field(default=1000, ge=1, le=10_000)
    latest: bool = Field(default=False, description="The newest that fit, still oldest first, instead of the oldest.")

    def page(
        self,
        items: Reversible[T],
        number: Callable[[T], int],
        fits: Callable[[T], object] = lambda _: True,
        fix_bytes: Callable[[T], int] = lambda _: 0,
    ) -> tuple[list[T], int | None]:
        """A page of `items`, which are in order of number, and what to give as `after` if there are more."""
        after, before = self.after, self.before
        # A list is nearly always read from near its end, so the search starts there.
        newer: Iterable[T] = takewhile(lambda item: number(item) > after, reversed(items))
        if not self.latest:
            newer = reversed(list(newer)) if after else items
        found = (item for item in newer if fits(item) and (before is None or number(item) < before))
        page, size = list[T](), 0
        for item in found:
            if len(page) == self.limit or size >= MOST_PAGE_BYTES:
                return (page[::-1], None) if self.latest else (page, number(page[-1]))
            page.append(item)
            size += fix_bytes(item)
        return page[::-1] if self.latest else page, None


class Page(BaseModel):
    """Part of a list, and where the next part starts."""

    next: int | None = Field(description="Give this as `after` for the next page; null on the last.")

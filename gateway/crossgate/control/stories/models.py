"""A story and a preview, as the control API gives them."""

from typing import Literal

from pydantic import BaseModel, Field

from crossgate.server.backlog import Loss
from crossgate_engine.events import Basis
from crossgate_engine.reference.instruments import Side

StepKind = Literal[
    "executed",
    "accepted",
    "rfq",
    "window",
    "guarantee",
    "response",
    "activated",
    "passed-over",
    "elected",
    "fill",
    "hold",
    "rested",
    "replaced",
    "cancelled",
    "expired",
    "refused",
    "finding",
    "busted",
    "corrected",
    "final-price",
    "omitted",
]


class StoryLeg(BaseModel):
    """What a trade in a spread or a strategy came to in one leg."""

    symbol: str
    side: Side = Field(description="What the order did in this leg; of a cross's two sides, the buy side.")
    price: str
    quantity: int


class StoryStep(BaseModel):
    """One thing that happened to an order or a cross, and why."""

    time: str = Field(description="Market time.")
    kind: StepKind
    text: str = Field(description="What happened.")
    why: str = Field(default="", description="The rule behind it, in words.")
    rule: str = Field(default="", description="Where that rule is published, or that it is assumed.")
    code: str | None = Field(default=None, description="Of a refusal, a finding or a cancel by the exchange.")
    other_order_id: str | None = Field(default=None, description="The other order in this step, which has a story too.")
    trade_id: str | None = None
    implied_order_ids: list[str] = Field(default=[], description="Of a fill in an implied match, its other two orders.")
    finding_id: str | None = None
    legs: list[StoryLeg] = Field(
        default=[], description="Of a fill or a correction. A TAS spread's come with its final prices."
    )


class StoryOrder(BaseModel):
    """Where an order in a story stands now."""

    order_id: str
    client_id: str
    side: Side
    account: str
    status: str
    price: str | None = Field(description="Its limit; for TAS, the offset.")
    stop_price: str | None = Field(description="Of a stop, whether or not it has been elected.")
    quantity: int
    filled_quantity: int
    leaves_quantity: int
    average_price: str | None


class StoryGap(BaseModel):
    """Why some of a story's steps may be missing."""

    causes: list[Loss] = Field(description="`restart`, and `history` for the bound that `server.history` sets.")
    text: str


class Story(BaseModel):
    """Why an order or a cross did what it did, step by step."""

    kind: Literal["order", "cross"]
    title: str
    symbol: str
    firm: str
    session: str | None
    summary: str = Field(description="The outcome and its cause, in one sentence.")
    complete: bool = Field(description="False once its first events are gone, and it is rebuilt from the records.")
    gap: StoryGap | None = Field(description="Null if it is complete.")
    live: bool = Field(description="Whether it can still trade.")
    orders: list[StoryOrder] = Field(description="The order, or both sides of the cross.")
    steps: list[StoryStep]


class PreviewSource(BaseModel):
    """One of the two resting orders that make an implied price."""

    order_id: str
    symbol: str
    side: Side
    price: str


class PreviewFill(BaseModel):
    """What one side of a cross would trade at one price: with the book, or with two orders that imply it."""

    side: Side = Field(description="The side of the cross that would trade with the book.")
    price: str
    quantity: int
    basis: Basis
    implied_by: list[PreviewSource] = Field(description="Empty for a real price.")


class PreviewCancel(BaseModel):
    """Lots of one side of a cross that would be cancelled, with the reason's code."""

    side: Side
    quantity: int
    code: str


class PreviewRest(BaseModel):
    """Lots of one side of a cross that would rest in the book, at the cross's price."""

    side: Side
    quantity: int


class Preview(BaseModel):
    """What a pending cross would do if its window ended now."""

    summary: str
    crossed_quantity: int = Field(description="What the two sides would trade with each other.")
    guaranteed_quantity: int = Field(description="The part of that which would match ahead of the book.")
    book_fills: list[PreviewFill] = Field(description="By price, in the order that they would trade.")
    cancels: list[PreviewCancel]
    rests: list[PreviewRest]
    crosses_ahead: int = Field(description="Pending crosses in this book that come first. They are not counted in.")

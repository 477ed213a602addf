"""Reporting a trade that was agreed off the book."""

from decimal import Decimal

from ..commands import BLOCK_NAMES, BlockType, NewOrder
from ..reference.calendar import moment_text
from ..reference.instruments import Instrument
from ..reference.products import Product
from ..refusals import Refusal
from .verdicts import KEPT, Broken, Verdict


def too_small(product: Product, block_type: BlockType | None, lots: int | Decimal) -> Refusal | None:
    """The exchange refuses this outright, so it is no verdict. Only a block proper has a minimum."""
    if block_type != "block" or lots >= product.block_minimum_lots:
        return None
    text = f"A block in {product.root} is {product.block_minimum_lots} lots or more, not {Decimal(lots):f}."
    return product.rulebook.refusal("BLOCK_TOO_SMALL", text)


def reported_in_time(
    instrument: Instrument, sides: tuple[NewOrder, NewOrder], executed_ns: int, now_ns: int
) -> Verdict:
    """An EFP, an EFS or an EFR has as long as a block has (assumed)."""
    limit_ns = instrument.product.block_report_ns
    if limit_ns is None or now_ns - executed_ns <= limit_ns:
        return KEPT
    executed, reported = moment_text(executed_ns), moment_text(now_ns, up=True)
    text = (
        f"The {BLOCK_NAMES[sides[0].block_type or 'block']} was executed at {executed} and reported at "
        f"{reported}, by market time; report it within {instrument.product.block_report_minutes} min."
    )
    return Broken("BLOCK_LATE", "violation", text, sides)

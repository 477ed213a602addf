"""The phrases that stories share."""

from crossgate.fix.formats import from_wire
from crossgate_engine.reference.instruments import Side
from crossgate_engine.state.records import Cross, Order

ORDINARY = "Ordinary exchange practice (assumed)"
BOUGHT: dict[Side, str] = {"buy": "bought", "sell": "sold"}
QUOTE: dict[Side, str] = {"buy": "bid", "sell": "offer"}


def lots(number: int) -> str:
    return f"{number:,} lot" + "s" * (number != 1)


def listed(parts: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))


def firm(order: Order) -> str:
    return from_wire(order.entry.firm)


def order_name(order: Order) -> str:
    """By its client's id; the operator's orders may have none."""
    return f"order {from_wire(order.client_id) or order.id}"


def cross_name(cross: Cross) -> str:
    return f"cross {from_wire(cross.client_id) or cross.id}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:].removesuffix(".") + "."


def cite(order: Order, code: str) -> str:
    return order.market.instrument.product.rulebook.cite(code)


def edge(side: Side, price_ticks: int, cross: Cross) -> int:
    """By how many ticks a bid or an offer beats a cross's price."""
    return (price_ticks - cross.price_ticks) * (1 if side == "buy" else -1)

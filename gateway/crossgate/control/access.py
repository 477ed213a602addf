"""How a route reaches the exchange."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Generic, TypeVar

from crossgate.config.merging import suggestion
from crossgate.fix import tags
from crossgate.fix.formats import from_wire, to_wire
from crossgate.server.emulator import Emulator
from crossgate.server.gateway import Gateway
from crossgate.server.history import History
from crossgate.server.patterns import VOCABULARY, whole_number
from crossgate_engine.commands import Command
from crossgate_engine.events import Event, refusal_in
from crossgate_engine.reference.products import Product
from crossgate_engine.refusals import Refusal
from crossgate_engine.views import CrossView, MarketView, OrderView

from .errors import ApiError
from .routing import Call, Given

T = TypeVar("T")


def _gateway(call: Call) -> Gateway:
    gateway = call.server.gateway
    with checked_turn(gateway):  # so that what is read is up to date
        series = call.headers.get("Crossgate-Id-Series")
        is_stale = series is not None and series != gateway.id_series()
    if is_stale:
        raise ApiError(409, "STALE_IDS", "The exchange has been reset or restarted, so nothing was done; look again.")
    VOCABULARY.set(lambda: [each.dictionary for each in gateway.dialects.others()])  # the request is read after this
    return gateway


def _emulator(call: Call) -> Emulator:
    _gateway(call)
    return call.server.emulator


LiveGateway = Annotated[Gateway, Given(_gateway)]
LiveEmulator = Annotated[Emulator, Given(_emulator)]  # faults, counterparties and the recorder
ThisCall = Annotated[Call, Given(lambda call: call)]


@contextmanager
def checked_turn(gateway: Gateway) -> Iterator[None]:
    """A turn whose call fails if the exchange stopped in it, since what it did may not be stored."""
    with gateway.turn():
        yield
    check_running(gateway)


def submit(gateway: Gateway, command: Command) -> list[Event]:
    """Returns once the command is stored and its FIX messages are queued. A refusal is raised."""
    with checked_turn(gateway):
        events = gateway.submit(command)
    if refusal := refusal_in(events):
        raise ApiError.of(refusal)
    return events


def check_running(gateway: Gateway) -> None:
    if gateway.failure:
        raise ApiError(503, "STOPPED", gateway.failure)


def market_named(gateway: Gateway, symbol: str) -> MarketView:
    """To read. A contract that has expired can still be asked about, if it was in use."""
    market = gateway.engine.market_in_use(symbol) or gateway.engine.look_up(symbol)
    if isinstance(market, Refusal):
        raise ApiError.of(market)
    return market


def product_named(gateway: Gateway, root: str) -> Product:
    products = gateway.engine.settings.products
    if root not in products:
        hint = suggestion(from_wire(root), map(from_wire, products))
        raise ApiError(422, "UNKNOWN_SYMBOL", f"root: is no product; {hint}")
    return products[root]


def owner_named(gateway: Gateway, name: str) -> str:
    """The gateway's own name for a session, whether its CompID came as UTF-8 or as latin-1."""
    return name if name in gateway.sessions.by_name and from_wire(name) == name else to_wire(name)


def by_id(gateway: Gateway, tag: int, text: str, find: Callable[[int], T | None]) -> T | None:
    """What has this id, as the API gives it or else as a dialect writes it in `tag`."""
    ids = (text, *(each.ours({tag: text})[tag] for each in gateway.dialects.others()))
    return next((found for each in ids if (found := find(whole_number(each))) is not None), None)


def order_with_id(gateway: Gateway, order_id: str) -> OrderView | None:
    return by_id(gateway, tags.OrderID, order_id, gateway.engine.order)


def cross_with_id(gateway: Gateway, cross_id: str) -> CrossView | None:
    """Its id is its first side's. The second, which has the next, may rest for longer than the first is remembered."""

    def find(number: int) -> CrossView | None:
        side, following = gateway.engine.order(number), gateway.engine.order(number + 1)
        if side:
            return side.cross
        return following.cross if following and following.cross and following.cross.terms.id == number else None

    return by_id(gateway, tags.OrderID, cross_id, find)


def known(found: T | None, code: str, noun: str, given_id: str) -> T:
    if found is None:
        raise ApiError(404, code, f"No {noun} {given_id[:60]!r} is known; check the {noun}_id.")
    return found


class Numbered(Generic[T]):
    """A history's items with their numbers, to be read from either end before the next turn."""

    def __init__(self, history: History[T]) -> None:
        self._items, self._last = history.items, history.last

    def __iter__(self) -> Iterator[tuple[int, T]]:
        return enumerate(self._items, self._last - len(self._items) + 1)

    def __reversed__(self) -> Iterator[tuple[int, T]]:
        return zip(range(self._last, 0, -1), reversed(self._items), strict=False)

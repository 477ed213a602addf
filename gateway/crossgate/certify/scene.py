"""What the steps of one case share: its instrument, its orders, and the passing of market time."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from crossgate.fix.formats import from_wire
from crossgate.server import faults
from crossgate.server.clock import MarketClock
from crossgate.server.faults import Fault, Faults
from crossgate.server.observers import Interceptor
from crossgate.translate.dialect import Dialect
from crossgate.translate.participant import Participant
from crossgate_engine.commands import Command
from crossgate_engine.events import Event
from crossgate_engine.reference.calendar import SECOND_NS, moment_text
from crossgate_engine.reference.instruments import Instrument
from crossgate_engine.reference.ticks import Tick
from crossgate_engine.views import OrderView

from . import setting
from .dialogue import Dialogue
from .errors import CaseMistake
from .grammar import FromLimit, Size
from .link import Link, Request
from .results import StepResult
from .ticket import Ticket

_LONGEST_NS = 30 * SECOND_NS  # how far market time is moved for the OMS, where the rulebook sets no limit
_MILLISECOND_NS = 1_000_000


@dataclass(frozen=True)
class Grading:
    """How a case is judged."""

    is_strict: bool  # as from edition 2
    may_lack: bool  # whether an OMS that will not send a new kind of ticket only lacks the feature
    asks: bool  # False if the messages alone are graded
    offers: Sequence[str]  # the driver's, or a person's


@dataclass
class Scene:
    """One case while it is played. Every step is given it."""

    link: Link
    dialogue: Dialogue
    faults: Faults
    grading: Grading
    instrument: Instrument
    accounts: tuple[str, str]
    step: StepResult  # the one in hand, whose expected and seen an action fills in
    follows_market_time: bool
    events_before: int  # the number of the last event before the case
    orders: dict[str, OrderView | None] = field(default_factory=dict)  # by the case's names; None if it was refused
    tickets: dict[str, Ticket] = field(default_factory=dict)
    held: list[Ticket] = field(default_factory=list)  # tried, and perhaps still to come
    opening_positions: dict[tuple[str, str], Decimal] = field(default_factory=dict)  # by account and symbol
    rfq_lots: int | None = None  # of the market's last RFQ; 0 if it had no size
    cross_requests: list[tuple[int, int]] = field(default_factory=list)  # the time and lots of the OMS's unused ones
    gap: tuple[int, int] | None = None  # the first number that the OMS missed, and the count of frames by then
    hold: Fault | None = None  # from `exchange hold` until `exchange answer`
    unanswered: Ticket | None = None  # what that hold has struck
    done_for_day: set[str] = field(default_factory=set)  # orders
    undo: contextlib.ExitStack = field(default_factory=contextlib.ExitStack)  # run when the case ends

    # An OMS knows its venue's names and prices, so all that it is told or asked is in those.

    @property
    def dialect(self) -> Dialect:
        return self.link.session.dialect

    @property
    def symbol(self) -> str:
        return self.name_of(self.instrument)

    def name_of(self, instrument: Instrument) -> str:
        """Where the venue names only a product or an option's future, the fields that qualify it follow."""
        names = self.dialect.names
        fields = names.of(instrument)
        qualifiers = [f"{tag}={value}" for tag, value in fields.items() if tag not in names.tags]
        return from_wire(" ".join([names.given(fields), *qualifiers]))

    @property
    def tick(self) -> Tick:
        return self.dialect.names.tick(self.instrument)

    def price(self, ticks: Decimal) -> str:
        return self.their_price(self.our_price(ticks))

    def their_price(self, ours: str) -> str:
        return self.dialect.names.their_price(self.instrument.product, ours)

    def our_price(self, ticks: Decimal) -> str:
        return setting.price(self.instrument, ticks)

    def lots(self, size: Size) -> int:
        lots = size.lots + setting.block_lots(self.instrument) * size.is_from_minimum
        if lots < 1:
            raise CaseMistake(f"M{size.lots:+} is {lots} lots in {self.symbol}.")
        return lots

    def measured(self, value: object) -> object:
        """A step's value, with any limit that it is counted from worked out."""
        if not isinstance(value, FromLimit):
            return value
        product, has = self.instrument.product, setting.features(self.link.gateway, self.accounts[0])
        limit = {"L": has.most_lots, "R": product.reasonability_ticks, "I": product.interval_limit_ticks}[value.letter]
        if limit is None:
            raise CaseMistake(f"There is no limit {value.letter} here; add it to what the case needs.")
        amount = value.sign * limit + value.more
        return amount if value.letter == "L" else Decimal(amount)

    def note(self, expected: str, seen: str = "") -> None:
        self.step.expected, self.step.seen = expected, seen

    def order(self, name: str) -> OrderView:
        order = self.orders.get(name)
        if order is None:
            raise CaseMistake(f"The exchange has not accepted order {name}.")
        return order

    def submit(self, command: Command) -> list[Event]:
        """The exchange's or another firm's part, which the case must have got right."""
        gateway = self.link.gateway
        with gateway.turn():
            events = gateway.submit(command)
        request = Request(command, events, gateway.now_ns)
        if request.refusal:
            raise CaseMistake(f"The exchange refused this step: {request.refusal}")
        return events

    def add_fault(self, kind: str, note: str = "", **settings: object) -> Fault:
        """On the OMS's session, until the case ends. The messages that it strikes get the `note`."""
        link = self.link
        spec = faults.parse({"kind": kind, "session": from_wire(link.session.name), **settings})
        with link.gateway.turn():
            fault = self.faults.add(spec, lambda frame: link.add_note(frame, note))
        self.undo.callback(self.remove_fault, fault)
        return fault

    def remove_fault(self, fault: Fault) -> None:
        with self.link.gateway.turn():
            if fault.id in self.faults.all:
                self.faults.remove(fault.id)

    @property
    def pending(self) -> Ticket | None:
        """The request that the exchange has yet to answer."""
        return self.unanswered if any(each.fault is self.hold for each in self.faults.holds.held) else None

    @property
    def interferences(self) -> list[Interference]:
        """Those that have yet to strike."""
        return [each for each in self.link.gateway.observers.all if isinstance(each, Interference)]

    def ungraded(self, why: str) -> None:
        self.step.outcome, self.step.seen = "not-graded", f"Not graded: {why}"

    async def settle(self) -> None:
        if self.link.is_up:
            await self.link.barrier()

    @property
    def jumps(self) -> bool:
        """Whether the run moves market time all through the case. A pause may end at any moment, so it is not that."""
        return self.link.gateway.clocks.market.is_manual

    async def wait_until(self, market_ns: int, early: Callable[[], object] = lambda: False) -> None:
        """Lets market time pass. A running clock is waited for, unless the OMS is away and could come back too soon."""
        link, gateway, clock = self.link, self.link.gateway, self.link.gateway.clocks.market
        waits = link.is_up and not clock.stands_still
        if waits:
            with gateway.turn():
                gateway.clocks.market_timers.at(market_ns, link.wake)
            seconds = (market_ns - gateway.now_ns) / SECOND_NS / clock.speed + link.timeout_s
            with link.awaiting("market time to pass"):
                await link.within(seconds, lambda: gateway.now_ns >= market_ns or early() or clock.stands_still)
        if not waits or clock.stands_still:
            await self.settle()
            with gateway.turn():
                gateway.advance_to(max(market_ns, gateway.now_ns))
        if self.follows_market_time:
            await self.dialogue.notify("clock", f"Market time is now {moment_text(gateway.now_ns)}.")

    async def step_clock(self, from_ns: int, least_ns: int, most_ns: int | None) -> None:
        """Tells the OMS of each second, and of the last instant that is too soon, until it sends."""
        most_ns = most_ns or _LONGEST_NS
        for passed_ns in sorted({*range(SECOND_NS, most_ns, SECOND_NS), least_ns - _MILLISECOND_NS, least_ns, most_ns}):
            await self.settle()
            if self.link.requests:
                return
            if from_ns + passed_ns > self.link.gateway.now_ns:
                await self.wait_until(from_ns + passed_ns)

    @contextlib.contextmanager
    def real_time(self) -> Iterator[None]:
        """Runs market time at the speed of the OMS's own clock, whatever the exchange's is."""
        gateway = self.link.gateway
        own = gateway.clocks.market
        real = MarketClock(gateway.config.market.model_copy(update={"clock": "real", "speed": Decimal(1)}))
        real.times_an_oms = True
        self._use(real)
        try:
            yield
        finally:
            self._use(own)

    def _use(self, clock: MarketClock) -> None:
        gateway = self.link.gateway
        with gateway.turn():
            gateway.clocks.market = clock
            gateway.clocks.aim_at(gateway.now_ns)


class Interference(Interceptor):
    """Something that a case does to the OMS's session once, at a later message. It ends with the case."""

    def __init__(self, scene: Scene, first: bool = False) -> None:
        self.scene, self._observers = scene, scene.link.gateway.observers
        self._observers.add(self, first)
        scene.undo.callback(self._observers.remove, self)

    def acts_between(self, sender: Participant) -> bool:
        return True

    def strikes(self, session: Participant) -> bool:
        if session is self.scene.link.session:
            self._observers.remove(self)
        return session is self.scene.link.session

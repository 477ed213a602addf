"""Runs a plan: logs its sessions on, keeps them supplied with orders, and stops when all are answered."""

import asyncio
import contextlib
import math
import os
import ssl
import time
from collections.abc import Callable
from functools import partial

from .patterns import DESK_BOOKS
from .plan import LoadError, Plan
from .session import LoadSession
from .tally import Tally

_DEFAULT_ROOT = "SB"
_PROGRESS_S = 0.1
_PACE_S = 0.001
_LARGEST_BATCH = 250  # the last order of a batch waits while the others are encoded


async def drive(
    plan: Plan, progress: Callable[[Tally], None] = lambda _: None, stop: asyncio.Event | None = None
) -> Tally:
    """Setting `stop` ends the run early, with the figures so far."""
    return await _Run(plan, progress, stop or asyncio.Event()).finish()


class _Run:
    """One load run: its sessions, their pace and its end."""

    def __init__(self, plan: Plan, progress: Callable[[Tally], None], stop: asyncio.Event) -> None:
        self._plan, self._progress, self._stop = plan, progress, stop
        self._tally = Tally()
        self._loop = asyncio.get_running_loop()
        self._failure: asyncio.Future[LoadError] = self._loop.create_future()
        self._all_answered = asyncio.Event()
        self._sessions: list[LoadSession] = []
        self._unfinished: dict[LoadSession, float] = {}  # with the number of orders that each is to send
        self._started_s: float | None = None

    def _fail(self, error: LoadError) -> None:
        if not self._failure.done():
            self._failure.set_result(error)

    async def finish(self) -> Tally:
        work = asyncio.create_task(self._work())
        either: list[asyncio.Future[None] | asyncio.Future[LoadError]] = [work, self._failure]
        try:
            while not (work.done() or self._failure.done()):
                await asyncio.wait(either, timeout=_PROGRESS_S, return_when=asyncio.FIRST_COMPLETED)
                self._look_in()
            if not work.done():
                raise self._failure.result()
            work.result()
            return self._tally
        finally:
            work.cancel()
            with contextlib.suppress(asyncio.CancelledError, LoadError):
                await work
            for session in self._sessions:
                session.hang_up()

    def _look_in(self) -> None:
        silent_since_ns = time.monotonic_ns() - self._plan.timeout_s * 1e9
        if any(session.is_waiting and session.heard_ns < silent_since_ns for session in self._sessions):
            self._fail(LoadError(f"No answer came for {self._plan.timeout_s:g} s, after {self._tally.orders} orders."))
        if self._started_s is not None and self._unfinished:
            self._tally.seconds = time.monotonic() - self._started_s
            self._progress(self._tally)

    async def _work(self) -> None:
        plan, tally = self._plan, self._tally
        for client in plan.clients:
            await (await self._connect(client)).log_on()
        books = DESK_BOOKS if plan.pattern == "desk" else 1
        symbols = list(plan.symbols) or (await self._sessions[0].futures(_DEFAULT_ROOT))[:books]
        tally.symbol = ",".join(symbols)
        self._unfinished = dict(zip(self._sessions, _shares(plan), strict=True))
        self._started_s, started_cpu_s = time.monotonic(), time.process_time()
        for session in self._sessions:
            session.start(symbols, partial(self._supply, session))
        self._supply_all()
        await self._all_answered.wait()
        await asyncio.gather(*(session.catch_up() for session in self._sessions))
        tally.seconds, tally.cpu_seconds = time.monotonic() - self._started_s, time.process_time() - started_cpu_s
        await asyncio.gather(*(session.log_out() for session in self._sessions))
        if tally.is_all_refused:
            raise LoadError(f"The exchange refused every order: {tally.first_refusal}")

    async def _connect(self, client: str) -> LoadSession:
        plan, session = self._plan, LoadSession(self._plan, client, self._tally, self._fail)
        try:
            async with asyncio.timeout(plan.timeout_s):
                await self._loop.create_connection(lambda: session, plan.host, plan.port, ssl=plan.tls)
        except (OSError, UnicodeError) as error:
            raise LoadError(f"Cannot connect to {plan.host} port {plan.port}: {_why(error, plan)}") from None
        self._sessions.append(session)
        return session

    def _supply_all(self) -> None:
        """Answers alone keep a run at full speed going; a set rate needs the clock too."""
        for session in list(self._unfinished):
            self._supply(session)
        if self._plan.rate and self._unfinished and not self._failure.done():
            self._loop.call_later(_PACE_S, self._supply_all)

    def _supply(self, session: LoadSession) -> None:
        plan, tally, share = self._plan, self._tally, self._unfinished[session]
        elapsed_s = time.monotonic() - (self._started_s or 0)
        if tally.is_all_refused or self._stop.is_set() or (plan.seconds and elapsed_s >= plan.seconds):
            # Ending on a sell leaves nothing in the book.
            share = min(share, session.sent + (session.sent % 2 if plan.pattern == "trade" else 0))
            self._unfinished[session] = due = share
        elif plan.rate:
            # Sessions take turns, so that their orders do not arrive in bursts.
            turn = self._sessions.index(session)
            due = min(share, (elapsed_s * plan.rate - turn) // len(self._sessions) + 1)
        else:
            due = share
        # Waiting for room for a whole batch keeps both sides from spending their time on tiny writes.
        batch = min(_LARGEST_BATCH, (plan.in_flight + 1) // 2)
        while 0 < (count := int(min(due - session.sent, batch))) <= plan.in_flight - session.in_flight:
            session.send_orders(count)
        if session.sent == share and not session.in_flight:
            del self._unfinished[session]
            if not self._unfinished:
                self._all_answered.set()


def _shares(plan: Plan) -> list[float]:
    """How many orders each session sends. They are dealt in pairs, so that each buy has its sell."""
    if plan.orders is None:
        return [math.inf] * len(plan.clients)
    each, left = divmod(plan.orders, 2 * len(plan.clients))
    return [2 * each + max(0, min(2, left - 2 * index)) for index in range(len(plan.clients))]


def _why(error: Exception, plan: Plan) -> str:
    if isinstance(error, ConnectionRefusedError):
        return "nothing listens there. Start an exchange with `crossgate serve`."
    if isinstance(error, TimeoutError):
        return f"no answer came for {plan.timeout_s:g} s."
    if plan.tls and isinstance(error, ssl.SSLError | ConnectionResetError):
        return f"the TLS handshake failed: {str(error) or 'the other side hung up'}."
    number = getattr(error, "errno", None) or 0
    return f"{os.strerror(number) if number > 0 else getattr(error, 'strerror', None) or error}."

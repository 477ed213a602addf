"""The exchange with its FIX sessions, but no sockets.

Everything happens in a turn: `with gateway.turn():`. A turn reads the clocks once and meets what is
due; then the caller feeds in bytes or submits commands; and at its end the observers commit, and only
then is anything written to a transport. The network drives it, and a simulation can just as well.
"""

from __future__ import annotations

from crossgate.config import Config, engine_settings
from crossgate.fix.archive import Archive
from crossgate.translate.dialect import Dialects
from crossgate_engine.commands import Command
from crossgate_engine.engine import Engine
from crossgate_engine.events import Event

from . import logs
from .clock import Clocks, WallClock
from .connections import Connections
from .errors import ServerError
from .observers import Observers
from .pipeline import Pipeline
from .sessions import Sessions
from .timers import earlier


class Gateway:
    """Takes turns. A restart gives it the engine and the archive to go on from."""

    def __init__(
        self,
        config: Config,
        log: logs.Log,
        wall_clock: WallClock | None = None,
        engine: Engine | None = None,
        archive: Archive | None = None,
    ) -> None:
        self.config, self.log, self.observers = config, log, Observers()
        self.clocks = Clocks(config.market, wall_clock or WallClock(), engine.now_ns if engine else None)
        self.engine = engine or Engine(engine_settings(config), self.now_ns)
        self.dialects = _checked(Dialects(config, self.engine.settings.products), config, log)
        self.sessions = Sessions(config, self.dialects, self.clocks, self.observers, archive or Archive())
        self.pipeline = Pipeline(self.engine, self.sessions, log)
        self.connections = Connections(self.sessions, self.pipeline, log)
        self.failure = ""  # why trading has stopped, if it has
        self.resets = 0
        self._depth = 0

    @property
    def now_ns(self) -> int:
        """Market time."""
        return self.clocks.now_ns

    def turn(self) -> Gateway:
        return self

    def __enter__(self) -> None:
        self._depth += 1
        if self._depth == 1 and not self.failure:
            clocks = self.clocks
            clocks.read_wall()
            try:
                self.pipeline.move_to(clocks.aim_ns)
                clocks.wall_timers.run_due(clocks.wall.steady_ns)
            except BaseException:
                self._depth -= 1
                raise

    def __exit__(self, *_: object) -> None:
        try:
            while self._depth == 1 and not self.failure:
                self.pipeline.finish_input()
                self._commit_and_write()
                if not self.pipeline.departed:  # cutting off a slow reader can cancel its orders
                    break
        finally:
            self._depth -= 1
        if not self._depth:
            for observer in self.observers.of["turn_ended"]:
                observer.turn_ended()

    def _commit_and_write(self) -> None:
        try:
            for observer in self.observers.of["commit"]:
                observer.commit()
            self.sessions.archive.spill()
        except OSError as error:
            # What could not be stored is never sent, so nothing is acknowledged that a restart would lose.
            self.failure = f"Trading has stopped, because the exchange cannot write to disk: {error}"
            self.log.error("trading stopped", why=self.failure)
            return self.connections.drop_all()
        self.sessions.changed.clear()
        self.connections.write()

    @property
    def next_turn_ns(self) -> int | None:
        """When, on the steady clock, a turn is needed even if no input comes."""
        clocks = self.clocks
        if self.failure:
            return None
        if self.connections.unwritten:
            return clocks.wall.steady_ns
        market_ns = self.pipeline.next_due_ns
        return earlier(clocks.wall_timers.next_ns, None if market_ns is None else clocks.market.steady_ns_at(market_ns))

    # What can be done in a turn, besides giving a connection its bytes

    def submit(self, command: Command) -> list[Event]:
        """Carries out a command, and queues the FIX messages that it causes."""
        assert not self.failure
        return self.pipeline.submit(command)

    def advance_to(self, market_ns: int) -> None:
        """Jumps market time forwards, on either clock."""
        assert market_ns >= self.now_ns
        self.clocks.aim_at(market_ns)
        self.pipeline.move_to(market_ns)

    def reset(self, everything: bool = False) -> None:
        """Returns the markets and the clock to how they started; with `everything`, the sessions and ids too."""
        self.resets += 1
        if everything:
            self.connections.start_again()
        self.clocks.set_market()
        self.clocks.market_timers.clear()
        self.sessions.start_again(everything)
        self.pipeline.start_again(everything)
        self.log.info("reset", scope="all" if everything else "markets")
        for observer in self.observers.of["was_reset"]:
            observer.was_reset(everything)

    def close(self) -> None:
        for observer in self.observers.of["close"]:
            observer.close()
        self.sessions.archive.close()


def _checked(dialects: Dialects, config: Config, log: logs.Log) -> Dialects:
    if config.dialects:
        from crossgate.translate.dialect.checking import check  # most exchanges have none to check

        problems, warnings = check(dialects)
        if problems:
            raise ServerError("\n".join(problems))
        for warning in warnings:
            log.warning("dialect", why=warning)
    return dialects

"""The exchange with its FIX sessions, but no sockets.

Everything happens in a turn: `with gateway.turn():`. A turn reads the clocks once and meets what is
due; then the caller feeds in bytes or submits commands; and at its end the observers commit, and only
then is anything written to a transport. The network drives it, and a simulation can just as well.
"""

from __future__ import annotations

import secrets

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
from .memos import Memos
from .observers import Observers
from .pipeline import Pipeline
from .sessions import Sessions
from .timers import earlier

_RESEND_FILE = "resend file"
PAUSED, _ID_SERIES = "clock paused", "id series"  # memos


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
        self.pipeline = Pipeline(self.engine, self.sessions, log, self._hit_a_bug)
        self.connections = Connections(self.sessions, self.pipeline, log)
        self.ports = self.connections.ports
        self.failure = ""  # why trading has stopped, if it has
        self.memos = Memos()
        self.resets = 0
        self._depth = 0
        self._failing_logs: dict[str, str] = {}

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
            except BaseException as error:
                self._hit_a_bug(error)
                self.__exit__()
                raise

    def __exit__(self, *_: object) -> None:
        try:
            while self._depth == 1 and not self.failure:
                self.pipeline.finish_input()
                self._commit_and_write()
                if not self.pipeline.departed:  # cutting off a slow reader can cancel its orders
                    break
        except Exception as error:
            self._hit_a_bug(error)
            raise
        finally:
            self._depth -= 1
            for observer in () if self._depth else self.observers.of["turn_ended"]:
                observer.turn_ended()

    def _hit_a_bug(self, error: BaseException) -> None:
        kind = type(error).__name__
        self._stop_trading(f"of an internal error ({kind}), after which its state cannot be trusted.")

    def _stop_trading(self, because: str) -> None:
        """Nothing of this turn is stored or sent, so a restart goes on from just what clients were told."""
        if not self.failure:
            self.failure = f"Trading has stopped, because {because}"
            self.connections.drop_all()
            self.log.error("trading stopped", why=self.failure)

    def _commit_and_write(self) -> None:
        try:
            for observer in self.observers.of["commit"]:
                observer.commit()
        except OSError as error:
            return self._stop_trading(f"the exchange cannot write to disk: {error}")
        try:
            if self.sessions.archive.spill():
                self.note_log(_RESEND_FILE, "")
        except OSError as error:
            self.note_log(_RESEND_FILE, f"{error.strerror or error}; its messages are kept in memory")
        self.sessions.changed.clear()
        self.connections.write()
        self.sessions.transcript.trim()
        self.pipeline.events.trim()

    def note_log(self, name: str, problem: str) -> None:
        """Why a file that trading does not depend on cannot be written; nothing, once it can be again."""
        if not problem:
            self._failing_logs.pop(name, None)
        elif name not in self._failing_logs:
            self._failing_logs[name] = problem
            self.log.error(f"{name} fails", why=problem)

    @property
    def failing_logs(self) -> dict[str, str]:
        return self._failing_logs | ({"log": problem} if (problem := logs.problem_of(self.log)) else {})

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

    def pause_clock(self, paused: bool) -> None:
        """Stops market time where it stands, or lets it run on from there."""
        self.clocks.market.set_paused(paused, self.clocks.wall.steady_ns)
        self.memos.set(PAUSED, paused or None)

    def id_series(self) -> str:
        """A name for the ids given out since they last started from 1. It is made when it is first asked for."""
        if _ID_SERIES not in self.memos.all:
            self.memos.set(_ID_SERIES, secrets.token_hex(4))
        return str(self.memos.all[_ID_SERIES])

    def reset(self, everything: bool = False) -> None:
        """Returns the markets, ports and clock to how they started; with `everything`, the sessions and ids too."""
        try:
            self._start_again(everything)
        except Exception as error:
            self._hit_a_bug(error)
            raise

    def _start_again(self, everything: bool) -> None:
        self.resets += 1
        if everything:
            self.connections.start_again()
            self.memos.set(_ID_SERIES, None)
        self.pause_clock(False)
        self.clocks.set_market()
        self.clocks.market_timers.clear()
        self.sessions.start_again(everything)
        self.pipeline.start_again(everything)
        self.log.info("reset", scope="all" if everything else "markets")
        for observer in self.observers.of["was_reset"]:
            observer.was_reset(everything)
        for port in self.ports.names:
            self.ports.bring_up(port)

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

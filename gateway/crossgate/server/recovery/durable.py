"""The store that writes each turn to the journal before any of it is sent."""

import json
import os
from contextlib import ExitStack, suppress
from itertools import chain
from typing import Any

from crossgate_engine.commands import Command
from crossgate_engine.events import Event
from crossgate_engine.storage import snapshot

from ..gateway import Gateway
from ..observers import Observer
from ..session_hours import SessionHours
from . import notes, shorthand, snapshots
from .background import Background
from .journal import Journal
from .rules import Rules
from .snapshots import State
from .tally import Tally

SNAPSHOT_EVERY = 50_000  # commands and records; a restart replays about this many
_POLL_NS = 100_000_000
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class DurableStore(Observer):
    """Gathers a turn's steps, and commits them as one record."""

    def __init__(
        self, gateway: Gateway, hours: SessionHours, journal: Journal, tally: Tally, rules: Rules, replayed: int
    ) -> None:
        self.gateway, self._hours, self._journal, self._tally, self._rules = gateway, hours, journal, tally, rules
        self.held = ExitStack()  # the directory's files and locks
        self._background = Background()
        # Each is written beside its file and then renamed, so that a kill leaves the old one whole.
        self._new_snapshot, self._new_journal = (
            journal.path.with_name(f"{name}.{os.getpid()}.partial") for name in ("snapshot", "journal")
        )
        for name in ("snapshot", "journal"):
            for left_behind in journal.path.parent.glob(f"{name}.*.partial"):
                left_behind.unlink(missing_ok=True)
        self._snapshot_position = 0  # in the journal, of the work in hand
        gateway.memos.changed = {}
        self.snapshot_every = SNAPSHOT_EVERY
        self._since_snapshot = replayed
        self._steps: list[list[Any]] = []  # each a market time, a kind, and what goes with it
        self._commands, self._digest = shorthand.Writer(), 0
        self._anchor: tuple[int, int] | None = None
        gateway.observers.add(self, first=True)

    def rules_changed(self) -> None:
        self._steps.append([self.gateway.now_ns, "rules", self._rules])

    def applied(self, command: Command | None, events: list[Event]) -> None:
        if command is not None:
            self._steps.append([self.gateway.now_ns, "command", self._commands.encode(command)])
        elif events:
            self._steps.append([self.gateway.now_ns, "deadlines", None])
        self._digest = notes.digest(self._digest, events)

    def was_reset(self, everything: bool) -> None:
        self._steps.append([self.gateway.now_ns, "reset", everything])

    def commit(self) -> None:
        gateway, journal = self.gateway, self._journal
        if not (
            self._steps
            or gateway.sessions.changed
            or gateway.memos.changed
            or journal.has_frames
            or gateway.clocks.market.anchor != self._anchor
        ):
            return
        sessions = [notes.session_note(self._hours, session, journal.written) for session in gateway.sessions.changed]
        note = {"clock": notes.clock_note(gateway), "steps": self._steps, "digest": self._digest, "sessions": sessions}
        if gateway.memos.changed:
            note["memos"], gateway.memos.changed = gateway.memos.changed, {}
        journal.write_record(_encode(note).encode())
        self._tally.set(self._tally.count + 1)
        self._since_snapshot += 1 + len(self._steps)
        self._steps, self._digest, self._anchor = [], 0, gateway.clocks.market.anchor
        self._commands = shorthand.Writer()
        if self._since_snapshot >= self.snapshot_every and not self._background.child:
            self.take_snapshot(in_background=hasattr(os, "fork"))

    def _state(self) -> State:
        gateway = self.gateway
        return {
            "journal_offset": self._journal.written,
            "records": self._tally.count,
            "memos": gateway.memos.all,
            "rules": self._rules,
            "clock": notes.clock_note(gateway),
            "sessions": [notes.session_note(self._hours, session, 0) for session in gateway.sessions.by_name.values()],
            "engine": snapshot.dump(gateway.engine),
        }

    def take_snapshot(self, in_background: bool = False) -> None:
        """It also trims the journal, if enough of that is no longer needed."""
        self._abandon_work()
        self._since_snapshot, self._snapshot_position = 0, self._journal.written
        try:
            self._journal.check_in_place()
            if in_background:
                self._background.start(self._write_files)
                self._await_snapshot()
            else:
                self._write_files()
                self._put_in_place()
        except OSError as error:
            self._no_snapshot(error)

    def _write_files(self) -> None:
        with self._journal.path.open("ab") as file:  # a snapshot must never reach the disk ahead of its journal
            os.fsync(file.fileno())
        body = snapshots.encode(state := self._state())
        with self._new_snapshot.open("wb") as file:
            snapshots.write(file, body)
            file.flush()
            os.fsync(file.fileno())
        sent = [each.sent_positions for each in self.gateway.sessions.by_name.values()]
        requests = snapshot.count_requests(state["engine"])
        if self._journal.is_worth_trimming(sum(map(len, sent)) + requests):
            needed = chain(*sent, self._hours.held_positions(), snapshot.sources(state["engine"]))
            with self._new_journal.open("wb") as file:
                self._journal.write_trimmed(file, needed, body)
                file.flush()
                os.fsync(file.fileno())

    def _await_snapshot(self) -> None:
        try:
            if self._background.child and self._background.has_finished():
                self._put_in_place()
        except OSError as error:
            self._no_snapshot(error)
        if self._background.child:
            self.gateway.clocks.wall_timers.at(self.gateway.clocks.wall.steady_ns + _POLL_NS, self._await_snapshot)

    def _put_in_place(self) -> None:
        """Only the parent does this, so an orphan's files never count."""
        self._journal.check_in_place()
        self._new_snapshot.replace(self._journal.path.with_name("snapshot"))
        if self._new_journal.exists():
            self._journal.replace_with(self._new_journal, self._snapshot_position)

    def _no_snapshot(self, error: OSError) -> None:
        self._abandon_work()
        self.gateway.log.warning("no snapshot", why=f"{error}; nothing is lost, but a restart will take longer.")

    def _abandon_work(self) -> None:
        self._background.abandon()
        for partial in (self._new_snapshot, self._new_journal):
            with suppress(OSError):
                partial.unlink()

    def close(self) -> None:
        # After a failed write, or before the first, memory is ahead of the journal and must not be kept.
        if self._anchor and not self.gateway.failure:
            self.take_snapshot()
        self.release()

    def release(self) -> None:
        """Lets go of the directory as it is, as a kill would."""
        self._abandon_work()
        self.held.close()

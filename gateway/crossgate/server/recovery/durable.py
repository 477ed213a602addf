"""The store that writes each turn to the journal before any of it is sent."""

import json
import os
from typing import IO, Any

from crossgate_engine.commands import Command
from crossgate_engine.events import Event
from crossgate_engine.storage import snapshot

from .. import codec
from ..gateway import Gateway
from ..observers import Observer
from ..session_hours import SessionHours
from . import notes
from .journal import Journal
from .rules import Rules
from .snapshots import SnapshotWriter, State

SNAPSHOT_EVERY = 50_000  # commands and records; a restart replays about this many
_POLL_NS = 100_000_000
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class DurableStore(Observer):
    """Gathers a turn's steps, and commits them as one record."""

    def __init__(
        self, gateway: Gateway, hours: SessionHours, journal: Journal, lock: IO[bytes], rules: Rules, replayed: int
    ) -> None:
        self.gateway, self._hours, self._journal, self._lock, self._rules = gateway, hours, journal, lock, rules
        self._snapshots = SnapshotWriter(journal.path.with_name("snapshot"))
        self.snapshot_every = SNAPSHOT_EVERY
        self._since_snapshot = replayed
        self._steps: list[list[Any]] = []  # each a market time, a kind, and what goes with it
        self._digest = 0
        self._anchor: tuple[int, int] | None = None
        gateway.observers.add(self, first=True)

    def rules_changed(self) -> None:
        self._steps.append([self.gateway.now_ns, "rules", self._rules])

    def applied(self, command: Command | None, events: list[Event]) -> None:
        if command is not None:
            self._steps.append([self.gateway.now_ns, "command", codec.encode(command)])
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
            or journal.has_frames
            or gateway.clocks.market.anchor != self._anchor
        ):
            return
        sessions = [notes.session_note(self._hours, session, journal.written) for session in gateway.sessions.changed]
        note = {"clock": notes.clock_note(gateway), "steps": self._steps, "digest": self._digest, "sessions": sessions}
        journal.write_record(_encode(note).encode())
        self._since_snapshot += 1 + len(self._steps)
        self._steps, self._digest, self._anchor = [], 0, gateway.clocks.market.anchor
        if self._since_snapshot >= self.snapshot_every and not self._snapshots.child:
            self.take_snapshot(in_background=hasattr(os, "fork"))

    def _state(self) -> State:
        gateway = self.gateway
        return {
            "journal_offset": self._journal.written,
            "rules": self._rules,
            "clock": notes.clock_note(gateway),
            "sessions": [notes.session_note(self._hours, session, 0) for session in gateway.sessions.by_name.values()],
            "engine": snapshot.dump(gateway.engine),
        }

    def _state_once_synced(self) -> State:
        """A snapshot must never reach the disk ahead of the journal that it points into."""
        with self._journal.path.open("ab") as file:
            os.fsync(file.fileno())
        return self._state()

    def take_snapshot(self, in_background: bool = False) -> None:
        self._since_snapshot = 0
        try:
            if in_background:
                self._snapshots.start(self._state_once_synced)
                self._await_snapshot()
            else:
                self._snapshots.write(self._state_once_synced())
        except OSError as error:
            self._no_snapshot(error)

    def _await_snapshot(self) -> None:
        try:
            if self._snapshots.child:
                self._snapshots.poll()
        except OSError as error:
            self._snapshots.child = 0
            self._no_snapshot(error)
        if self._snapshots.child:
            self.gateway.clocks.wall_timers.at(self.gateway.clocks.wall.steady_ns + _POLL_NS, self._await_snapshot)

    def _no_snapshot(self, error: OSError) -> None:
        self.gateway.log.warning("no snapshot", why=f"{error}; nothing is lost, but a restart will take longer.")

    def close(self) -> None:
        # After a failed write, or before the first, memory is ahead of the journal and must not be kept.
        if self._anchor and not self.gateway.failure:
            self.take_snapshot()
        self.release()

    def release(self) -> None:
        """Lets go of the directory as it is, as a kill would."""
        self._snapshots.abandon()
        self._journal.close()
        self._lock.close()

"""The store that writes each turn to the journal before any of it is sent."""

import json
import os
from collections.abc import Iterable
from typing import IO, Any, cast

from crossgate.translate.participant import Participant
from crossgate_engine.commands import Command
from crossgate_engine.events import Event
from crossgate_engine.storage import snapshot

from .. import codec
from ..gateway import Gateway
from ..store import Store
from . import notes
from .journal import Journal
from .rules import Rules
from .snapshots import SnapshotWriter, State

SNAPSHOT_EVERY = 50_000  # commands and records; a restart replays about this many
_POLL_NS = 100_000_000
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class DurableStore(Store):
    def __init__(self, gateway: Gateway, journal: Journal, lock: IO[bytes], rules: Rules, replayed: int) -> None:
        self.archive = self._journal = journal
        self._gateway, self._lock, self._rules = gateway, lock, rules
        self._snapshots = SnapshotWriter(journal.path.with_name("snapshot"))
        self.snapshot_every = SNAPSHOT_EVERY
        self._since_snapshot = replayed
        self._steps: list[list[Any]] = []  # each a market time, a kind, and what goes with it
        self._digest = 0
        self._anchor: tuple[int, int] | None = None

    def rules_changed(self) -> None:
        self._steps.append([self._gateway.now_ns, "rules", self._rules])

    def applied(self, now_ns: int, command: Command | None, events: list[Event]) -> None:
        if command is not None:
            self._steps.append([now_ns, "command", codec.encode(command)])
        elif events:
            self._steps.append([now_ns, "deadlines", None])
        self._digest = notes.digest(self._digest, events)

    def was_reset(self, now_ns: int, everything: bool) -> None:
        self._steps.append([now_ns, "reset", everything])

    def commit(self) -> None:
        gateway, journal = self._gateway, self._journal
        if not (self._steps or gateway.active or journal.has_frames or gateway.clock.anchor != self._anchor):
            return
        active = cast(Iterable[Participant], gateway.active)
        sessions = [notes.session_note(gateway, session, journal.written) for session in active]
        note = {"clock": notes.clock_note(gateway), "steps": self._steps, "digest": self._digest, "sessions": sessions}
        journal.write_record(_encode(note).encode())
        self._since_snapshot += 1 + len(self._steps)
        self._steps, self._digest, self._anchor = [], 0, gateway.clock.anchor
        if self._since_snapshot >= self.snapshot_every and not self._snapshots.child:
            self.take_snapshot(in_background=hasattr(os, "fork"))

    def _state(self) -> State:
        gateway = self._gateway
        return {
            "journal_offset": self._journal.written,
            "rules": self._rules,
            "clock": notes.clock_note(gateway),
            "sessions": [notes.session_note(gateway, session, 0) for session in gateway.participants.values()],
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
            self._gateway.wall_timers.at(self._gateway.wall.steady_ns + _POLL_NS, self._await_snapshot)

    def _no_snapshot(self, error: OSError) -> None:
        self._gateway.log.warning("no snapshot", why=f"{error}; nothing is lost, but a restart will take longer.")

    def close(self) -> None:
        # After a failed write, or before the first, memory is ahead of the journal and must not be kept.
        if self._anchor and not self._gateway.failure:
            self.take_snapshot()
        self.release()

    def release(self) -> None:
        """Lets go of the directory as it is, as a kill would."""
        self._snapshots.abandon()
        self._journal.close()
        self._lock.close()

"""Reads a snapshot, and replays the journal after it, to find where the last process left off."""

import json
from collections import deque
from typing import Any

from crossgate_engine.engine import Engine
from crossgate_engine.events import Event
from crossgate_engine.reference.calendar import time_text
from crossgate_engine.storage import snapshot

from ..errors import ServerError
from ..logs import Log
from ..memos import Memos
from . import notes, rules, shorthand, snapshots
from .journal import Journal


class Past:
    """What a data directory holds. A new one has no rules, no clock and no engine."""

    def __init__(self, journal: Journal, log: Log, most_events: int) -> None:
        self.rules: rules.Rules | None = None
        self.clock: list[int] | None = None
        self.sessions: dict[str, notes.SavedSession] = {}
        self.memos = Memos()
        self.records = self.replayed = 0
        self.events: deque[Event] = deque(maxlen=most_events)  # those of the replay
        self.first_order_id = 1  # the orders before it are older than the replay
        self._journal = journal
        for offset, note in journal.notes(self._load_snapshot(log)):
            self._replay(json.loads(note), offset)

    def rules_from(self, configured: rules.Rules, log: Log) -> rules.Rules:
        """Those to go on under."""
        return rules.with_stored_ticks(self.rules, configured, self._engine, log) if self.rules else configured

    def engine_under(self, configured: rules.Rules) -> Engine | None:
        if self.rules is None:
            return None
        if self.rules == configured:
            return self._engine
        rules.check_change(self.rules, configured, self._engine, str(self._journal.path.parent))
        self._begin_with(rules.under(configured, self._engine))
        return self._engine

    def _begin_with(self, engine: Engine) -> None:
        """Events name one engine's instruments and crosses, so they are of no use with another."""
        self._engine, self.first_order_id = engine, engine.next_order_id
        self.events.clear()

    def _load_snapshot(self, log: Log) -> int:
        """Returns the position from which the journal has to be replayed."""
        path = self._journal.path.with_name("snapshot")
        state = snapshots.read(path) if path.exists() else None
        if state is None and path.exists():
            log.warning("snapshot damaged", why="The whole journal is replayed instead; nothing is lost.")
        if state is None or state["journal_offset"] < self._journal.start.position:
            if (first := self._journal.first_state()) is None:
                return self._journal.start.position
            state = json.loads(first)
        offset: int = state["journal_offset"]
        if offset > self._journal.written:
            raise ServerError(f"{self._journal.path} is shorter than its snapshot says; it has been cut or replaced.")
        self.rules, self.clock = state["rules"], state["clock"]
        self.records, self.memos.all = state.get("records", 0), state.get("memos", {})
        self._begin_with(snapshot.load(state["engine"], rules.settings_of(state["rules"])))
        self._read_sessions(state["sessions"])
        return offset

    def _replay(self, note: dict[str, Any], offset: int) -> None:
        events: list[Event] = []
        decode, outdated = shorthand.Reader().decode, 0  # how many of them are of an earlier engine
        for now_ns, kind, detail in note["steps"]:
            if kind == "command":
                events += self._engine.apply(decode(detail), now_ns)
            elif kind == "deadlines":
                events += self._engine.advance(now_ns)
            elif kind == "reset":
                outdated = len(events)
                self._engine.start_again(now_ns, with_new_ids=detail)
                self._begin_with(self._engine)
                self.sessions = {} if detail else self.sessions
            else:  # the rules, which are a journal's first step too
                outdated = len(events)
                self._begin_with(
                    rules.under(detail, self._engine) if self.rules else Engine(rules.settings_of(detail), now_ns)
                )
                self.rules = detail
        self.clock, now_ns = note["clock"], note["clock"][0]
        events += self._engine.advance(now_ns)
        self.events.extend(events[outdated:])
        if notes.digest(0, events) != note["digest"]:
            raise ServerError(
                f"Replaying {self._journal.path} does not give what clients were told at {time_text(now_ns)} "
                f"(byte {offset}). Start and cleanly stop the crossgate that wrote it, and then start this one."
            )
        self._read_sessions(note["sessions"])
        for key, value in note.get("memos", {}).items():
            self.memos.set(key, value)
        self.records += 1
        self.replayed += 1 + len(note["steps"])

    def _read_sessions(self, session_notes: list[list[Any]]) -> None:
        for note in session_notes:
            if note[0] not in self.sessions:
                self.sessions[note[0]] = notes.SavedSession()
            self.sessions[note[0]].update(note, self._engine.now_ns)

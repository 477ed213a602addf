"""Opens a data directory, and brings a gateway back to where the last process left it."""

import contextlib
import gc
import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from crossgate.config import ConfigError, kept_dialects
from crossgate_engine.commands import MassCancel
from crossgate_engine.engine import Engine
from crossgate_engine.reference.calendar import time_text
from crossgate_engine.storage import snapshot
from crossgate_engine.storage.stored import UnreadableRecord

from .. import codec
from ..errors import ServerError
from ..gateway import Gateway
from . import notes, rules, snapshots
from .durable import DurableStore
from .journal import Journal


def open_data_dir(gateway: Gateway, path: Path) -> DurableStore:
    """Call it on a new gateway, before its first turn."""
    try:
        with contextlib.ExitStack() as opened:
            path.mkdir(parents=True, exist_ok=True)
            lock = opened.enter_context((path / "lock").open("ab"))
            _take_lock(lock, path)
            if (path / "snapshot").exists() and not (path / "journal").exists():
                raise ServerError(f"{path} has a snapshot but no journal; put the journal back.")
            journal = Journal(path / "journal", gateway.config.server.fsync)
            opened.callback(journal.close)
            _sync_directory(path)
            store = _Restart(gateway, journal).run(lock)
            opened.pop_all()
    except OSError as error:
        raise ServerError(f"Cannot use the data directory {path}: {error.strerror or error}.") from None
    except ConfigError as error:
        raise ServerError(f"{error}.") from None
    except UnreadableRecord as error:
        raise ServerError(f"Cannot read {path} in full: {error}. If a later crossgate wrote it, upgrade.") from None
    return store


def _take_lock(lock: IO[bytes], path: Path) -> None:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise ServerError(f"The data directory {path} is in use by another crossgate.") from None


def _sync_directory(path: Path) -> None:
    if sys.platform != "win32":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextlib.contextmanager
def _without_gc() -> Iterator[None]:
    """The collector would go over the growing state again and again, and find nothing."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():
            gc.freeze()  # with the next line, this moves it all to the oldest generation without a look
            gc.unfreeze()
        if was_enabled:
            gc.enable()


class _Restart:
    def __init__(self, gateway: Gateway, journal: Journal) -> None:
        self._gateway, self._journal = gateway, journal
        self._rules: rules.Rules | None = None
        self._clock: list[Any] | None = None
        self._replayed = 0

    def run(self, lock: IO[bytes]) -> DurableStore:
        gateway, journal = self._gateway, self._journal
        configured, fresh_ns = rules.rules_of(gateway.config), gateway.now_ns
        gateway.dialects.configs = kept_dialects.read(journal.path.parent) | gateway.dialects.configs
        gateway.start_again(everything=True)
        with _without_gc():
            for offset, note in journal.notes(self._load_snapshot()):
                self._replay(json.loads(note), offset)
            if self._rules and self._rules != configured:
                rules.check_change(self._rules, configured, gateway.engine, str(journal.path.parent))
                gateway.engine = rules.under(configured, gateway.engine)
        journal.upgrade()
        kept_dialects.write(journal.path.parent, gateway.dialects.configs)
        store = gateway.store = DurableStore(gateway, journal, lock, configured, self._replayed)
        gateway.archive = journal
        if self._rules != configured:
            store.rules_changed()
        gateway.add_configured_sessions()
        if self._clock:
            self._resume(self._clock, fresh_ns)
        return store

    def _load_snapshot(self) -> int:
        """Returns the offset from which the journal has to be replayed."""
        gateway, path = self._gateway, self._journal.path.with_name("snapshot")
        state = snapshots.read(path) if path.exists() else None
        if state is None:
            if path.exists():
                gateway.log.warning("snapshot damaged", why="The whole journal is replayed instead; nothing is lost.")
            return self._journal.start
        offset: int = state["journal_offset"]
        if offset > self._journal.written:
            raise ServerError(f"{self._journal.path} is shorter than its snapshot says; it has been cut or replaced.")
        self._rules, self._clock = state["rules"], state["clock"]
        gateway.engine = snapshot.load(state["engine"], rules.settings_of(state["rules"]))
        gateway.now_ns = gateway.engine.now_ns
        for session in state["sessions"]:
            notes.restore_session(gateway, session)
        return offset

    def _replay(self, note: dict[str, Any], offset: int) -> None:
        gateway, digest = self._gateway, 0
        for now_ns, kind, detail in note["steps"]:
            gateway.now_ns = now_ns
            if kind == "command":
                digest = notes.digest(digest, gateway.engine.apply(codec.decode(detail), now_ns))
            elif kind == "deadlines":
                digest = notes.digest(digest, gateway.engine.advance(now_ns))
            elif kind == "reset":
                gateway.start_again(everything=detail)
            else:
                gateway.engine = (
                    rules.under(detail, gateway.engine) if self._rules else Engine(rules.settings_of(detail), now_ns)
                )
                self._rules = detail
        self._clock, gateway.now_ns = note["clock"], note["clock"][0]
        if notes.digest(digest, gateway.engine.advance(gateway.now_ns)) != note["digest"]:
            raise ServerError(
                f"Replaying {self._journal.path} does not give what clients were told at {time_text(gateway.now_ns)} "
                f"(byte {offset}). Start and cleanly stop the crossgate that wrote it, and then start this one."
            )
        for session in note["sessions"]:
            notes.restore_session(gateway, session)
        self._replayed += 1 + len(note["steps"])

    def _resume(self, clock: list[Any], fresh_ns: int) -> None:
        gateway = self._gateway
        stopped_ns, stopped_utc_ns, faster, slower = clock
        # The end of the process was a disconnect, and it came before whatever has fallen due since.
        for session in gateway.participants.values():
            if session.options.cancel_on_disconnect:
                gateway.submit(MassCancel(session.name, on_disconnect=True))
        now_ns = stopped_ns
        if not gateway.clock.is_manual:
            now_ns += max(0, gateway.wall.utc_ns - stopped_utc_ns) * faster // slower
            now_ns = now_ns if faster or gateway.config.market.start else max(now_ns, fresh_ns)
        gateway.clock.set(now_ns, gateway.wall.steady_ns)
        gateway.hours.resume()
        gateway.log.info(
            "restored",
            market_time=time_text(stopped_ns),
            sessions=len(gateway.participants),
            replayed=self._replayed,
            torn_bytes=self._journal.dropped_bytes,
        )

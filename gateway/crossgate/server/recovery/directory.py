"""Opens a data directory, and builds a gateway that goes on from where the last process left it."""

import contextlib
import gc
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from crossgate.config import Config, ConfigError, kept_dialects
from crossgate_engine.commands import MassCancel
from crossgate_engine.reference.calendar import time_text
from crossgate_engine.storage.stored import UnreadableRecord

from ..clock import WallClock
from ..errors import ServerError
from ..gateway import Gateway
from ..logs import Log
from ..session_hours import SessionHours
from . import rules
from .durable import DurableStore
from .journal import Journal
from .past import Past


def open_data_dir(path: Path, config: Config, log: Log, wall_clock: WallClock | None = None) -> DurableStore:
    """The store of a new gateway, which has yet to take its first turn."""
    try:
        with contextlib.ExitStack() as opened:
            path.mkdir(parents=True, exist_ok=True)
            lock = opened.enter_context((path / "lock").open("ab"))
            _take_lock(lock, path)
            if (path / "snapshot").exists() and not (path / "journal").exists():
                raise ServerError(f"{path} has a snapshot but no journal; put the journal back.")
            journal = Journal(path / "journal", config.server.fsync)
            opened.callback(journal.close)
            _sync_directory(path)
            kept, configured = kept_dialects.read(path), rules.rules_of(config)
            with _without_gc():
                past = Past(journal, log)
                gateway = Gateway(config, log, wall_clock, past.engine_under(configured), journal)
            for name, dialect in kept.items():
                gateway.dialects.configs.setdefault(name, dialect)
            journal.upgrade()
            kept_dialects.write(path, gateway.dialects.configs)
            hours = SessionHours(gateway)
            for saved in past.sessions.values():
                saved.restore(gateway, hours)
            store = DurableStore(gateway, hours, journal, lock, configured, past.replayed)
            if past.rules != configured:
                store.rules_changed()
            gateway.sessions.add_configured()
            if past.clock:
                _resume(gateway, *past.clock)
                hours.resume()
                counts = {"sessions": len(gateway.sessions.by_name), "replayed": past.replayed}
                log.info("restored", market_time=time_text(gateway.now_ns), **counts, torn_bytes=journal.dropped_bytes)
            opened.pop_all()
    except OSError as error:
        raise ServerError(f"Cannot use the data directory {path}: {error.strerror or error}.") from None
    except ConfigError as error:
        raise ServerError(f"{error}.") from None
    except UnreadableRecord as error:
        raise ServerError(f"Cannot read {path} in full: {error}. If a later crossgate wrote it, upgrade.") from None
    return store


def _resume(gateway: Gateway, stopped_ns: int, stopped_utc_ns: int, faster: int, slower: int) -> None:
    # The end of the process was a disconnect, and it came before whatever has fallen due since.
    for session in gateway.sessions.by_name.values():
        if session.options.cancel_on_disconnect:
            gateway.submit(MassCancel(session.name, on_disconnect=True))
    now_ns, clocks = stopped_ns, gateway.clocks
    if not clocks.market.is_manual:
        now_ns += max(0, clocks.wall.utc_ns - stopped_utc_ns) * faster // slower
        now_ns = now_ns if faster or gateway.config.market.start else max(now_ns, clocks.wall.utc_ns)
    clocks.aim_at(now_ns)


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

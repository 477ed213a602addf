"""Opens a data directory, and builds a gateway that goes on from where the last process left it."""

import contextlib
from pathlib import Path

from crossgate.config import Config, ConfigError, kept_dialects
from crossgate_engine.commands import FollowNewRules, MassCancel
from crossgate_engine.reference.calendar import time_text
from crossgate_engine.storage.stored import UnreadableRecord

from ..clock import WallClock
from ..errors import ServerError
from ..gateway import PAUSED, Gateway
from ..logs import Log
from ..session_hours import SessionHours
from ..tuning.without_gc import without_gc
from . import locks, rules
from .durable import DurableStore
from .journal import Journal, sync_directory
from .past import Past
from .tally import Tally


def open_data_dir(path: Path, config: Config, log: Log, wall_clock: WallClock | None = None) -> DurableStore:
    """The store of a new gateway, which has yet to take its first turn."""
    try:
        with contextlib.ExitStack() as opened:
            path.mkdir(parents=True, exist_ok=True)
            locks.lock(path, opened)
            if (path / "snapshot").exists() and not (path / "journal").exists():
                raise ServerError(f"{path} has a snapshot but no journal; put the journal back.")
            journal = Journal(path / "journal", config.server.fsync)
            opened.callback(journal.close)
            sync_directory(path)
            kept = kept_dialects.read(path)
            with without_gc():
                past = Past(journal, log, config.server.history)
                configured = past.rules_from(rules.rules_of(config), log)
                gateway = Gateway(config, log, wall_clock, past.engine_under(configured), journal)
            gateway.pipeline.backlog.restore(past.events, past.first_order_id)
            for name, dialect in kept.items():
                gateway.dialects.configs.setdefault(name, dialect)
            journal.upgrade()
            kept_dialects.write(path, gateway.dialects.configs)
            hours = SessionHours(gateway)
            for saved in past.sessions.values():
                saved.restore(gateway, hours)
            tally = opened.enter_context(contextlib.closing(Tally(path / "tally")))
            _check_tally(tally, past.records, log)
            gateway.memos = past.memos
            store = DurableStore(gateway, hours, journal, tally, configured, past.replayed)
            if past.rules != configured:
                store.rules_changed()
            gateway.sessions.add_configured()
            if past.clock:
                if past.rules != configured:
                    gateway.submit(FollowNewRules())
                _resume(gateway, *past.clock)
                hours.resume()
                counts = {"sessions": len(gateway.sessions.by_name), "replayed": past.replayed}
                log.info("restored", market_time=time_text(gateway.now_ns), **counts, torn_bytes=journal.dropped_bytes)
            store.held = opened.pop_all()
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
    if PAUSED in gateway.memos.all:
        gateway.pause_clock(not clocks.market.is_manual)
    elif not clocks.market.is_manual:
        now_ns += max(0, clocks.wall.utc_ns - stopped_utc_ns) * faster // slower
        now_ns = now_ns if faster or gateway.config.market.start else max(now_ns, clocks.wall.utc_ns)
    clocks.aim_at(now_ns)


def _check_tally(tally: Tally, records: int, log: Log) -> None:
    if (lost := tally.count - records) > 0:
        why = f"The journal's end has lost {lost} record{'s' if lost > 1 else ''}, of which clients may have been told."
        log.warning("records lost", count=lost, why=why)
    tally.set(records)

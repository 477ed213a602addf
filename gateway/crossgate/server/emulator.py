"""Puts an exchange together: a gateway, and the features that attach to it. A new feature is added here."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from crossgate.config import Config

from .clock import WallClock
from .counterparties import Counterparties
from .gateway import Gateway
from .logs import Log
from .message_log import MessageLog
from .recording.recorder import Recorder
from .recovery import open_data_dir
from .session_hours import SessionHours
from .throttles import Throttles

if TYPE_CHECKING:
    from .faults import Faults


class Emulator:
    """All of an exchange but its sockets."""

    def __init__(self, config: Config, log: Log, wall_clock: WallClock | None = None) -> None:
        options = config.server
        self.store = open_data_dir(options.data_dir, config, log, wall_clock) if options.data_dir else None
        self.gateway = gateway = self.store.gateway if self.store else Gateway(config, log, wall_clock)
        self.recorder: Recorder | None = None
        try:
            if self.store is None:  # a restart does this itself, round the sessions that it brings back
                SessionHours(gateway)
                gateway.sessions.add_configured()
            if options.message_log_dir:
                MessageLog(gateway, options.message_log_dir)
            Throttles(gateway)
            self.counterparties = Counterparties(gateway)
        except BaseException:
            gateway.close()
            raise

    @cached_property
    def faults(self) -> Faults:
        from .faults import Faults  # its models would slow every launch

        return Faults(self.gateway)

    def record(self, path: Path | None = None) -> None:
        """Call it before the first turn, or just before a reset of everything."""
        self.recorder = self.recorder or Recorder(self.gateway, path)

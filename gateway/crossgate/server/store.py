"""What the gateway tells whatever keeps its state. This one keeps only what a resend needs, until the process ends."""

from crossgate.fix.archive import Archive
from crossgate_engine.commands import Command
from crossgate_engine.events import Event


class Store:
    def __init__(self) -> None:
        self.archive = Archive()

    def applied(self, now_ns: int, command: Command | None, events: list[Event]) -> None:
        """The engine carried out a command, or with None, met its deadlines."""

    def was_reset(self, now_ns: int, everything: bool) -> None:
        """The engine started again at `now_ns`; with `everything`, so did the sessions."""

    def commit(self) -> None:
        """Ends a turn. Nothing of the turn is sent until this returns, and nothing at all if it raises OSError."""
        self.archive.spill()

    def close(self) -> None:
        self.archive.close()

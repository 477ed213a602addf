"""Where faults, counterparties, recorders and streams plug into the gateway."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

from crossgate.fix.message import Message
from crossgate.fix.session import Session
from crossgate.translate.participant import Participant
from crossgate_engine.commands import Command
from crossgate_engine.events import Event
from crossgate_engine.refusals import Refusal


class Watcher(Protocol):
    """What a recorder must see, beyond the hooks."""

    def present(self, session: Session, is_present: bool) -> None: ...

    def serving(self, session: Session, message: Message, objection: Refusal | None) -> None:
        """All until `served` is this message's doing."""

    def served(self) -> None: ...

    def sent(self, session: Session, frame: bytes) -> None: ...


@dataclass
class Hooks:
    # A reason to refuse a Logon, or "".
    screen_logon: list[Callable[[Participant, Message], str]] = field(default_factory=list)
    # Runs before an application message is served. It may submit commands, and give a reason to refuse.
    screen_message: list[Callable[[Participant, Message], Refusal | None]] = field(default_factory=list)
    # Sees each command (None for deadlines) with its events. To act on them, set a market timer.
    applied: list[Callable[[Command | None, list[Event]], None]] = field(default_factory=list)
    # Its argument says whether the sessions were reset too.
    was_reset: list[Callable[[bool], None]] = field(default_factory=list)
    turn_ended: list[Callable[[], None]] = field(default_factory=list)


def set_hook(hooks: list[Any], hook: object, wanted: bool) -> None:
    """The gateway is faster with no hooks, so one should be in place only while it has work."""
    if wanted and hook not in hooks:
        hooks.append(hook)
    elif not wanted and hook in hooks:
        hooks.remove(hook)

"""How a feature attaches to a gateway: it observes, or it also intercepts. Each overrides only what it needs."""

from collections.abc import Callable
from functools import cache

from crossgate.fix.message import Message
from crossgate.fix.session import Listener
from crossgate.translate.participant import Participant
from crossgate_engine.commands import Command
from crossgate_engine.events import Event
from crossgate_engine.refusals import Refusal


class Observer:
    """Is told what happens. To act on it, it sets a market timer, which runs once the input in hand is done."""

    def acts_between(self, sender: Participant) -> bool:
        """Whether each of this session's messages must be reported, and timers run, before its next is applied."""
        return False

    def acts_on(self, events: list[Event]) -> bool:
        """The same for just the message that has caused these, which have yet to be reported."""
        return False

    def session_added(self, session: Participant) -> None: ...

    def logged_on(self, session: Participant) -> None: ...

    def logged_off(self, session: Participant) -> None: ...

    def frame(self, session: Participant, direction: str, frame: bytes) -> None:
        """Every frame, "in" or "out", resends included."""

    def sent(self, session: Participant, msg_type: str, frame: bytes) -> None:
        """A message, the first time that it is sent, and before any editor has had it."""

    def serving(self, session: Participant, message: Message, objection: Refusal | None) -> None:
        """All until `served` is this application message's doing."""

    def served(self) -> None: ...

    def follow(self, events: list[Event]) -> None:
        """Sees the exchange as an input has left it. Earlier inputs may be unreported, so it can only set timers."""

    def applied(self, command: Command | None, events: list[Event]) -> None:
        """A command's events, or with None those of deadlines. Their FIX messages have been queued."""

    def was_reset(self, everything: bool) -> None:
        """The markets started again; with `everything`, so did the sessions."""

    def commit(self) -> None:
        """Nothing of a turn is sent until this returns, and nothing ever again if it raises."""

    def turn_ended(self) -> None: ...

    def close(self) -> None:
        """The exchange is stopping."""


class Interceptor(Observer):
    """An observer that can also refuse what comes in and divert what goes out."""

    def screen_logon(self, session: Participant, problem: str) -> str:
        """The reason to refuse a Logon, or "". `problem` is any that has been found already."""
        return problem

    def screen_message(self, session: Participant, message: Message) -> Refusal | None:
        """A reason to refuse an application message. One that acts between messages may submit commands here."""
        return None

    def diverts(self, session: Participant, msg_type: str, frame: bytes) -> bool:
        """True if it has dealt with a message, which is numbered and stored, in place of the connection."""
        return False


class Editor(Interceptor):
    """An interceptor that can also put a request off and change a message. It costs more, so attach it only at need."""

    def puts_off(self, session: Participant, message: Message) -> bool:
        """True if it will deliver the request itself, later. It must act between messages."""
        return False

    def edited(self, session: Participant, msg_type: str, frame: bytes) -> bytes:
        """What is stored and sent in place of a new message. It may send others only if it gives nothing."""
        return frame


class AfterEachTurn(Observer):
    """For a waiter that only needs waking."""

    def __init__(self, action: Callable[[], object]) -> None:
        self._action = action

    def turn_ended(self) -> None:
        self._action()


_HOOKS = {name: default for name, default in (vars(Observer) | vars(Interceptor)).items() if callable(default)}


@cache
def _overridden(kind: type[Observer]) -> list[str]:
    return [name for name, default in _HOOKS.items() if getattr(kind, name, default) is not default]


class Observers:
    """Those that are attached. `of` lists them by the methods that they override, so the rest cost nothing."""

    def __init__(self) -> None:
        # These are always the same lists, which the sessions look at for each message.
        self.editors: list[Editor] = []
        self.listeners: list[tuple[Listener, ...]] = []  # as `fix.session.Host` has them
        self._attach([])

    def add(self, observer: Observer, first: bool = False) -> None:
        """One that writes things down goes `first`, so that it has a cause before what others do about it."""
        if observer not in self.all:
            self._attach([observer, *self.all] if first else [*self.all, observer])

    def remove(self, observer: Observer) -> None:
        self._attach([each for each in self.all if each is not observer])

    def _attach(self, everyone: list[Observer]) -> None:
        self.all = everyone
        self.editors[:] = [each for each in everyone if isinstance(each, Editor)]
        self.of: dict[str, list[Interceptor]] = {name: [] for name in _HOOKS}
        for each in everyone:
            for name in _overridden(type(each)):  # type: ignore[arg-type]
                self.of[name].append(each)  # type: ignore[arg-type]  # it is asked only for what it overrides
        to_all = tuple(each.diverts for each in self.of["diverts"])
        to_new = (*(each.sent for each in self.of["sent"]), *to_all)
        self.listeners[:] = (to_all, to_new) if to_new else ()
        self.see_frames = bool(self.of["frame"])

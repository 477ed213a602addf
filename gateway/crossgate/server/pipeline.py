"""The one way to the engine and back, for clients' messages, other commands and deadlines alike.

Messages come in batches, perhaps of one, and a batch goes through a stage at a time: all are read, all are
applied, and then all are reported. The work is the same as for one message after another, but three short loops
suit a processor so much better than one long one that they take 40% less time. No client can tell, since a report
is made from its event alone, and whatever reads the books does so as each message is applied. When an observer must act
between two messages, the last stage runs then.
"""

from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter

from crossgate.fix.connection import IsLate
from crossgate.fix.message import Message
from crossgate.translate import market_data, requests
from crossgate.translate.market_data import Update
from crossgate.translate.participant import Participant
from crossgate.translate.translator import Answer, Translator
from crossgate_engine.commands import Command, MassCancel
from crossgate_engine.engine import Engine
from crossgate_engine.events import Event
from crossgate_engine.refusals import Refusal

from . import logs
from .backlog import Backlog
from .history import History
from .observers import Observer
from .sessions import Sessions
from .timers import earlier

_Request = Command | Answer
# A message, any objection to it, what it asks for, and if that was a command, its events and its market data.
_Applied = tuple[Message, Refusal | None, _Request, list[Event], Sequence[Update] | None]
_FRAME = attrgetter("frame")
_MOST_UNREPORTED = 2000  # events and market data messages


class Pipeline(Observer):
    """It is the translator's venue, and observes the sessions on its behalf."""

    def __init__(
        self, engine: Engine, sessions: Sessions, log: logs.Log, stop_trading: Callable[[Exception], None]
    ) -> None:
        """`stop_trading` is for a bug that may have left the engine with something that nobody has been told."""
        self._stop_trading = stop_trading
        self.config, self.dialects, self.participants = sessions.config, sessions.dialects, sessions.by_name
        self.engine = engine
        self.events: History[Event] = History(self.config.server.history)
        self.backlog = Backlog(self.events)
        self.departed: list[Participant] = []  # whose orders are about to be cancelled
        self._sessions, self._clocks, self._observers, self._log = sessions, sessions.clocks, sessions.observers, log
        self._translator = Translator(self)
        self.is_told_of_others = self._translator.is_told_of_others
        self._feeds = self._translator.market_data.feeds
        self._observers.add(self)

    @property
    def now_ns(self) -> int:
        return self._clocks.now_ns

    # Messages

    def deliver(
        self, sender: Participant, batch: list[Message], is_recorded: bool = False, is_late: IsLate = bool
    ) -> int:
        """Serves valid messages that are next in sequence, until it is late, and says how many it served.

        It counts and records each, unless that has been done.
        """
        observers, apply, now_ns = self._observers, self.engine.apply, self._clocks.now_ns
        screeners, editors, timers = observers.of["screen_message"], observers.editors, self._clocks.market_timers
        one_by_one = len(batch) == 1 or any(each.acts_between(sender) for each in observers.of["acts_between"])
        follows = not one_by_one and bool(self._feeds or observers.of["follow"] or observers.of["acts_on"])
        unreported: list[_Applied] = []
        served = event_count = 0
        try:
            for message, source, request in self._read_ahead(sender, batch):
                served += 1
                if not is_recorded:
                    sender.next_in += 1
                    if one_by_one:  # before anything that an interceptor does about it
                        self._sessions.record(sender, "in", message.frame)
                if editors and one_by_one and any(each.puts_off(sender, message) for each in list(editors)):
                    continue
                is_applied, objection = False, None
                updates: Sequence[Update] | None = None
                try:
                    if screeners:
                        for screener in screeners:
                            objection = objection or screener.screen_message(sender, message)
                    if request is None:
                        request = self._translator.read(sender, message, source)
                        assert request is not None
                    if callable(request):
                        events: list[Event] = []
                    else:
                        if objection:
                            requests.object_to(request, objection)
                        is_applied = True
                        events = apply(request, now_ns)
                        updates = self._follow(events) if follows else None if one_by_one else ()
                        event_count += len(events) + len(updates) if updates else len(events)
                except Exception as error:  # our own bug, and the transcript and the recording should show its cause
                    unreported.append((message, None, lambda _: None, [], None))
                    if is_applied:
                        self._stop_trading(error)
                    raise
                unreported.append((message, objection, request, events, updates))
                # Reporting is most of the work, so it must count towards being late.
                if updates is None or event_count > _MOST_UNREPORTED or (follows and timers.is_due(now_ns)):
                    ready, unreported, event_count = unreported, [], 0
                    self._report(sender, ready, is_recorded or one_by_one)
                    if sender.connection is None:
                        break
                if is_late():
                    break
        finally:
            if unreported:
                self._report(sender, unreported, is_recorded or one_by_one)
        return served

    def _read_ahead(self, sender: Participant, batch: list[Message]) -> Iterable[tuple[Message, int, _Request | None]]:
        """Each message with its place in the archive and what it asks for, or None if it must be read in its turn."""
        sources = list(map(self._sessions.archive.append, map(_FRAME, batch)))
        try:
            asked = self._translator.read_ahead(sender, batch, sources)
        except Exception:  # our own bug, which is raised again once the messages before it have been served
            asked = [None] * len(batch)
        return zip(batch, sources, asked, strict=True)

    def _report(self, sender: Participant, applied: Iterable[_Applied], is_recorded: bool) -> None:
        record, serving, served = self._sessions.record, self._observers.of["serving"], self._observers.of["served"]
        bug = None
        try:
            for message, objection, request, events, updates in applied:
                if not is_recorded:
                    record(sender, "in", message.frame)
                if serving:
                    for observer in serving:
                        observer.serving(sender, message, objection)
                sender.serving = message
                if not callable(request):
                    self._publish(request, events, updates)
                else:
                    try:
                        request(objection)
                    except Exception as error:  # an answer changes nothing, so only this connection need end
                        bug = bug or error
                sender.serving = None
                if served:
                    for observer in served:
                        observer.served()
        except Exception as error:
            self._stop_trading(error)
            raise
        if bug:
            raise bug
        self.finish_input()

    # Commands and deadlines

    def submit(self, command: Command) -> list[Event]:
        try:
            events = self.engine.apply(command, self._clocks.now_ns)
            self._publish(command, events)
        except Exception as error:
            self._stop_trading(error)
            raise
        return events

    def _follow(self, events: list[Event]) -> Sequence[Update] | None:
        """Does all that needs the exchange as a message has left it, and gives the message's market data.

        It is None for a message that must be reported before the next is applied.
        """
        for observer in self._observers.of["acts_on"]:
            if observer.acts_on(events):
                return None
        for observer in self._observers.of["follow"]:
            observer.follow(events)
        return self._translator.market_data.follow(events, False) if self._feeds else ()

    def _publish(self, command: Command | None, events: list[Event], updates: Sequence[Update] | None = None) -> None:
        """With no `updates` from `_follow`, the exchange is still as this input left it."""
        self.events.items += events
        is_routine = self._translator.publish(events)
        if updates is None:
            if self._feeds:
                market_data.send(self._translator.market_data.follow(events, command is None))
            for observer in self._observers.of["follow"]:
                observer.follow(events)
        elif updates:
            market_data.send(updates)
        if not is_routine:
            logs.log_events(self._log, events)
        if observers := self._observers.of["applied"]:
            for observer in observers:
                observer.applied(command, events)

    @property
    def next_due_ns(self) -> int | None:
        return earlier(self.engine.next_deadline_ns, self._clocks.market_timers.next_ns)

    def move_to(self, market_ns: int) -> None:
        """Meets the engine's deadlines and the market timers on the way, each at its own instant."""
        clocks = self._clocks
        try:
            while (due_ns := self.next_due_ns) is not None and due_ns <= market_ns:
                clocks.now_ns = max(clocks.now_ns, due_ns)
                self._publish(None, self.engine.advance(clocks.now_ns))
                clocks.market_timers.run_due(clocks.now_ns)
        except Exception as error:
            self._stop_trading(error)
            raise
        if market_ns > clocks.now_ns:
            clocks.now_ns = market_ns
            self.engine.advance(market_ns)

    def finish_input(self) -> None:
        """Does what an input has set off but could not do in the middle of its own events."""
        if self.departed:
            self.cancel_for_departed()
        if self._clocks.market_timers.is_due(self._clocks.now_ns):
            self.move_to(self._clocks.now_ns)
            self.cancel_for_departed()  # a timer may have ended a connection

    def cancel_for_departed(self) -> None:
        while self.departed:
            self.submit(MassCancel(self.departed.pop(0).name, on_disconnect=True))

    def start_again(self, everything: bool) -> None:
        self.departed.clear()
        self.events.clear()
        self.backlog.restore((), first_order_id=1)
        self.engine.start_again(self._clocks.now_ns, with_new_ids=everything)

    # As an observer

    def session_added(self, session: Participant) -> None:
        self._translator.add(session)

    def logged_off(self, session: Participant) -> None:
        self._translator.end_subscriptions(session)
        if session.options.cancel_on_disconnect:
            self.departed.append(session)

    def was_reset(self, everything: bool) -> None:
        self._translator.start_again()
        self._publish(None, [], ())  # which tells a recorder that those messages had a cause

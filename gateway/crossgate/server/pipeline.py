"""The one way to the engine and back, for clients' messages, other commands and deadlines alike.

Messages come in batches, perhaps of one, and a batch goes through a stage at a time: all are read, all are
applied, and then all are reported. The work is the same as for one message after another, but three short loops
suit a processor so much better than one long one that they take 40% less time. No client can tell, since a report
is made from its event alone. While someone must see the exchange as each message leaves it, the last stage runs
after each.
"""

from collections.abc import Callable, Iterable

from crossgate.fix.connection import IsLate
from crossgate.fix.message import Message
from crossgate.translate import requests
from crossgate.translate.participant import Participant
from crossgate.translate.translator import Answer, Translator
from crossgate_engine.commands import Command, MassCancel
from crossgate_engine.engine import Engine
from crossgate_engine.events import Event
from crossgate_engine.refusals import Refusal

from . import logs
from .backlog import Backlog
from .history import History
from .observers import Interceptor, Observer
from .sessions import Sessions
from .timers import earlier

# A message, any objection to it, what it asks for, and the events if that was a command.
_Applied = tuple[Message, Refusal | None, Command | Answer, list[Event]]
_MOST_UNREPORTED = 2000  # events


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
        interceptors, apply, now_ns = self._observers.interceptors, self.engine.apply, self._clocks.now_ns
        editors = self._observers.editors
        one_by_one = len(batch) == 1 or any(each.acts_between_messages for each in self._observers.all)
        unreported: list[_Applied] = []
        served = event_count = 0
        try:
            for message, request in self._read_ahead(sender, batch) if len(batch) > 1 else ((batch[0], None),):
                served += 1
                if not is_recorded:
                    sender.count_received()
                    if one_by_one:  # before anything that an interceptor does about it
                        self._sessions.record(sender, "in", message.frame)
                if editors and any(each.puts_off(sender, message) for each in list(editors)):
                    continue
                is_applied = False
                try:
                    objection = _screen(interceptors, sender, message) if interceptors else None
                    if request is None:
                        request = self._translator.read(sender, message, self._sessions.archive.append(message.frame))
                    if objection and not callable(request):
                        requests.object_to(request, objection)
                    is_applied = True
                    events = [] if callable(request) else apply(request, now_ns)
                except Exception as error:  # our own bug, and the transcript and the recording should show its cause
                    unreported.append((message, None, lambda _: None, []))
                    if is_applied:
                        self._stop_trading(error)
                    raise
                if one_by_one:
                    self._report(sender, ((message, objection, request, events),), True)
                else:
                    unreported.append((message, objection, request, events))
                    event_count += len(events)
                if (one_by_one and sender.connection is None) or is_late():
                    break
                if event_count > _MOST_UNREPORTED:  # reporting is most of the work, so it must count towards being late
                    applied, unreported, event_count = unreported, [], 0
                    self._report(sender, applied, is_recorded)
        finally:
            if unreported:
                self._report(sender, unreported, is_recorded or one_by_one)
        return served

    def _read_ahead(self, sender: Participant, batch: list[Message]) -> list[tuple[Message, Command | Answer | None]]:
        """Each message with what it asks for, or with None if it must be read in its turn."""
        read, keep = self._translator.read, self._sessions.archive.append
        # A change that takes something from its order can be read only once that order has been applied.
        changes, waits = requests.CHANGES, requests.needs_its_order
        try:
            return [
                (each, None if each.type in changes and waits(sender, each) else read(sender, each, keep(each.frame)))
                for each in batch
            ]
        except Exception:  # our own bug, which is raised again once the messages before it have been served
            return [(each, None) for each in batch]

    def _report(self, sender: Participant, applied: Iterable[_Applied], is_recorded: bool) -> None:
        record, serving, served = self._sessions.record, self._observers.of["serving"], self._observers.of["served"]
        bug = None
        try:
            for message, objection, request, events in applied:
                if not is_recorded:
                    record(sender, "in", message.frame)
                for observer in serving:
                    observer.serving(sender, message, objection)
                sender.serving = message
                if not callable(request):
                    self._publish(request, events)
                else:
                    try:
                        request(objection)
                    except Exception as error:  # an answer changes nothing, so only this connection need end
                        bug = bug or error
                sender.serving = None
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

    def _publish(self, command: Command | None, events: list[Event]) -> None:
        self.events.items.extend(events)
        self.events.last += len(events)
        self._translator.publish(events, command is None)
        logs.log_events(self._log, events)
        for observer in self._observers.of["applied"]:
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
        due_ns = self._clocks.market_timers.next_ns
        if due_ns is not None and due_ns <= self._clocks.now_ns:
            self.move_to(self._clocks.now_ns)

    def cancel_for_departed(self) -> None:
        while self.departed:
            self.submit(MassCancel(self.departed.pop(0).name, on_disconnect=True))

    def start_again(self, everything: bool) -> None:
        self.departed.clear()
        self.events.items.clear()
        self.backlog.restore((), first_order_id=1)
        self.engine.start_again(self._clocks.now_ns, with_new_ids=everything)

    # As an observer

    @property
    def acts_between_messages(self) -> bool:
        return self._translator.reads_books

    def session_added(self, session: Participant) -> None:
        self._translator.add(session)

    def logged_off(self, session: Participant) -> None:
        self._translator.end_subscriptions(session)
        if session.options.cancel_on_disconnect:
            self.departed.append(session)

    def was_reset(self, everything: bool) -> None:
        self._translator.start_again()
        self._publish(None, [])  # which tells a recorder that those messages had a cause


def _screen(interceptors: list[Interceptor], sender: Participant, message: Message) -> Refusal | None:
    return next(filter(None, (each.screen_message(sender, message) for each in interceptors)), None)

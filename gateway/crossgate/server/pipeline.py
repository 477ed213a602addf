"""The one way to the engine and back, for clients' messages, other commands and deadlines alike.

Messages come in batches, perhaps of one, and a batch goes through a stage at a time: all are read, all are
applied, and then all are reported. The work is the same as for one message after another, but three short loops
suit a processor so much better than one long one that they take 40% less time. No client can tell, since a report
is made from its event alone. While someone must see the exchange as each message leaves it, the last stage runs
after each.
"""

from crossgate.fix import msg_types
from crossgate.fix.message import Message
from crossgate.translate import requests
from crossgate.translate.participant import Participant
from crossgate.translate.translator import Answer, Translator
from crossgate_engine.commands import Command, MassCancel
from crossgate_engine.engine import Engine
from crossgate_engine.events import Event
from crossgate_engine.refusals import Refusal

from . import logs
from .history import History
from .observers import Observer
from .sessions import Sessions
from .timers import earlier

# A message, any objection to it, what it asks for, and the events if that was a command.
_Applied = tuple[Message, Refusal | None, Command | Answer, list[Event]]


class Pipeline(Observer):
    """It is the translator's venue, and observes the sessions on its behalf."""

    def __init__(self, engine: Engine, sessions: Sessions, log: logs.Log) -> None:
        self.config, self.dialects, self.engine, self.participants = (
            sessions.config,
            sessions.dialects,
            engine,
            sessions.by_name,
        )
        self.events: History[Event] = History(self.config.server.history)
        self.departed: list[Participant] = []  # whose orders are about to be cancelled
        self._sessions, self._clocks, self._observers, self._log = sessions, sessions.clocks, sessions.observers, log
        self._translator = Translator(self)
        self._observers.add(self)

    @property
    def now_ns(self) -> int:
        return self._clocks.now_ns

    # Messages

    def deliver(self, sender: Participant, batch: list[Message], is_recorded: bool = False) -> None:
        """Serves valid messages that are next in sequence. It counts and records each, unless that has been done."""
        read, keep, observers = self._translator.read, self._sessions.archive.append, self._observers
        one_by_one = any(each.acts_between_messages for each in observers.of["acts_between_messages"])
        # A replace that takes fields from its order can be read only once that order has been applied.
        waits = msg_types.OrderCancelReplaceRequest if sender.dialect.replace_inherits else ""
        read_ahead = [None if each.type == waits else read(sender, each, keep(each.frame)) for each in batch]
        apply, now_ns, unreported = self.engine.apply, self._clocks.now_ns, list[_Applied]()
        try:
            for message, request in zip(batch, read_ahead, strict=True):
                if not is_recorded:
                    sender.count_received()
                    if one_by_one:  # before anything that an interceptor does about it
                        self._sessions.record(sender, "in", message.frame)
                objection = None
                for interceptor in observers.interceptors:
                    objection = objection or interceptor.screen_message(sender, message)
                request = request or read(sender, message, keep(message.frame))
                try:
                    if objection and not callable(request):
                        requests.object_to(request, objection)
                    unreported.append(
                        (message, objection, request, [] if callable(request) else apply(request, now_ns))
                    )
                except Exception:  # our own bug, and the transcript and the recording should show what set it off
                    unreported.append((message, objection, lambda _: None, []))
                    raise
                if one_by_one:
                    self._report(sender, [unreported.pop()], is_recorded=True)
                    if sender.connection is None:
                        return
        finally:
            if unreported:
                self._report(sender, unreported, is_recorded or one_by_one)

    def _report(self, sender: Participant, applied: list[_Applied], is_recorded: bool) -> None:
        record, serving, served = self._sessions.record, self._observers.of["serving"], self._observers.of["served"]
        for message, objection, request, events in applied:
            if not is_recorded:
                record(sender, "in", message.frame)
            for observer in serving:
                observer.serving(sender, message, objection)
            sender.serving = message
            try:
                if callable(request):
                    request(objection)
                else:
                    self._publish(request, events)
            finally:
                sender.serving = None
                for observer in served:
                    observer.served()
        self.finish_input()

    # Commands and deadlines

    def submit(self, command: Command) -> list[Event]:
        events = self.engine.apply(command, self._clocks.now_ns)
        self._publish(command, events)
        return events

    def _publish(self, command: Command | None, events: list[Event]) -> None:
        self.events.extend(events)
        try:
            self._translator.publish(events)
            logs.log_events(self._log, events)
        finally:  # a journal must have all that the engine has done
            for observer in self._observers.of["applied"]:
                observer.applied(command, events)

    @property
    def next_due_ns(self) -> int | None:
        return earlier(self.engine.next_deadline_ns, self._clocks.market_timers.next_ns)

    def move_to(self, market_ns: int) -> None:
        """Meets the engine's deadlines and the market timers on the way, each at its own instant."""
        clocks = self._clocks
        while (due_ns := self.next_due_ns) is not None and due_ns <= market_ns:
            clocks.now_ns = max(clocks.now_ns, due_ns)
            self._publish(None, self.engine.advance(clocks.now_ns))
            clocks.market_timers.run_due(clocks.now_ns)
        if market_ns > clocks.now_ns:
            clocks.now_ns = market_ns
            self.engine.advance(market_ns)

    def finish_input(self) -> None:
        """Does what an input has set off but could not do in the middle of its own events."""
        if self.departed:
            self.cancel_for_departed()
        if self._clocks.market_timers.next_ns is not None:
            self.move_to(self._clocks.now_ns)

    def cancel_for_departed(self) -> None:
        while self.departed:
            self.submit(MassCancel(self.departed.pop(0).name, on_disconnect=True))

    def start_again(self, everything: bool) -> None:
        self.departed.clear()
        self.events.items.clear()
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

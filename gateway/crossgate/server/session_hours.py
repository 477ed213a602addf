"""Ends sessions with their hours, and resets their numbers.

Only a session with `hours`, `days` or `reset` is known here, so the others pay nothing.
"""

from functools import lru_cache, partial

from crossgate.config import SessionConfig
from crossgate.config.session_hours import Schedule
from crossgate.fix.connection import LOGOUT_WAIT_S, Connection
from crossgate.fix.message import Message
from crossgate.translate.participant import Participant
from crossgate_engine.reference.calendar import SECOND_NS, time_text
from crossgate_engine.refusals import Refusal

from .gateway import Gateway
from .held_reports import HeldReports, Note
from .observers import Interceptor


class SessionHours(Interceptor):
    """It attaches only if some session has hours."""

    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._timetables: dict[Participant, _Timetable] = {}
        if any(map(has_hours, gateway.config.sessions)):
            gateway.observers.add(self)

    def session_added(self, session: Participant) -> None:
        if has_hours(session.options):
            self._timetables[session] = _Timetable(self._gateway, session)
            self._timetables[session].watch()

    def screen_logon(self, session: Participant, problem: str) -> str:
        timetable = self._timetables.get(session)
        return timetable.admit(problem) if timetable else problem

    def logged_on(self, session: Participant) -> None:
        if timetable := self._timetables.get(session):
            timetable.logged_on()

    def screen_message(self, session: Participant, message: Message) -> Refusal | None:
        timetable = self._timetables.get(session)
        return (
            Refusal("SESSION_CLOSED", "This session's hours have ended.") if timetable and timetable.leaving else None
        )

    def was_reset(self, everything: bool) -> None:
        for session, timetable in list(self._timetables.items()):
            if self._gateway.sessions.by_id.get(session.id) is session:
                timetable.clock_went_back()
            else:
                self._timetables.pop(session).abandon()

    def note(self, session: Participant, whole: bool) -> Note | None:
        """What a restart needs. Unless `whole`, the held reports are in it only when they have changed."""
        timetable = self._timetables.get(session)
        return timetable.note(whole) if timetable else None

    def held_positions(self) -> list[int]:
        return [position for each in self._timetables.values() for position, _ in each.reports.held]

    def restore(self, session: Participant, note: Note) -> None:
        if session not in self._timetables and note["held"]:  # it has lost its hours, but is still owed these
            self._timetables[session] = _Timetable(self._gateway, session)
            self._gateway.observers.add(self)
        if timetable := self._timetables.get(session):
            timetable.restore(note)

    def resume(self) -> None:
        """Call it once a restart has set the clock."""
        for timetable in self._timetables.values():
            timetable.watch(afresh=True)


def has_hours(options: SessionConfig) -> bool:
    return bool(options.hours or options.days) or options.reset != "never"


def schedule_of(options: SessionConfig) -> Schedule:
    return _shared_schedule(options.hours, tuple(options.days or ()), options.time_zone, options.reset)


_shared_schedule = lru_cache(1024)(Schedule)  # laying one on the calendar is slow, and the console asks often


class _Timetable:
    """One session's ends and resets."""

    def __init__(self, gateway: Gateway, session: Participant) -> None:
        self._gateway, self._session, self._schedule = gateway, session, schedule_of(session.options)
        self.reports = session.keeper = HeldReports(gateway, session, self.connection_ended)
        self._since_ns = gateway.now_ns  # every reset up to then has been made
        self._is_fresh = False  # no Logon has been accepted since a reset
        self._ends_ns: int | None = None  # of the stretch in which the client logged on
        self.leaving: Connection | None = None  # it has been sent the Logout
        self._due_ns: int | None = None

    def admit(self, problem: str) -> str:
        now_ns, session = self._gateway.now_ns, self._session
        if not (problem or self._schedule.is_open(now_ns)):
            problem = f"This session is outside its hours. {self._next_start(now_ns)}"
        if not problem:
            self._send_away()
        if session.connection is None:
            self._reset_if_due()
            if self._is_fresh:  # reports must not take the numbers that the client will expect first
                end = session.next_out
                number = end - len(session.stored(end - len(session.sent_positions), end))
                session.renumber(session.next_in, 1)
                session.skip(number - 1)
        return problem

    def _next_start(self, now_ns: int) -> str:
        start_ns = now_ns if self._schedule.is_open(now_ns) else self._schedule.next_start_ns(now_ns)
        assert start_ns is not None
        return f"It starts again at {time_text(start_ns - start_ns % SECOND_NS)}, market time."

    def logged_on(self) -> None:
        self._is_fresh, self._ends_ns = False, self._schedule.end_ns(self._gateway.now_ns)
        self.reports.follow_connection()
        self.watch()

    def connection_ended(self) -> None:
        self._reset_if_due()
        self.leaving = None

    def clock_went_back(self) -> None:
        gateway, now_ns = self._gateway, self._gateway.now_ns
        self._send_away()
        self._since_ns = now_ns
        gateway.sessions.note_change(self._session)
        self._ends_ns = self._schedule.end_ns(now_ns) if self._schedule.is_open(now_ns) else now_ns
        self.watch(afresh=True)

    def abandon(self) -> None:
        self._due_ns = self._session.keeper = self.reports.receipts = self.leaving = None

    def watch(self, afresh: bool = False) -> None:
        """Sets a timer for the next thing to do, unless one will ring before then."""
        gateway, schedule = self._gateway, self._schedule
        # Of the resets that the clock is jumping over, only the last one counts.
        reset_ns = schedule.last_reset_ns(max(gateway.now_ns, gateway.clocks.aim_ns))
        times = [reset_ns if reset_ns and reset_ns > gateway.now_ns else schedule.next_reset_ns(gateway.now_ns)]
        if self._session.connection and self._ends_ns is not None:
            # The wait for an answer ends on either clock, so that a jump leaves nobody logged on overnight.
            times.append(self._ends_ns + (LOGOUT_WAIT_S * SECOND_NS if self.leaving else 0))
        due_ns = min(filter(None, times), default=None)
        if afresh:
            self._due_ns = None
        if due_ns is not None and (self._due_ns is None or due_ns < self._due_ns):
            self._due_ns = due_ns
            # It queues up again when it rings, so that whatever else happens at that instant is reported first.
            timers = gateway.clocks.market_timers
            timers.at(due_ns, partial(timers.at, due_ns, partial(self._ring, due_ns)))

    def _ring(self, due_ns: int) -> None:
        if due_ns != self._due_ns:
            return
        now_ns, connection = self._gateway.now_ns, self._session.connection
        if connection and self._ends_ns is not None and now_ns >= self._ends_ns:
            if not self.leaving:
                self.leaving = connection
                connection.log_out(f"This session's hours have ended. {self._next_start(now_ns)}")
            elif now_ns >= self._ends_ns + LOGOUT_WAIT_S * SECOND_NS:
                self._send_away()
        if not self.reports.receipts:  # otherwise the reset waits until the last of the old numbers has been written
            self._reset_if_due()
        self.watch(afresh=True)

    def _send_away(self) -> None:
        """Stops waiting for the answer to the Logout."""
        if connection := self.leaving:
            self.leaving = None
            connection.close(connection.close_reason)
            self._gateway.pipeline.cancel_for_departed()

    def _reset_if_due(self) -> None:
        gateway, session = self._gateway, self._session
        reset_ns = self._schedule.last_reset_ns(gateway.now_ns)
        if reset_ns is not None and reset_ns > self._since_ns:
            session.renumber(1, 1)
            self._since_ns, self._is_fresh = reset_ns, True
            gateway.log.info("sequence numbers reset", session=session.name, held=len(self.reports.held))

    def note(self, whole: bool) -> Note:
        return {"since": self._since_ns, "fresh": self._is_fresh, **self.reports.note(whole)}

    def restore(self, note: Note) -> None:
        self._since_ns, self._is_fresh = note["since"], note["fresh"]
        self.reports.restore(note)

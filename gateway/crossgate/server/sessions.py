"""The FIX sessions that an exchange has, who may log on to them, and all that passes on them."""

import hmac
from functools import lru_cache

from crossgate.config import Config, SessionConfig
from crossgate.fix import tags
from crossgate.fix.archive import Archive
from crossgate.fix.dictionary.versions import begin_string_of
from crossgate.fix.formats import to_wire
from crossgate.fix.message import Message
from crossgate.fix.session import SessionId
from crossgate.translate.dialect import Dialect, Dialects
from crossgate.translate.participant import Participant

from .clock import Clocks
from .history import History
from .marks import Marks, Transcribed
from .observers import Observers

MOST_SESSIONS = 10_000


class Sessions:
    """Every session's host."""

    def __init__(
        self, config: Config, dialects: Dialects, clocks: Clocks, observers: Observers, archive: Archive
    ) -> None:
        self.config, self.dialects, self.clocks, self.observers = config, dialects, clocks, observers
        self.wall, self.archive = clocks.wall, archive
        self.editors, self.listeners = observers.editors, observers.listeners
        self.by_name: dict[str, Participant] = {}
        self.by_id: dict[SessionId, Participant] = {}
        self.changed: dict[Participant, None] = {}  # those whose numbers this turn may have moved
        self.transcript: History[Transcribed] = History(config.server.history)
        self._transcribed = self.transcript.items
        self.marks = Marks(self.transcript)

    def add_configured(self) -> None:
        """A session whose version is known exists from the start, so a drop copy misses nothing."""
        for options in self.config.sessions:
            if version := options.version or self.dialects.configs[self.dialects.name_for(options)].version:
                self.add(SessionId(begin_string_of(version), options.client, options.exchange), options)

    def add(self, session_id: SessionId, options: SessionConfig | None = None, name: str = "") -> Participant:
        """The session with this id, which is made if it is new. One that is not configured cannot log on."""
        if session_id not in self.by_id:
            begin_string, client, exchange = session_id
            options = options or self.options_for(session_id) or _unlisted(session_id)
            names = (name or client, f"{client}:{exchange}:{begin_string}", f"{client}:{len(self.by_id)}")
            name = next(each for each in names if each not in self.by_name)
            made = Participant(session_id, name, self, options, self.dialects.spoken(options, begin_string))
            self.by_name[name] = self.by_id[session_id] = made
            self.note_change(made)
            for observer in self.observers.of["session_added"]:
                observer.session_added(made)
        return self.by_id[session_id]

    def start_again(self, everything: bool) -> None:
        self.transcript.clear()
        self.marks.start_again(everything)
        if everything:
            for known in (self.by_name, self.by_id, self.changed):
                known.clear()
        self.add_configured()

    # Logging on

    def options_for(self, session_id: SessionId) -> SessionConfig | None:
        """With no sessions listed, any CompIDs may log on."""
        begin_string, client, exchange = session_id
        if not self.config.sessions:
            return _unlisted(session_id)
        fits = (each for each in self.config.sessions if (each.client, each.exchange) == (client, exchange))
        return next((each for each in fits if begin_string_of(each.version or begin_string) == begin_string), None)

    def dialect_for(self, session_id: SessionId, version: str) -> tuple[Dialect, str]:
        options, session = self.options_for(session_id), self.by_id.get(session_id)
        kept = session.dialect.name if session else ""
        problem = self.dialects.version_problem(options, version, kept) if version and options else ""
        return self.dialects.spoken(options, version or session_id.begin_string, kept), problem

    def admit(self, session_id: SessionId, logon: Message) -> tuple[Participant | None, str]:
        options = self.options_for(session_id)
        if options is None:
            begin_string, client, exchange = session_id
            return None, f"No session from {client} to {exchange} on {begin_string} is configured; check the CompIDs."
        if session_id not in self.by_id and len(self.by_id) >= MOST_SESSIONS:
            return None, f"The exchange has {MOST_SESSIONS} sessions already; reset it."
        session, problem = self.add(session_id, options), _password_problem(options, logon)
        for interceptor in self.observers.of["screen_logon"]:
            problem = interceptor.screen_logon(session, problem)
        return session, problem

    # What a session asks of its host

    def note_change(self, session: Participant) -> None:
        self.changed[session] = None

    def record(self, session: Participant, direction: str, frame: bytes) -> None:
        self.changed[session] = None
        self._transcribed.append((session, direction, self.wall.utc_ns, self.clocks.now_ns, frame))
        if self.observers.see_frames:
            for observer in self.observers.of["frame"]:
                observer.frame(session, direction, frame)

    def edited(self, session: Participant, msg_type: str, frame: bytes) -> bytes:
        for observer in self.observers.of["sent"]:
            observer.sent(session, msg_type, frame)
        for editor in list(self.editors):
            frame = frame and editor.edited(session, msg_type, frame)
        return frame


@lru_cache(64)
def _unlisted(session_id: SessionId) -> SessionConfig:
    return SessionConfig.model_construct(client=session_id.client, exchange=session_id.exchange)


def _password_problem(options: SessionConfig, logon: Message) -> str:
    if options.password is None:
        return ""
    if tags.NewPassword in logon.fields or tags.EncryptedNewPassword in logon.fields:
        return "A Logon cannot change the password; change it in the exchange's configuration."
    # FIX 4.2 has no Password(554), so there it goes in RawData(96).
    given = logon.fields.get(tags.Password) or logon.fields.get(tags.RawData)
    if given is None:
        return "This session needs a password, in Password(554) or RawData(96)."
    expected = to_wire(options.password.get_secret_value())
    return "" if hmac.compare_digest(given.encode("latin-1"), expected.encode("latin-1")) else "The password is wrong."

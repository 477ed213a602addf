"""Who may log on, and what is known of each session."""

import hmac
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from crossgate.config import Config, SessionConfig
from crossgate.fix.dictionary.versions import begin_string_of
from crossgate.fix.formats import to_wire
from crossgate.fix.message import Message
from crossgate.fix.session import SessionId
from crossgate_engine.reference.calendar import SECOND_NS
from crossgate_engine.refusals import Refusal

MOST_SESSIONS = 10_000


class Ending(NamedTuple):
    """A connection that ended, or never got as far as logging on."""

    utc_ns: int
    peer: str
    claimed: SessionId | None
    reason: str


@dataclass
class Throttle:
    """Allows so many application messages in any one second of wall time."""

    rate: int
    _taken_ns: deque[int] = field(default_factory=deque)

    def objection(self, steady_ns: int) -> Refusal | None:
        while self._taken_ns and steady_ns - self._taken_ns[0] >= SECOND_NS:
            self._taken_ns.popleft()
        if len(self._taken_ns) >= self.rate:
            return Refusal("THROTTLED", f"This session may send {self.rate} messages a second; slow down.")
        self._taken_ns.append(steady_ns)
        return None


def options_for(config: Config, session_id: SessionId) -> SessionConfig | None:
    """With no sessions listed, any CompIDs may log on."""
    begin_string, client, exchange = session_id
    if not config.sessions:
        return SessionConfig.model_construct(client=client, exchange=exchange)
    fits = (each for each in config.sessions if (each.client, each.exchange) == (client, exchange))
    return next((each for each in fits if begin_string_of(each.version or begin_string) == begin_string), None)


def unlisted(session_id: SessionId) -> str:
    begin_string, client, exchange = session_id
    return f"No session from {client} to {exchange} on {begin_string} is configured; check the CompIDs."


def password_problem(options: SessionConfig, logon: Message) -> str:
    if options.password is None:
        return ""
    # FIX 4.2 has no Password(554), so there it goes in RawData(96).
    given = logon.fields.get(554) or logon.fields.get(96)
    if given is None:
        return "This session needs a password, in Password(554) or RawData(96)."
    expected = to_wire(options.password.get_secret_value())
    return "" if hmac.compare_digest(given.encode("latin-1"), expected.encode("latin-1")) else "The password is wrong."

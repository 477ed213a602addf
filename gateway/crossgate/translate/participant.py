"""A FIX session as the exchange knows it: whose it is, and what it may do."""

from typing import Protocol

from crossgate.config import Config, SessionConfig
from crossgate.fix.dictionary import Values
from crossgate.fix.message import Message, reply_route
from crossgate.fix.session import Host, Session, SessionId
from crossgate_engine.commands import Command
from crossgate_engine.engine import Engine
from crossgate_engine.events import Event
from crossgate_engine.refusals import Refusal

from .versions import VERSIONS

# BusinessRejectReason(380)
OTHER, UNKNOWN_ID, UNKNOWN_SECURITY, UNSUPPORTED_TYPE = 0, 1, 2, 3
_BUSINESS_IDS = (11, 548, 131, 262, 320, 324, 584, 568, 644)


class Participant(Session):
    def __init__(self, session_id: SessionId, name: str, host: Host, options: SessionConfig) -> None:
        super().__init__(session_id, name, host)
        self.options = options
        self.firm = options.firm or session_id.client
        self.version = VERSIONS[session_id.begin_string]
        self.is_drop_copy = options.role == "drop-copy"
        # A cache for requests.py: an order's symbol and echo, by the fields that they come from.
        self.descriptions: dict[tuple[str | None, ...], tuple[str | Refusal, str]] = {}

    def tell(self, msg_type: str, values: Values, route: str = "") -> None:
        self.send(msg_type, self.dictionary.render(msg_type, values), route)

    def answer(self, request: Message, msg_type: str, values: Values) -> None:
        self.tell(msg_type, values, reply_route(request.fields))

    def reject(self, request: Message, reason: int, refusal: Refusal) -> None:
        """A BusinessMessageReject, for a request whose own answer cannot say no."""
        fields = request.fields
        its_id = next((fields[tag] for tag in _BUSINESS_IDS if tag in fields), None)
        self.answer(request, "j", {45: int(fields[34]), 372: request.type, 379: its_id, 380: reason, 58: str(refusal)})

    def allowed(self, tag: int, value: str | None, otherwise: str | None = None) -> str | None:
        """`value`, if this session's version has it for the field."""
        return value if value is not None and self.dictionary.allows(tag, value) else otherwise


class Venue(Protocol):
    """What translation needs of the exchange around it."""

    config: Config
    engine: Engine
    now_ns: int
    participants: dict[str, Participant]  # by name, which is the engine's `owner`

    def submit(self, command: Command) -> list[Event]: ...

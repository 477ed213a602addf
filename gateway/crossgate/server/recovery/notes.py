"""What a journal record and a snapshot say of the clock, the sessions and the engine's output."""

import base64
import sys
from array import array
from bisect import bisect_left
from typing import Any

from crossgate.config import SessionConfig
from crossgate.fix.session import SessionId
from crossgate.translate.participant import Participant
from crossgate_engine.events import Event, Execution, OrderRefused

from .. import clients
from ..gateway import Gateway

_MODULUS = 2**61 - 1


def digest(so_far: int, events: list[Event]) -> int:
    """Sums up what clients were told of their orders, but not the wording, which a release may improve."""
    for event in events:
        if type(event) is Execution:
            told = event.exec_id + 1009 * event.order_id + 7919 * event.filled_lots + 104_729 * event.leaves_lots
            so_far = (so_far * 1_000_003 + told + 15_485_863 * (event.notional_ticks + event.last_ticks)) % _MODULUS
        elif type(event) is OrderRefused:
            so_far = (so_far * 1_000_003 + event.exec_id) % _MODULUS
    return so_far


def clock_note(gateway: Gateway) -> list[Any]:
    """Market time, wall time, and how fast the first was running."""
    return [gateway.now_ns, gateway.wall.utc_ns, *gateway.clock.ratio]


def session_note(gateway: Gateway, session: Participant, since: int) -> list[Any]:
    """A session's numbers, and the messages that it has stored from a position in the journal on."""
    kept = bisect_left(session.sent_positions, since)
    note = [session.name, *session.id, session.next_in, session.next_out, kept, _text(session.sent_positions[kept:])]
    more = {"dialect": session.dialect.name, "version": session.dictionary.version}
    hours = gateway.hours.note(session, whole=not since)
    return [*note, {**more, "hours": hours} if hours else more]


def restore_session(gateway: Gateway, note: list[Any]) -> None:
    name, begin_string, client, exchange, next_in, next_out, kept, positions, *more = note  # format 1 has no more
    session = gateway.participants.get(name)
    if session is None:
        session_id = SessionId(begin_string, client, exchange)
        # One that is no longer configured cannot log on, but its reports are kept for when it is again.
        options = clients.options_for(gateway.config, session_id) or SessionConfig.model_construct(client=client)
        session = gateway.participant(session_id, options, name)
    if more:
        session.dialect = gateway.dialects.restored(session.options, more[0]["version"], more[0]["dialect"])
    session.next_in, session.next_out = next_in, next_out
    session.sent_positions[kept:] = _numbers(positions)
    gateway.hours.restore(session, more[0].get("hours") if more else None)


def _text(numbers: "array[int]") -> str:
    """Base 64 of 8-byte little-endian integers, which is far quicker than a JSON list."""
    if sys.byteorder == "big":
        numbers.byteswap()
    return base64.b64encode(numbers).decode()


def _numbers(text: str) -> "array[int]":
    numbers = array("q", base64.b64decode(text))
    if sys.byteorder == "big":
        numbers.byteswap()
    return numbers

"""What a search finds a FIX message by."""

from collections.abc import Callable
from functools import cache

from crossgate.fix.decoding import decode
from crossgate.fix.formats import from_wire
from crossgate.server.gateway import Gateway
from crossgate.server.marks import Transcribed
from crossgate.translate.dialect import Dialect
from crossgate.translate.participant import Participant

from .search import Word, as_fields, has_all, missing, time_of_day, words_of


async def message_finder(gateway: Gateway, text: str) -> Callable[[int, Transcribed], bool]:
    sessions, marks = gateway.sessions.by_name.values(), gateway.sessions.marks
    dialects: dict[Participant, Dialect] = {each: each.dialect for each in sessions}
    words = await words_of(text, dialects.values())
    has_time = ":" in text

    @cache
    def left_for(session: Participant, direction: str) -> list[Word] | None:
        """Those that the session does not account for. None for one that is newer than the search."""
        names = {"session": from_wire(session.name), "firm": from_wire(session.firm), "direction": direction}
        return missing(words[dialects[session]], as_fields(names.items())) if session in dialects else None

    def fits(number: int, row: Transcribed) -> bool:
        session, direction, utc_ns, _, frame = row
        if (left := left_for(session, direction)) is None:
            return False
        noted = "\x01mark=not sent\x01" if marks.is_unsent(number, row) else "\x01"
        for mark in marks.of(number, frame):
            noted += f"mark={mark.effect} by fault\x01fault={mark.fault_id}\x01fault={mark.kind}\x01"
            noted += "mark=waiting\x01" if mark.is_waiting else ""
        noted += f"time={time_of_day(utc_ns)}\x01" if has_time else ""
        fields = frame.decode("latin-1")
        if not has_all(
            left, noted + (fields if frame.isascii() else "\x01".join(map(from_wire, fields.split("\x01"))))
        ):
            return False
        # The bytes are quick to search, but only what is shown counts, and that has no password in it.
        shown = decode(frame, using=session.dictionary).walk()
        return has_all(left, noted + as_fields((each.tag, each.value) for _, each in shown))

    return fits

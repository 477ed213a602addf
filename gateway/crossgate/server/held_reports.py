"""Carries the reports that a client has not got over a reset of its session's numbers."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from crossgate.fix import framing
from crossgate.fix.session import Session

from .receipts import Receipts, Spans, joined, without

if TYPE_CHECKING:
    from .gateway import Gateway

Note = dict[str, Any]
_POSS_RESEND = "97=Y\x01"


class HeldReports:
    """One session's `Keeper`: what its client has got, what it may have, and what is held for it."""

    def __init__(self, gateway: Gateway, session: Session, connection_ended: Callable[[], None]) -> None:
        self._gateway, self._session, self._connection_ended = gateway, session, connection_ended
        self.held: list[tuple[int, bool]] = []  # a position in the archive, and whether the client may have got it
        self.receipts: Receipts | None = None  # until the connection's last byte has been written
        self._got: Spans = []
        self._doubted: Spans = []  # written on earlier connections
        self._resent: Spans = []  # asked for on this connection
        self._live_from = 1  # this connection's first number
        self._held_changed = False

    def follow_connection(self) -> None:
        gateway, session, connection = self._gateway, self._session, self._session.connection
        assert connection is not None
        self._doubted, self._resent, self._live_from = self._in_doubt(), [], session.next_out
        receipts = Receipts(
            connection, gateway.transports[connection], gateway.wall, lambda *news: self._hear(receipts, *news)
        )
        self.receipts = gateway.transports[connection] = receipts
        # A client that lacks any of these will see the gap, and ask.
        for span in self._doubted:
            receipts.add(*span)
        self._got = joined(self._got + [span for span in self._not_got(1) if not session.stored(*span)])

    def _hear(self, receipts: Receipts, got: Spans, is_over: bool) -> None:
        gateway, session = self._gateway, self._session
        if receipts is not self.receipts:
            return
        self._got = joined(self._got + [(first, min(end, session.next_out)) for first, end in got])
        if is_over:
            self._doubted, self.receipts = joined(self._doubted + receipts.in_doubt), None
            self._connection_ended()
        # This turn has been stored already, so it takes another.
        gateway.active[session] = None
        gateway.wall_timers.at(gateway.wall.steady_ns, lambda: None)

    def _not_got(self, first: int) -> Spans:
        return without(joined([(first, self._session.next_out)]), self._got)

    def _in_doubt(self) -> Spans:
        """While a connection lasts, all that it has been given may be on its way."""
        given = [*self._resent, (self._live_from, self._session.next_out)] if self.receipts else []
        return without(joined(self._doubted + given), self._got)

    def resending(self, first: int, last: int) -> None:
        asked = [(first, last + 1)]
        self._doubted = joined(self._doubted + without(asked, without(asked, self._got)))
        self._got = without(self._got, asked)
        self._resent = joined(self._resent + asked)
        if self.receipts:
            self._doubted = joined(self._doubted + self.receipts.in_doubt)
            self.receipts.remove(first, last + 1)

    def forgetting(self, first: int) -> None:
        session, receipts = self._session, self.receipts
        if first >= session.next_out:
            return
        forgotten = [(first, session.next_out)]
        if receipts and receipts.connection is session.connection:  # the client is there, and in no doubt itself
            self._got = joined(self._got + receipts.in_doubt)
            receipts.remove(*forgotten[0])
        lacking = self._not_got(first)
        unwritten = without(lacking, self._in_doubt())
        for span in sorted(unwritten + without(lacking, unwritten)):
            self.held += [(position, span not in unwritten) for position in session.stored(*span)]
            self._held_changed = True
        self._doubted = without(self._in_doubt(), forgotten)
        self._got, self._resent = without(self._got, forgotten), without(self._resent, forgotten)
        self._live_from = min(first, self._live_from)
        if session.connection is None:
            self.receipts = None

    def deliver_held(self) -> None:
        gateway, held = self._gateway, self.held
        self.held, self._held_changed = [], self._held_changed or bool(held)
        witness, gateway.witness = gateway.witness, None  # a recording has each report from when it was made
        try:
            for position, may_have_got in held:
                self._send_again(gateway.archive.read(position), may_have_got)
        finally:
            gateway.witness = witness

    def _send_again(self, frame: bytes, may_have_got: bool) -> None:
        start, _, rest = framing.body_of(frame.decode("latin-1")).partition("\x0152=")
        msg_type, body = start[3 : start.index("\x01")], rest.partition("\x01")[2]
        if msg_type != "3":  # a Reject says nothing without the number that it refers to
            is_marked = f"\x01{_POSS_RESEND}" in rest
            self._session.send(msg_type, body, _POSS_RESEND if may_have_got and not is_marked else "")

    def note(self, whole: bool) -> Note:
        note: Note = {"got": self._got, "doubted": self._in_doubt()}
        if whole or self._held_changed:
            note["held"], self._held_changed = self.held, self._held_changed and whole
        return note

    def restore(self, note: Note) -> None:
        self._got, self._doubted = (list(map(tuple, note.get(key, ()))) for key in ("got", "doubted"))
        if "held" in note:
            self.held = list(map(tuple, note["held"]))

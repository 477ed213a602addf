"""One FIX session of a load run.

The driver has to be many times faster than what it measures. So it counts reports by searching a whole
read at once, and parses only the rare message that is something else. An exchange answers a session's
orders in the order sent, which is how an answer finds its sending time.
"""

from __future__ import annotations

import asyncio
import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import cast

import simplefix

from crossgate.fix import formats, framing, msg_types, tags
from crossgate.fix.dictionary.versions import FIX42, FIXT11

from . import patterns
from .plan import LoadError, Plan
from .tally import Tally

_NO_MATCH = b"6"  # SecurityResponseType(323)
_TRAILER_BYTES = len(b"\x0110=000\x01")
_ACCEPTED = re.compile(rb"\x01150=[045]\x01")  # ExecType(150): new, cancelled or replaced
_FILL = re.compile(rb"\x01150=[12F]\x01")
_OTHER_TYPE = re.compile(rb"\x0135=(?![89R]\x01)")  # than an answer about an order, or someone's RFQ
_PROBLEMS = {
    msg_types.ResendRequest: "The exchange missed a message and asked for it again, which a load run does not serve",
    msg_types.Reject: "The exchange rejected a message",
    msg_types.BusinessMessageReject: "The exchange rejected a message",
    msg_types.Logout: "The exchange ended the session",
}


class LoadSession(asyncio.Protocol):
    """Sends orders in batches, and times their answers."""

    def __init__(self, plan: Plan, client: str, tally: Tally, fail: Callable[[LoadError], None]) -> None:
        self._plan, self._client, self._tally, self._fail = plan, client, tally, fail
        self._comp_ids = f"49={formats.to_wire(client)}\x0156={formats.to_wire(plan.exchange)}\x01"
        self._requests: Iterator[patterns.Request] = iter(())
        self._defined: list[str] = []  # symbols
        self._next_number, self._unread = 1, b""
        self._batches: deque[list[int]] = deque()  # of unanswered orders: how many, and when they were sent
        self._awaited: tuple[str, asyncio.Future[simplefix.FixMessage]] | None = None
        self.sent = self.in_flight = 0
        self.heard_ns = time.monotonic_ns()
        self._on_answer: Callable[[], None] = lambda: None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def connection_lost(self, error: Exception | None) -> None:
        hint = "; check the port, and whether it needs TLS" if self._next_number <= 2 else ""
        self._fail(LoadError(f"{self._client}: The exchange closed the connection{hint}."))

    def hang_up(self) -> None:
        self._fail = lambda _: None
        self._transport.abort()

    @property
    def is_waiting(self) -> bool:
        return bool(self.in_flight or self._awaited)

    async def log_on(self) -> None:
        plan, password = self._plan, formats.to_wire(self._plan.password)
        body = "98=0\x01108=0\x01141=Y\x01"
        if password:
            body += f"95={len(password)}\x0196={password}\x01" if plan.begin_string == FIX42 else f"554={password}\x01"
        if plan.begin_string == FIXT11:
            body += f"1137={plan.application_id}\x01"
        await self._ask(msg_types.Logon, body, msg_types.Logon)

    async def futures(self, root: str) -> list[str]:
        self._send(msg_types.SecurityDefinitionRequest, f"320=LOAD\x01321=3\x0155={root}\x01167=FUT\x01")
        await self.catch_up()
        if not self._defined:
            raise LoadError(f"The exchange lists no {root} future; give a symbol and a price.")
        return self._defined

    def start(self, symbols: list[str], on_answer: Callable[[], None]) -> None:
        id_prefix = f"{time.time_ns() // 1_000_000 % 16**8:x}-"  # a ClOrdID is good once a day
        self._requests = patterns.requests(self._plan, symbols, id_prefix, seed=self._client)
        self._on_answer = on_answer

    async def catch_up(self) -> None:
        """Returns once all that the exchange has queued so far has been read."""
        await self._ask(msg_types.TestRequest, "112=LOAD\x01", msg_types.Heartbeat)

    async def log_out(self) -> None:
        await self._ask(msg_types.Logout, "", msg_types.Logout)

    def _ask(self, msg_type: str, body: str, answer_type: str) -> asyncio.Future[simplefix.FixMessage]:
        self._awaited = answer_type, asyncio.get_running_loop().create_future()
        self.heard_ns = time.monotonic_ns()
        self._send(msg_type, body)
        return self._awaited[1]

    def _send(self, msg_type: str, body: str) -> None:
        header = f"35={msg_type}\x01{self._comp_ids}34={self._next_number}\x0152={formats.timestamp(time.time_ns())}"
        self._next_number += 1
        self._write(framing.encode(self._plan.begin_string, f"{header}\x01{body}"))

    def _write(self, data: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(data)

    def send_orders(self, count: int) -> None:
        now, encode = formats.timestamp(time.time_ns()), framing.encoder(self._plan.begin_string)
        start, middle, end = f"\x01{self._comp_ids}34=", f"\x0152={now}\x01", f"60={now}\x01"
        data = b"".join(
            [
                encode(f"35={msg_type}{start}{number}{middle}{fields}{end}")
                for number, (msg_type, fields) in enumerate(islice(self._requests, count), self._next_number)
            ]
        )
        sent_ns = time.monotonic_ns()
        self._write(data)
        self._batches.append([count, sent_ns])
        if not self.in_flight:
            self.heard_ns = sent_ns
        self._next_number += count
        self.sent += count
        self.in_flight += count

    def data_received(self, data: bytes) -> None:
        now_ns, data = time.monotonic_ns(), self._unread + data
        last = data.rfind(b"\x0110=", 0, max(0, len(data) - len(b"000\x01")))
        end = last + _TRAILER_BYTES if last >= 0 else 0
        frames, self._unread = data[:end], data[end:]
        if not b"8=FIX".startswith(data[:5]) or len(self._unread) > framing.LONGEST_FRAME:
            return self._fail(LoadError(f"The answer is not FIX; check the port. It starts {data[:20]!r}."))
        self._tally.reports += frames.count(b"\x0135=8\x01")
        self._tally.fills += len(_FILL.findall(frames))
        refused, changes_refused = frames.count(b"\x01150=8\x01"), frames.count(b"\x0135=9\x01")
        self._tally.changes_refused += changes_refused
        if refused:
            self._note_refusals(refused, _around(frames, frames.index(b"\x01150=8\x01")))
        for found in _OTHER_TYPE.finditer(frames):
            self._read(_around(frames, found.start()))
        accepted = len(_ACCEPTED.findall(frames)) if self._plan.pattern == "desk" else frames.count(b"\x01150=0\x01")
        if answered := min(self.in_flight, refused + changes_refused + accepted):
            self._note_answers(answered, now_ns)
            self._on_answer()

    def _note_refusals(self, count: int, first: simplefix.FixMessage) -> None:
        self._tally.refused += count
        self._tally.first_refusal = self._tally.first_refusal or _text(first, tags.Text)

    def _note_answers(self, count: int, now_ns: int) -> None:
        self.in_flight, self.heard_ns = self.in_flight - count, now_ns
        while count:
            batch = self._batches[0]
            share = min(count, batch[0])
            self._tally.answered(share, now_ns - batch[1])
            batch[0] -= share
            count -= share
            if not batch[0]:
                self._batches.popleft()

    def _read(self, message: simplefix.FixMessage) -> None:
        msg_type = _text(message, tags.MsgType)
        if self._awaited and msg_type == self._awaited[0]:
            if not self._awaited[1].cancelled():
                self._awaited[1].set_result(message)
            self._awaited = None
            if msg_type == msg_types.Logout:
                self.hang_up()
        elif msg_type == msg_types.SecurityDefinition and message.get(tags.SecurityResponseType) != _NO_MATCH:
            self._defined.append(_text(message, tags.Symbol))
        elif msg_type == msg_types.TestRequest:
            self._send(msg_types.Heartbeat, f"112={formats.to_wire(_text(message, tags.TestReqID))}\x01")
        elif msg_type in _PROBLEMS:
            why = f": {_text(message, tags.Text)}" if message.get(tags.Text) else "."
            self._fail(LoadError(f"{self._client}: {_PROBLEMS[msg_type]}{why}"))


def _around(frames: bytes, position: int) -> simplefix.FixMessage:
    """The message that a position is in."""
    start = frames.rfind(b"\x0110=", 0, position)
    parser = simplefix.FixParser()
    parser.append_buffer(
        frames[start + _TRAILER_BYTES if start >= 0 else 0 : frames.find(b"\x0110=", position) + _TRAILER_BYTES]
    )
    try:
        return parser.get_message() or simplefix.FixMessage()
    except simplefix.errors.ParsingError:  # FIX ignores what is garbled
        return simplefix.FixMessage()


def _text(message: simplefix.FixMessage, tag: int) -> str:
    return formats.from_wire((message.get(tag) or b"").decode("latin-1"))

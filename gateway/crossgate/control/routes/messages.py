"""The journal of FIX messages."""

import asyncio
import contextlib
from collections.abc import Reversible
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field

from crossgate.fix import msg_types, tags
from crossgate.fix.decoding import DecodedField, decode
from crossgate.fix.formats import from_wire
from crossgate.server.gateway import Gateway
from crossgate.server.marks import Effect, Transcribed
from crossgate.server.observers import AfterEachTurn
from crossgate.server.patterns import MsgType, Pattern, SessionName, tag_of, type_of, whole_number
from crossgate_engine.reference.calendar import time_text

from ..access import LiveGateway, Numbered, ThisCall, check_running, owner_named
from ..errors import ApiError
from ..message_search import message_finder
from ..requests import Page, Paging
from ..routing import Query, Router
from ..search import SearchText, rows_found

router = Router(prefix="/v1", tags=["messages"])
Direction = Annotated[Literal["in", "out"], Field(description="`in` is from the client.")]
_LOOK_UP_S = 0.25  # how soon a wait notices that the exchange is shutting down, or its caller has gone


class FaultMark(BaseModel):
    """What a fault did to a message."""

    fault_id: str
    kind: str = Field(description="The fault's.")
    effect: Effect
    waiting: bool = Field(description="The fault is still keeping it back, or some of it.")


class Message(BaseModel):
    """A FIX message that the exchange received or sent, decoded."""

    number: int = Field(description="Its place in the journal of all sessions; never used twice.")
    session: str
    direction: Direction
    time: str = Field(description="Market time.")
    wall_time: str
    type: str
    name: str
    text: str = Field(description="The whole message, with | for SOH and any password hidden.")
    fields: list[DecodedField]
    dialect: str = Field(description="Its session's, which gives the names.")
    application_version: str
    sequence_number: int | None = Field(description="MsgSeqNum(34). Null if it has none that can be read.")
    poss_dup: bool = Field(description="It has PossDupFlag(43)=Y, as a resend does.")
    poss_resend: bool = Field(description="It has PossResend(97)=Y.")
    gap_fill: bool = Field(description="It is a SequenceReset that stands for messages which are not resent.")
    order_id: str | None = Field(description="Its OrderID(37) as the API has it, if the exchange gave that out.")
    unsent: bool = Field(description="Its client was not logged on, so it was only numbered, for a resend.")
    faults: list[FaultMark]


def _field_and_value(text: str) -> str:
    name, equals, value = text.partition("=")
    if not equals or "\x01" in value:
        raise ValueError("must be a tag or a name with its value, as in 11=A1 or ClOrdID=A1")
    return f"{tag_of(name)}={value}"


class MessageFilter(Paging):
    session: SessionName | None = None
    direction: Direction | None = None
    type: list[MsgType] = Field(
        default=[], fail_fast=True, description="A MsgType or its name. Repeat it for any of several."
    )
    field: list[Annotated[str, Field(max_length=1000), AfterValidator(_field_and_value)]] = Field(
        default=[],
        max_length=50,
        fail_fast=True,
        description="As in `11=A1` or `ClOrdID=A1`. Repeat it for all of several.",
    )
    text: str = Field(default="", max_length=1000, description="Anywhere in the message, in any letter case.")
    search: SearchText = ""
    heartbeats: bool = Field(default=True, description="False leaves out Heartbeats and TestRequests.")


class Messages(Page):
    messages: list[Message]
    first: int = Field(description="The oldest number that the journal still has; above `last` if it is empty.")
    last: int = Field(description="The newest number in the journal, to give as `after` for what comes later.")


class Wait(Pattern):
    """Which message to wait for, and for how long."""

    session: SessionName | None = None
    direction: Direction | None = None
    after: int = Field(default=0, strict=True, ge=0, description="By default one that has already come will do.")
    timeout_seconds: float = Field(default=5, strict=True, ge=0, le=300)


@router.get("/messages")
async def list_messages(gateway: LiveGateway, wanted: Annotated[MessageFilter, Query()]) -> Messages:
    """The most recent FIX messages, oldest first, decoded with names and groups."""
    owner = owner_named(gateway, wanted.session) if wanted.session else None
    fields = [f"\x01{each}\x01".encode() for each in wanted.field]
    text, types = wanted.text.encode().lower(), set(wanted.type)

    def fits(numbered: tuple[int, Transcribed]) -> bool:
        session, direction, _, _, frame = numbered[1]
        return (
            owner in (None, session.name)
            and wanted.direction in (None, direction)
            and (not types or type_of(frame) in types)
            and (wanted.heartbeats or type_of(frame) not in (msg_types.Heartbeat, msg_types.TestRequest))
            and (not fields or all(map(frame.__contains__, fields)))
            and (not text or text in frame.lower().replace(b"\x01", b"|"))
        )

    transcript = gateway.sessions.transcript
    last = transcript.last
    among: Reversible[tuple[int, Transcribed]] = Numbered(transcript)
    if wanted.search:
        finds = await message_finder(gateway, wanted.search)
        among = await rows_found(wanted, transcript, lambda each: each[0] <= last and fits(each) and finds(*each))
    page, after = wanted.page(among, lambda each: each[0], fits, lambda each: len(each[1][4]))
    first = transcript.first
    # Decoding a full page is slow enough to make a cross late, so the exchange goes on meanwhile.
    messages = await asyncio.to_thread(lambda: [_message(gateway, *each) for each in page])
    return Messages(messages=messages, next=after, first=first, last=last)


@router.post("/messages/wait")
async def wait_for_message(gateway: LiveGateway, call: ThisCall, wanted: Wait) -> Message:
    """Answers with the first message that fits, as soon as there is one.

    If none comes in time, the answer is 404 `NO_MATCH`, which says how the nearest one differs.
    """
    loop, news, seen = asyncio.get_running_loop(), asyncio.Event(), wanted.after
    deadline = loop.time() + wanted.timeout_seconds
    gateway.observers.add(waker := AfterEachTurn(news.set))
    try:
        while True:
            check_running(gateway)
            for number, row in _candidates(gateway, wanted, seen):
                if wanted.fits(row[4]):
                    return _message(gateway, number, row)
            seen = max(seen, gateway.sessions.transcript.last)
            news.clear()
            if call.stop.is_set():
                raise ApiError(503, "STOPPED", "The exchange is shutting down.")
            if loop.time() >= deadline or await call.is_disconnected():
                raise ApiError(404, "NO_MATCH", _nearest_miss(gateway, wanted))
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(news.wait(), min(_LOOK_UP_S, deadline - loop.time()))
    finally:
        gateway.observers.remove(waker)


def _candidates(gateway: Gateway, wanted: Wait, after: int) -> list[tuple[int, Transcribed]]:
    owner = owner_named(gateway, wanted.session) if wanted.session else None
    return [
        (number, row)
        for number, row in gateway.sessions.transcript.after(after)
        if owner in (None, row[0].name) and wanted.direction in (None, row[1])
    ]


def _nearest_miss(gateway: Gateway, wanted: Wait) -> str:
    def distance(numbered: tuple[int, Transcribed]) -> tuple[bool, int]:
        misses = wanted.misses(numbered[1][4])
        return tags.MsgType in misses, len(misses)

    failure = f"No such message came within {wanted.timeout_seconds:g} s"
    nearest = min(reversed(_candidates(gateway, wanted, wanted.after)), key=distance, default=None)
    if nearest is None:
        return f"{failure}, nor any other in that session and direction."
    number, (session, _, _, _, frame) = nearest
    message, values = decode(frame, using=session.dictionary), {str(tags.MsgType): wanted.type} | wanted.fields
    differences = [
        f"{session.dictionary.name(tag)} is {message.get(tag, 'missing')}, not {values[str(tag)]}"
        for tag in wanted.misses(frame)
    ]
    return f"{failure}. The nearest is number {number}, where {' and '.join(differences)}: {message.text}"


def _message(gateway: Gateway, number: int, row: Transcribed) -> Message:
    session, direction, utc_ns, market_ns, frame = row
    marks = gateway.sessions.marks.of(number, frame)
    decoded = decode(next((each.written for each in marks if each.written), frame), using=session.dictionary)
    order_id = whole_number(session.dialect.ours({tags.OrderID: decoded.get(tags.OrderID)})[tags.OrderID])
    faults = [
        FaultMark(fault_id=str(each.fault_id), kind=each.kind, effect=each.effect, waiting=each.is_waiting)
        for each in marks
    ]
    return Message(
        number=number,
        session=from_wire(session.name),
        dialect=session.dialect.name,
        application_version=session.dictionary.version,
        direction="in" if direction == "in" else "out",
        time=time_text(market_ns),
        wall_time=time_text(utc_ns),
        type=decoded.type,
        name=decoded.name,
        text=decoded.text,
        fields=decoded.fields,
        sequence_number=whole_number(decoded.get(tags.MsgSeqNum)) or None,
        poss_dup=decoded.get(tags.PossDupFlag) == "Y",
        poss_resend=decoded.get(tags.PossResend) == "Y",
        gap_fill=decoded.type == msg_types.SequenceReset and decoded.get(tags.GapFillFlag) == "Y",
        order_id=str(order_id) if 0 < order_id < gateway.engine.next_order_id else None,
        unsent=gateway.sessions.marks.is_unsent(number, row),
        faults=faults,
    )

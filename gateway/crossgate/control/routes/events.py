"""Everything that happens in the markets, as pages or as a stream."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Reversible
from typing import Annotated

from fastapi import Header
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from crossgate.server.gateway import Gateway
from crossgate_engine import events as engine_events
from crossgate_engine.reference.calendar import time_text

from ..access import LiveGateway, Numbered, ThisCall
from ..narration import Event, EventType, event_type, narrate
from ..order_search import event_finder
from ..requests import Body, Page, Paging
from ..routing import Query, Router
from ..search import SearchText, rows_found

router = Router(prefix="/v1", tags=["events"])
# A stream looks for news on its own timer and takes only so much, so its cost does not grow with the load.
_BATCH_EVERY_S = 0.1
_MOST_IN_BATCH = 100
_IDLE_LOOKS = 10


class EventFilter(Paging):
    type: list[EventType] = Field(default=[], description="Repeat it for any of several.")
    search: SearchText = ""


class Events(Page):
    events: list[Event]
    last: int = Field(description="The newest number, to give as `after` for what comes later.")


class StreamQuery(Body):
    after: int | None = Field(default=None, ge=0, description="Default: only what happens from now on.")


class Batch(BaseModel):
    """The data of one server-sent event: what has happened since the batch before."""

    events: list[Event]
    skipped: int = Field(description="How many came before these and were left out; `GET /v1/events` has them.")
    last: int = Field(description="The newest event's number.")
    last_message: int = Field(description="The newest FIX message's number.")
    now: str
    run_id: str
    was_reset: bool = Field(description="The exchange was reset since the batch before.")
    resets: int = Field(description="How many times this process has been reset.")


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/events")
async def list_events(gateway: LiveGateway, wanted: Annotated[EventFilter, Query()]) -> Events:
    """The most recent events, oldest first. This is the operator's view, with every firm named."""

    def fits(numbered: tuple[int, engine_events.Event]) -> bool:
        return not wanted.type or event_type(numbered[1]) in wanted.type

    history = gateway.pipeline.events
    last = history.last
    among: Reversible[tuple[int, engine_events.Event]] = Numbered(history)
    if wanted.search:
        finds = await event_finder(gateway, wanted.search)
        among = await rows_found(wanted, history, lambda each: each[0] <= last and fits(each) and finds(*each))
    page, after = wanted.page(among, lambda numbered: numbered[0], fits)
    return Events(events=[narrate(*each) for each in page], next=after, last=last)


@router.get("/events/stream", response_class=EventStream, responses={200: {"model": Batch}})
async def stream_events(
    gateway: LiveGateway,
    call: ThisCall,
    wanted: Annotated[StreamQuery, Query()],
    last_event_id: Annotated[int | None, Header(ge=0)] = None,
) -> EventStream:
    """Server-sent events. The data of each is one batch: the first comes at once, then one to ten a second.

    A batch holds the newest 100 events at most, so under load the stream skips ahead and says how far.
    """
    after = next(each for each in (last_event_id, wanted.after, gateway.pipeline.events.last) if each is not None)
    batches = _batches(gateway, min(after, gateway.pipeline.events.last), call.run_id, call.stop)
    return EventStream(batches, headers={"Cache-Control": "no-store", "X-Accel-Buffering": "no"})


async def _batches(gateway: Gateway, seen: int, run_id: str, stop: asyncio.Event) -> AsyncIterator[str]:
    resets, shown, idle = gateway.resets, None, 0
    while not stop.is_set() and not gateway.failure:
        last, was_reset = gateway.pipeline.events.last, gateway.resets != resets
        state = (
            last,
            gateway.sessions.transcript.last,
            len(gateway.connections.transports),
            gateway.clocks.market.stands_still and gateway.now_ns,
        )
        idle += 1
        if state != shown or was_reset or idle >= _IDLE_LOOKS:
            events = [narrate(*each) for each in gateway.pipeline.events.after(max(seen, last - _MOST_IN_BATCH))]
            batch = Batch(
                events=events,
                skipped=last - seen - len(events),
                last=last,
                last_message=gateway.sessions.transcript.last,
                now=time_text(gateway.clocks.market.read(time.monotonic_ns())),
                run_id=run_id,
                was_reset=was_reset,
                resets=gateway.resets,
            )
            resets, shown, idle, seen = gateway.resets, state, 0, last
            yield f"id: {last}\ndata: {batch.model_dump_json()}\n\n"
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(stop.wait(), _BATCH_EVERY_S)

"""Health, reset and market time."""

from decimal import Decimal
from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from crossgate.config.values import MarketTime, instant_ns
from crossgate_engine.calendar import LATEST_NS, SECOND_NS, time_text

from ..access import Exchange
from ..errors import ApiError

router = APIRouter(prefix="/v1", tags=["exchange"])


class Reset(BaseModel):
    model_config = ConfigDict(extra="forbid")
    scope: Literal["markets", "all"] = "markets"


class Advance(BaseModel):
    model_config = ConfigDict(extra="forbid")
    seconds: Decimal | None = Field(None, ge=0, le=10**10)
    to: MarketTime | None = None


class Clock(BaseModel):
    now: str


@router.get("/health")
async def health(gateway: Exchange) -> dict[str, str]:
    return {"status": "ok"}


@router.post("/reset")
async def reset(gateway: Exchange, body: Reset | None = None) -> Clock:
    with gateway.turn():
        gateway.reset(everything=body is not None and body.scope == "all")
    return Clock(now=time_text(gateway.now_ns))


@router.get("/clock")
async def clock(gateway: Exchange) -> Clock:
    return Clock(now=time_text(gateway.now_ns))


@router.post("/clock/advance")
async def advance(gateway: Exchange, body: Advance) -> Clock:
    if (body.seconds is None) == (body.to is None):
        raise ApiError(422, "BAD_REQUEST", "Give either seconds or to.")
    with gateway.turn():
        target_ns = instant_ns(body.to) if body.to else gateway.now_ns + round((body.seconds or 0) * SECOND_NS)
        if not gateway.now_ns <= target_ns < LATEST_NS:
            raise ApiError(
                422, "BAD_TIME", f"Market time is {time_text(gateway.now_ns)}; it moves only forwards, up to 2090."
            )
        gateway.advance_to(target_ns)
    return Clock(now=time_text(gateway.now_ns))

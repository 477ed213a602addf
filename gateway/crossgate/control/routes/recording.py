"""The run so far, as a file for `crossgate replay`."""

from fastapi import APIRouter, Response

from crossgate.server.recording.recorder import Recorder

from ..access import Exchange
from ..errors import ApiError

router = APIRouter(prefix="/v1", tags=["exchange"])


class JsonLines(Response):
    media_type = "application/jsonl"


@router.post("/recording", status_code=204)
async def start_recording(gateway: Exchange) -> None:
    """Resets everything, connections included, and records from then on. If it is recording, it only resets."""
    with gateway.turn():
        if gateway.witness is None:
            Recorder(gateway)
        gateway.reset(everything=True)


@router.get("/recording", response_class=JsonLines, responses={409: {"description": "Nothing is being recorded."}})
async def recording(gateway: Exchange) -> JsonLines:
    """The run so far, as a file for `crossgate replay`."""
    if not isinstance(gateway.witness, Recorder):
        text = "Nothing is being recorded; serve with --record FILE, or POST /v1/recording to reset and start."
        raise ApiError(409, "NOT_RECORDING", text)
    if gateway.witness.failure:
        raise ApiError(409, "NOT_RECORDING", gateway.witness.failure)
    return JsonLines(gateway.witness.so_far())

"""The run so far, as a file for `crossgate replay`."""

from fastapi import Response

from ..access import LiveEmulator
from ..errors import ApiError
from ..routing import Router

router = Router(prefix="/v1", tags=["exchange"])


class JsonLines(Response):
    media_type = "application/jsonl"


@router.post("/recording", status_code=204)
async def start_recording(emulator: LiveEmulator) -> None:
    """Resets everything, connections included, and records from then on. If it is recording, it only resets."""
    with emulator.gateway.turn():
        emulator.record()
        emulator.gateway.reset(everything=True)


@router.get("/recording", response_class=JsonLines, responses={409: {"description": "Nothing is being recorded."}})
async def recording(emulator: LiveEmulator) -> JsonLines:
    """The run so far, as a file for `crossgate replay`."""
    if emulator.recorder is None:
        text = "Nothing is being recorded; serve with --record FILE, or POST /v1/recording to reset and start."
        raise ApiError(409, "NOT_RECORDING", text)
    if emulator.recorder.failure:
        raise ApiError(409, "NOT_RECORDING", emulator.recorder.failure)
    return JsonLines(emulator.recorder.so_far())

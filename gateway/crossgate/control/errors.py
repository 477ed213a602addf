"""Every failed call gets a code and a sentence."""

import json

from crossgate.fix.archive import DamagedFrame
from crossgate.fix.formats import from_wire
from crossgate.server.ports import NoSuchPort
from crossgate_engine.refusals import Refusal

# 409 is for a sound request that the exchange's state stands in the way of. Any other refusal is 422.
_CONFLICTS = ("TOO_LATE", "CROSS_LOCKED", "MARKET_CLOSED", "KILL_SWITCH", "INTERVAL_LIMIT", "NO_CANCELLATION_RANGE")
_STATUS = {"UNKNOWN_ORDER": 404, "UNKNOWN_TRADE": 404} | dict.fromkeys(_CONFLICTS, 409)


class ApiError(Exception):
    """Raised anywhere in a call, it becomes the answer."""

    def __init__(self, status: int, code: str, message: str) -> None:
        self.status, self.code, self.message = status, code, message

    @staticmethod
    def of(refusal: Refusal) -> "ApiError":
        return ApiError(_STATUS.get(refusal.code, 422), refusal.code, from_wire(str(refusal).partition(": ")[2]))

    @staticmethod
    def for_error(error: Exception) -> "ApiError":
        """For one of `REFUSALS`."""
        if isinstance(error, ApiError):
            return error
        status, code = (500, "DAMAGED") if isinstance(error, DamagedFrame) else (404, "UNKNOWN_PORT")
        return ApiError(status, code, str(error))

    def body(self) -> bytes:
        answer = {"code": self.code, "message": self.message}
        return json.dumps(answer, ensure_ascii=False, separators=(",", ":")).encode(errors="replace")


REFUSALS = ApiError, DamagedFrame, NoSuchPort  # what a route may raise to refuse its call

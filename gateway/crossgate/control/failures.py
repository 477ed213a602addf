"""Has FastAPI answer every failed call as an ApiError, its own refusals too."""

from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from .errors import REFUSALS, ApiError

_MOST_PROBLEMS = 20


class Error(BaseModel):
    """Why a call was refused."""

    code: str = Field(description="Stable, for programs.", examples=["OFF_TICK"])
    message: str = Field(description="What to change.")


RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Error, "description": "The call was refused."},
    503: {"model": Error, "description": "The exchange has stopped trading, or is shutting down."},
}


def response(error: ApiError) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if error.status == 401 else None
    return Response(error.body(), error.status, headers, "application/json")


def install(app: FastAPI) -> None:
    async def refused(_: Request, error: Exception) -> Response:
        return response(ApiError.for_error(error))

    for kind in REFUSALS:
        app.add_exception_handler(kind, refused)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        return response(ApiError(422, "BAD_REQUEST", "; ".join(map(_describe, error.errors()[:_MOST_PROBLEMS]))))

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        code = HTTPStatus(error.status_code).name
        answer = response(ApiError(error.status_code, code, f"{request.method} {request.url.path}: {error.detail}"))
        answer.headers.update(error.headers or {})
        return answer


def _describe(problem: dict[str, Any]) -> str:
    if problem["type"] == "json_invalid":
        return f"body: is not JSON: {problem['ctx']['error']} at character {problem['loc'][-1]}"
    if problem["type"].startswith("union_tag"):
        kinds = problem["ctx"].get("expected_tags")
        return f"kind: must be one of {kinds}" if kinds else "kind: is missing"
    place = ".".join(str(part)[:60] for part in problem["loc"][1:] or problem["loc"] if part != "[key]")
    words = {"missing": "is missing", "extra_forbidden": "is not a known field"}.get(problem["type"], problem["msg"])
    return f"{place}: {words[:400].removeprefix('Value error, ').replace('Input should', 'must')}"

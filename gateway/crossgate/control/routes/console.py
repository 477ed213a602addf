"""The console's static files. They hold no data, so they need no token."""

from pathlib import Path

from fastapi.responses import Response

from ..errors import ApiError
from ..routing import Router

router = Router(include_in_schema=False)

_FOLDER = Path(__file__).parent.parent / "console"
# Python's own table of types comes from the host, where a script can be listed as plain text.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_FILES = {path.relative_to(_FOLDER).as_posix(): path for path in _FOLDER.rglob("*") if path.suffix in _TYPES}
# The page shows what FIX clients wrote, so the browser is told to run our files and nothing else.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


@router.get("/")
async def page() -> Response:
    return await file("index.html")


@router.get("/console/{name:path}")
async def file(name: str) -> Response:
    if name not in _FILES:
        raise ApiError(404, "NOT_FOUND", "The console has no such file; its page is at /.")
    return Response(_FILES[name].read_bytes(), media_type=_TYPES[_FILES[name].suffix], headers=_HEADERS)

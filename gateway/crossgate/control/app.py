"""Puts the control API together."""

import asyncio
import contextlib
import secrets
from collections.abc import Iterator

import uvicorn
from fastapi import FastAPI

from crossgate import __version__
from crossgate.server.server import Server

from . import endpoints, failures
from .guard import Guard
from .requests import LONGEST_BODY

_ROUTERS = endpoints.routers()  # made here, off the event loop, with the import of FastAPI itself
_DESCRIPTION = (
    "Prices are decimal strings, quantities are whole lots, and times are ISO 8601 in UTC. A call returns once the "
    "FIX messages that it causes are queued for sending. If the exchange has a token, send it as "
    "`Authorization: Bearer TOKEN`."
)


def make_app(server: Server, token: str | None, stop: asyncio.Event) -> FastAPI:
    """`stop` is set at shutdown; a handler that waits or streams must end when it is."""
    app = FastAPI(
        title="crossgate control API",
        description=_DESCRIPTION,
        version=__version__,
        docs_url=None,  # FastAPI's own pages come from a CDN
        redoc_url=None,
        responses=failures.RESPONSES,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.server, app.state.stop, app.state.run_id = server, stop, secrets.token_hex(8)
    failures.install(app)
    for router in _ROUTERS:
        app.include_router(router)
    app.add_middleware(Guard, token=token)
    return app


class _Uvicorn(uvicorn.Server):
    """A server that leaves signals alone."""

    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are the command's to handle."""
        yield


async def serve(server: Server, token: str | None, stop: asyncio.Event) -> None:
    if stop.is_set():
        return
    app = make_app(server, token, stop)
    options = uvicorn.Config(
        app,
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        timeout_graceful_shutdown=2,
        h11_max_incomplete_event_size=LONGEST_BODY,  # the default is too short for the longest valid filter
    )
    http = _Uvicorn(options)
    serving = asyncio.create_task(http.serve([server.http_socket.dup()]))
    await asyncio.wait([serving, stopped := asyncio.create_task(stop.wait())], return_when=asyncio.FIRST_COMPLETED)
    stopped.cancel()
    http.should_exit = True
    await serving

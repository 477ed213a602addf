"""Serves the control API beside a running exchange, on the same loop."""

import asyncio
import contextlib
import importlib
import ipaddress
import secrets
from collections.abc import AsyncIterator

from crossgate.config.schema import ServerConfig
from crossgate.server.server import Server


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def token_for(config: ServerConfig) -> str | None:
    """Beyond loopback the API always needs a token, so one is made if none was given."""
    if config.token:
        return config.token.get_secret_value()
    return None if is_loopback(config.host) else secrets.token_urlsafe(24)


async def serve(server: Server, token: str | None, stop: asyncio.Event) -> None:
    app = await asyncio.to_thread(importlib.import_module, "crossgate.control.app")
    await app.serve(server, token, stop)


@contextlib.asynccontextmanager
async def control_api(server: Server, token: str | None) -> AsyncIterator[None]:
    """Importing FastAPI takes longer than all the rest of start-up, so FIX does not wait for it.

    The port is listening already, and early requests wait in its queue.
    """
    stop = asyncio.Event()
    task = asyncio.create_task(serve(server, token, stop))
    task.add_done_callback(lambda _: server.stopping.set())
    try:
        yield
    finally:
        stop.set()
        await task

"""Answers a call from this process by way of FastAPI, with no socket."""

import asyncio
from typing import Any
from urllib.parse import unquote

from fastapi import FastAPI
from starlette.datastructures import State

from .app import make_app
from .routing import Call

_idle_apps: list[FastAPI] = []  # an application's first call takes 40 ms, so they are used again


async def answer(call: Call, method: str, target: str, body: bytes) -> tuple[int, bytes]:
    """The status and the answer."""
    path, _, query = target.partition("?")
    headers = [(b"host", b"localhost"), (b"content-type", b"application/json")]
    scope = {"type": "http", "method": method, "path": unquote(path), "query_string": query.encode()}
    unread, sent = asyncio.Queue[Any](), list[Any]()
    unread.put_nowait({"type": "http.request", "body": body})

    async def send(message: Any) -> None:
        sent.append(message)

    try:
        app = _idle_apps.pop()
    except IndexError:
        app = make_app(call.server, None, call.stop)
    app.state = State({"server": call.server, "stop": call.stop, "run_id": call.run_id})
    await app(scope | {"headers": headers}, unread.get, send)
    app.state = State()
    _idle_apps.append(app)
    return sent[0]["status"], b"".join(each.get("body", b"") for each in sent[1:])

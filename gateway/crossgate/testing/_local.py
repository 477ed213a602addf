"""An exchange on a thread of this process.

It has its own event loop, so a test may block, or run any loop it likes. Calls go straight to the control
API's routes, and the HTTP server starts only if someone connects to it: starting and stopping one
would take far longer than a test.
"""

import asyncio
import contextlib
import os
import secrets
import threading
from collections.abc import Coroutine, Mapping
from concurrent.futures import Future
from datetime import datetime
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TypeVar

from crossgate.config import Config, load, parse
from crossgate.control import direct, service
from crossgate.control.routing import Call
from crossgate.server.server import Server, run

from ._api import CALL_TIMEOUT_S, Api
from ._fields import moment
from ._log import Tail

T = TypeVar("T")
# What would tie one test's exchange to another's, if it came from a file that `crossgate serve` also uses.
_OWN: dict[str, Any] = {"host": "127.0.0.1", "fix_port": 0, "http_port": 0, "fsync": False}
_OWN |= dict.fromkeys(("data_dir", "ready_file", "record"))


def read_config(config: str | os.PathLike[str] | Mapping[str, Any] | None, sections: dict[str, Any]) -> Config:
    def read(more: dict[str, Any]) -> Config:
        overrides = sections | more | {"server": _OWN | dict(sections.get("server", {}))}
        if isinstance(config, os.PathLike) or (isinstance(config, str) and config.endswith(".toml")):
            return load(Path(config), overrides)
        return parse(config or {}, overrides)

    found = read({})
    if found.server.backup_fix_port and "backup_fix_port" not in sections.get("server", {}):
        found = found.model_copy(update={"server": found.server.model_copy(update={"backup_fix_port": 0})})
    if {"clock", "speed"} & found.market.model_fields_set:
        return found
    return found.model_copy(update={"market": found.market.model_copy(update={"clock": "manual"})})


class LocalApi(Api):
    """Runs an exchange on a thread of this process, and calls its routes with no socket."""

    def __init__(self, config: Config) -> None:
        self.log: Tail = Tail(config.server)
        self.token = service.token_for(config.server)
        self._config, self._is_closed, started = config, False, Future[None]()
        self._thread = threading.Thread(target=self._run, args=[started], name="crossgate exchange", daemon=True)
        self._thread.start()
        started.result()
        self.fix_port, self.backup_fix_port = self._server.fix_port, self._server.backup_fix_port
        self.dialect = config.fix.dialect
        self.dialects = {each.name: each.config.version for each in self._server.gateway.dialects.others()}
        self.host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(config.server.host, config.server.host)
        self.url = f"http://{f'[{self.host}]' if ':' in self.host else self.host}:{self._server.http_port}"

    def now(self) -> datetime:
        return moment(self._server.gateway.now_ns)

    def _run(self, started: Future[None]) -> None:
        try:
            run(self._serve(started))
        except Exception as error:
            if started.done():
                raise
            started.set_exception(error)

    async def _serve(self, started: Future[None]) -> None:
        config, self._loop, self._stop = self._config, asyncio.get_running_loop(), asyncio.Event()
        self._server = server = Server(config, self.log)
        if not config.server.record and not config.server.data_dir:
            server.emulator.record()
        async with server:
            self._call = Call(server, self._stop, secrets.token_hex(8))
            self._http: asyncio.Task[None] | None = None
            try:
                self._loop.add_reader(server.http_socket.fileno(), self._serve_http)
            except NotImplementedError:  # Windows cannot wait for a caller, and serves at once
                self._serve_http()
            started.set_result(None)
            await self._stop.wait()
            self._stop_watching()
            if self._http:
                await self._http
            # A Logout, but no wait for an answer that a half-stopped OMS may never give.
            with server.gateway.turn():
                for connection in list(server.gateway.connections.transports):
                    connection.abort("The exchange is shutting down.")

    def _serve_http(self) -> None:
        self._stop_watching()
        self._http = asyncio.create_task(service.serve(self._server, self.token, self._stop))

    def _stop_watching(self) -> None:
        if not self._http:
            with contextlib.suppress(NotImplementedError):
                self._loop.remove_reader(self._server.http_socket.fileno())

    def request(self, method: str, target: str, body: bytes) -> tuple[int, bytes]:
        if self._is_closed:
            raise ConnectionError("The exchange has been closed.")
        route = direct.find(method, target)
        if route and (answer := self._on_loop(route.answer(self._call, target, body))):
            return answer
        from crossgate.control import in_process  # here, since FastAPI's import would hold the exchange up

        return self._on_loop(in_process.answer(self._call, method, target, body))

    def may_have_findings(self) -> bool:
        """The loop is asked, so that it first serves what has been sent. A call says why an exchange has stopped."""
        if self._is_closed:
            return True
        gateway, answer = self._server.gateway, SimpleQueue[bool]()
        self._loop.call_soon_threadsafe(lambda: answer.put(bool(gateway.engine.findings or gateway.failure)))
        return answer.get(timeout=CALL_TIMEOUT_S)

    def _on_loop(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result(CALL_TIMEOUT_S)

    def close(self) -> None:
        if not self._is_closed:
            self._is_closed = True
            self._loop.call_soon_threadsafe(self._stop.set)
            self._thread.join()

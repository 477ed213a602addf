"""A running exchange: an emulator, its FIX port, and the socket that the control API will serve."""

from __future__ import annotations

import asyncio
import socket
from collections.abc import Coroutine
from typing import Any, TypeVar

from crossgate.config import Config
from crossgate.fix.connection import LOGOUT_WAIT_S

from . import logs, network
from .emulator import Emulator
from .observers import AfterEachTurn
from .tls import context_for

T = TypeVar("T")


def run(main: Coroutine[Any, Any, T]) -> T:
    try:
        import uvloop
    except ImportError:  # Windows
        return asyncio.run(main)
    return uvloop.run(main)


class Server:
    """`async with Server(config) as server:` listens on both ports. Leaving logs the clients out."""

    def __init__(self, config: Config, log: logs.Log | None = None) -> None:
        self.config = config
        self.emulator = Emulator(config, log or logs.make_log(config.server))
        self.gateway = self.emulator.gateway
        self.stopping = asyncio.Event()  # set to ask whoever runs it to leave
        self._protocols: set[network.FixProtocol] = set()

    @property
    def client_host(self) -> str:
        """Where a program on this machine connects."""
        host = self.config.server.host
        return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)

    async def __aenter__(self) -> Server:
        options, gateway = self.config.server, self.gateway
        sockets: list[socket.socket] = []
        try:
            tls = context_for(options)
            sockets.append(network.listen(options.host, options.fix_port, "FIX"))
            sockets.append(network.listen(options.host, options.http_port, "HTTP"))
            if options.record:
                self.emulator.record(options.record)
        except BaseException:
            for each in sockets:
                each.close()
            gateway.close()
            raise
        fix_socket, self.http_socket = sockets
        self.fix_port: int = fix_socket.getsockname()[1]
        self.http_port: int = self.http_socket.getsockname()[1]
        self._alarm = network.Alarm(gateway)
        gateway.observers.add(AfterEachTurn(lambda: self.stopping.set() if gateway.failure else None))
        self._listener = await asyncio.get_running_loop().create_server(
            lambda: network.FixProtocol(gateway, tls, self._protocols), sock=fix_socket, backlog=2048
        )
        with gateway.turn():
            return self

    async def __aexit__(self, *_: object) -> None:
        gateway, gone = self.gateway, asyncio.Event()
        self._listener.close()
        self.http_socket.close()
        gateway.observers.add(AfterEachTurn(lambda: None if gateway.connections.transports else gone.set()))
        with gateway.turn():
            for connection in list(gateway.connections.transports):
                connection.log_out("The exchange is shutting down.")
        await asyncio.wait([waiter := asyncio.create_task(gone.wait())], timeout=LOGOUT_WAIT_S + 1)
        waiter.cancel()
        for protocol in list(self._protocols):
            protocol.abort()
        await asyncio.sleep(0)  # lets the loop close those sockets
        self._alarm.stop()
        gateway.close()

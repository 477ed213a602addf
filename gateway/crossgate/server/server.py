"""A running exchange: an emulator, its FIX ports, and the socket that the control API will serve."""

from __future__ import annotations

import asyncio
import socket
from collections.abc import Coroutine
from functools import partial
from typing import Any, TypeVar

from crossgate.config import Config
from crossgate.fix.connection import LOGOUT_WAIT_S

from . import logs, network
from .emulator import Emulator
from .observers import AfterEachTurn
from .ports import PortName
from .tls import context_for

T = TypeVar("T")
_LISTENS_FOR: dict[PortName, str] = {"primary": "FIX", "backup": "backup FIX"}


def run(main: Coroutine[Any, Any, T]) -> T:
    try:
        import uvloop
    except ImportError:  # Windows
        return asyncio.run(main)
    return uvloop.run(main)


class Server:
    """`async with Server(config) as server:` listens on its ports. Leaving logs the clients out."""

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
        sockets: dict[str, socket.socket] = {}
        wanted = {"FIX": options.fix_port, "backup FIX": options.backup_fix_port, "HTTP": options.http_port}
        try:
            tls = context_for(options)
            for what, number in wanted.items():
                if number is not None:
                    sockets[what] = network.listen(options.host, number, what)
            if options.record:
                self.emulator.record(options.record)
        except BaseException:
            for each in sockets.values():
                each.close()
            gateway.close()
            raise
        self.http_socket = sockets["HTTP"]
        self.fix_ports: dict[PortName, int] = {}
        self._listeners: list[network.FixListener] = []
        for port in gateway.ports.names:
            what, protocol = _LISTENS_FOR[port], partial(network.FixProtocol, gateway, port, tls, self._protocols)
            self.fix_ports[port] = sockets[what].getsockname()[1]
            gateway.ports.listeners[port] = listener = network.FixListener(sockets[what], what, protocol)
            self._listeners.append(listener)
        self.fix_port, self.backup_fix_port = self.fix_ports["primary"], self.fix_ports.get("backup")
        self.http_port: int = self.http_socket.getsockname()[1]
        self._alarm = network.Alarm(gateway)
        gateway.observers.add(AfterEachTurn(lambda: self.stopping.set() if gateway.failure else None))
        for listener in self._listeners:
            await listener.serve()
        with gateway.turn():
            return self

    async def __aexit__(self, *_: object) -> None:
        gateway, gone = self.gateway, asyncio.Event()
        gateway.ports.listeners.clear()  # so that an outage that ends now opens nothing
        for listener in self._listeners:
            listener.close()
        self.http_socket.close()
        with gateway.turn():
            for connection in list(gateway.connections.transports):
                connection.log_out("The exchange is shutting down.")
        if gateway.connections.transports:
            gateway.observers.add(AfterEachTurn(lambda: None if gateway.connections.transports else gone.set()))
            await asyncio.wait([waiter := asyncio.create_task(gone.wait())], timeout=LOGOUT_WAIT_S + 1)
            waiter.cancel()
        for protocol in list(self._protocols):
            protocol.abort()
        await asyncio.sleep(0)  # lets the loop close those sockets
        self._alarm.stop()
        gateway.close()

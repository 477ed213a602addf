"""Sockets and the event loop's timer, which drive a gateway."""

from __future__ import annotations

import asyncio
import contextlib
import socket
import ssl
import sys
import time
from collections.abc import Callable
from typing import cast

from .errors import ServerError
from .gateway import Gateway
from .observers import Observer
from .ports import PortName
from .tls import Tunnel

# Work through this much of one connection, or for this long, before the others and the timers get a turn.
_SLICE_BYTES, _SLICE_NS = 16 * 1024, 20_000_000
# Longer batches are a tenth faster, so a connection gets more while no other has spoken lately and nothing is due soon.
_LONG_SLICE_BYTES, _QUIET_NS = 64 * 1024, 250_000_000
_WRITE_BUFFER_BYTES = 1024 * 1024
_LINGER_S = 2
_WINDOW_LEAD_NS = 1_000_000  # a timer is good to a millisecond only, so the last one of a window is polled
_BACKLOG = 2048
OPEN_FILES = 16_384  # enough for the most sessions, and the most connections that wait to log on


def allow_many_connections() -> None:
    """Systems start a process with 1,024 open files, or 256, and let it raise that by itself."""
    with contextlib.suppress(ImportError, ValueError, OSError):  # Windows, or a system that will not
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, OPEN_FILES)
        if 0 <= soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def listen(host: str, port: int, what: str) -> socket.socket:
    try:
        family, _, _, _, address = min(
            socket.getaddrinfo(host, port, type=socket.SOCK_STREAM), key=lambda each: each[0]
        )
        return socket.create_server(address, family=family, backlog=_BACKLOG)
    except (OSError, UnicodeError) as error:
        why = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise ServerError(f"Cannot listen for {what} on {host} port {port}: {why}.") from None


class FixListener:
    """One FIX port's socket, which can close and come back on the same number."""

    def __init__(self, listening: socket.socket, what: str, protocol: Callable[[], FixProtocol]) -> None:
        self._socket, self._what, self._protocol = listening, what, protocol
        self._family, self._address = listening.family, listening.getsockname()
        self._server: asyncio.Server | None = None
        self._is_open = True

    async def serve(self) -> None:
        # With `start_serving` off this does not yield, so `close` cannot come between the socket and its server.
        if self._server is None and self._is_open:
            self._server = await asyncio.get_running_loop().create_server(
                self._protocol, sock=self._socket, backlog=_BACKLOG, start_serving=False
            )
            await self._server.start_serving()

    def stop(self) -> None:
        self.close()
        # A socket that is bound keeps the number from being given out as a free one. Linux refuses
        # connections to it, where macOS would leave them to time out.
        if sys.platform == "linux":
            with contextlib.suppress(OSError):  # `start` will say if the number has gone
                self._socket = socket.socket(self._family)
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                self._socket.bind(self._address)

    def start(self) -> None:
        """Connections are taken from now, and wait in the socket's queue until the loop serves it."""
        listening = listen(self._address[0], self._address[1], self._what)
        self._socket.close()
        self._socket, self._is_open = listening, True
        self._serving = asyncio.create_task(self.serve())

    def close(self) -> None:
        self._server.close() if self._server else self._socket.close()
        self._server, self._is_open = None, False


class Alarm(Observer):
    """Gives the gateway a turn whenever it has something due."""

    def __init__(self, gateway: Gateway) -> None:
        self._gateway, self._loop = gateway, asyncio.get_running_loop()
        self._handle: asyncio.Handle | None = None
        self._due_ns = 0
        gateway.observers.add(self)

    def turn_ended(self) -> None:
        due_ns = self._gateway.next_turn_ns
        if due_ns is None or (self._handle and self._due_ns <= due_ns):
            return
        if self._handle:
            self._handle.cancel()
        self._due_ns, wait_ns = due_ns, due_ns - time.monotonic_ns()
        if self._gateway.engine.pending_crosses:
            wait_ns -= _WINDOW_LEAD_NS
        # Linux lets a long sleep run over by a thousandth, so wake early and set a shorter one.
        self._handle = self._loop.call_later(min(wait_ns * 0.99 / 1e9, 3600), self._ring)

    def _ring(self) -> None:
        # uvloop rings up to 1 ms early. The turn then finds nothing due, and its end arms the alarm again.
        self._handle = None
        try:
            with self._gateway.turn():
                pass
        except Exception:
            self._gateway.log.exception("internal error")
            self.turn_ended()

    def stop(self) -> None:
        self._gateway.observers.remove(self)
        if self._handle:
            self._handle.cancel()


class FixProtocol(asyncio.Protocol):
    """One TCP connection, which is also the gateway's transport for it."""

    def __init__(
        self, gateway: Gateway, port: PortName, tls: ssl.SSLContext | None, everyone: set[FixProtocol]
    ) -> None:
        self._gateway, self._everyone = gateway, everyone
        self._port: PortName = port
        self._tunnel = Tunnel(tls, self._send) if tls else None
        self._loop = asyncio.get_running_loop()
        self._unread, self._heard_ns = b"", 0
        self._closing = self._is_behind = False
        self._linger: asyncio.Handle | None = None
        self.paused = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(_WRITE_BUFFER_BYTES)
        self._everyone.add(self)
        if own_socket := transport.get_extra_info("socket"):
            own_socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        peer = transport.get_extra_info("peername") or ("unknown", 0)
        with self._gateway.turn():
            self._connection = self._gateway.connections.open(self, f"{peer[0]}:{peer[1]}", self._port)

    def data_received(self, data: bytes) -> None:
        if self._closing:
            return
        self._unread, self._heard_ns = self._unread + data, time.monotonic_ns()
        if self._is_behind:
            return
        if self._connection.phase == "awaiting-logon":
            # The loop reports a hang-up up to two turns late, so a Logon waits that long.
            # Otherwise a client that is back at once would be "already logged on".
            self._is_behind = True
            self._transport.pause_reading()
            self._loop.call_soon(self._loop.call_soon, self._read_slice)
        else:
            self._read_slice()

    def _read_slice(self) -> None:
        size = 0 if self._connection.backlog else _SLICE_BYTES
        if 0 < size < len(self._unread) and self._keeps_nobody_waiting():
            size = _LONG_SLICE_BYTES
        data, self._unread = self._unread[:size], self._unread[size:]
        if not self._closing:
            self._feed(data)
        was_behind = self._is_behind
        self._is_behind = bool(self._unread or self._connection.backlog) and not self._closing
        if self._is_behind:
            self._loop.call_soon(self._read_slice)
        if self._is_behind != was_behind and not self._transport.is_closing():
            self._transport.pause_reading() if self._is_behind else self._transport.resume_reading()

    def _keeps_nobody_waiting(self) -> bool:
        now_ns, due_ns = time.monotonic_ns(), self._gateway.next_turn_ns
        if due_ns is not None and due_ns < now_ns + _SLICE_NS:
            return False
        return not any(each._heard_ns > now_ns - _QUIET_NS for each in self._everyone if each is not self)

    def _feed(self, data: bytes) -> None:
        gateway, connection, tunnel = self._gateway, self._connection, self._tunnel
        with gateway.turn():
            late_ns = time.monotonic_ns() + _SLICE_NS
            try:
                connection.receive(
                    tunnel.read(data) if tunnel and data else data, lambda: time.monotonic_ns() > late_ns
                )
            except Exception:
                # Our own bug: it ends this connection, loudly. If anything could be lost, trading has stopped too.
                gateway.log.exception("internal error", peer=connection.peer)
                connection.abort("The exchange hit an internal error; its log has the details.")
            if tunnel and tunnel.ending and not connection.backlog:
                connection.close(tunnel.ending)

    def connection_lost(self, error: Exception | None) -> None:
        if self._is_behind:
            self._loop.call_soon(self.connection_lost, error)  # what arrived before the end still counts
        else:
            self._lost(f"The connection was lost: {error}" if error else "The client hung up without a Logout.")

    def _lost(self, reason: str) -> None:
        self._everyone.discard(self)
        if self._linger:
            self._linger.cancel()
        with self._gateway.turn():
            self._connection.outbox.clear()
            self._connection.close(reason)

    def pause_writing(self) -> None:
        self.paused = True

    def resume_writing(self) -> None:
        self.paused = False
        with self._gateway.turn():
            self._gateway.connections.wake(self._connection)

    def write(self, data: bytes) -> None:
        self._tunnel.write(data) if self._tunnel else self._send(data)

    def _send(self, data: bytes) -> None:
        # uvloop raises on a closed transport, and a client can vanish in the middle of a match.
        if not self._transport.is_closing():
            self._transport.write(data)

    def close(self) -> None:
        self._closing = True
        if self._tunnel:
            self._tunnel.close()
        if self._transport.is_closing():
            return
        # Closing with input unread would reset the connection, and the client could lose our last words.
        with contextlib.suppress(OSError):  # the client has gone already
            self._transport.write_eof()
        self._linger = self._loop.call_later(_LINGER_S, self.abort)

    def abort(self) -> None:
        self._transport.abort()

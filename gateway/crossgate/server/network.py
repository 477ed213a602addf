"""Sockets and the event loop's timer, which drive a gateway."""

from __future__ import annotations

import asyncio
import socket
import ssl
import time
from typing import cast

from crossgate.config.schema import ServerConfig

from .errors import ServerError
from .gateway import Gateway

# Work through this much of one connection before the others and the timers get a turn.
_SLICE_BYTES = 16 * 1024
_WRITE_BUFFER_BYTES = 1024 * 1024
_LINGER_S = 2
_BACKLOG = 2048


def listen(host: str, port: int, what: str) -> socket.socket:
    try:
        family, _, _, _, address = min(
            socket.getaddrinfo(host, port, type=socket.SOCK_STREAM), key=lambda each: each[0]
        )
        return socket.create_server(address, family=family, backlog=_BACKLOG)
    except (OSError, UnicodeError) as error:
        why = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise ServerError(f"Cannot listen for {what} on {host} port {port}: {why}.") from None


def tls_context(config: ServerConfig) -> ssl.SSLContext | None:
    if config.tls_cert is None:
        return None
    for path in filter(None, (config.tls_cert, config.tls_key, config.tls_client_ca)):
        if not path.is_file():
            raise ServerError(f"The TLS file {path} does not exist.")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(config.tls_cert, config.tls_key, password="")
    except OSError as error:
        raise ServerError(
            f"{config.tls_cert} must be a PEM certificate with a matching, unencrypted key: {error}"
        ) from None
    if config.tls_client_ca:
        context.verify_mode = ssl.CERT_REQUIRED
        try:
            context.load_verify_locations(config.tls_client_ca)
        except OSError as error:
            raise ServerError(f"{config.tls_client_ca} must hold PEM certificates: {error}") from None
    return context


class Alarm:
    """Gives the gateway a turn whenever it has something due."""

    def __init__(self, gateway: Gateway) -> None:
        self._gateway, self._loop = gateway, asyncio.get_running_loop()
        self._handle: asyncio.Handle | None = None
        self._due_ns = 0
        gateway.hooks.turn_ended.append(self._arm)

    def _arm(self) -> None:
        due_ns = self._gateway.next_turn_ns
        if due_ns is None or (self._handle and self._due_ns <= due_ns):
            return
        if self._handle:
            self._handle.cancel()
        self._due_ns, wait_ns = due_ns, due_ns - time.monotonic_ns()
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
            self._arm()

    def stop(self) -> None:
        self._gateway.hooks.turn_ended.remove(self._arm)
        if self._handle:
            self._handle.cancel()


class FixProtocol(asyncio.Protocol):
    """One TCP connection, which is also the gateway's transport for it."""

    def __init__(self, gateway: Gateway, tls: ssl.SSLContext | None, everyone: set[FixProtocol]) -> None:
        self._gateway, self._tls, self._everyone = gateway, tls, everyone
        self._loop = asyncio.get_running_loop()
        self._unread = b""
        self._closing = False
        self._handshake: asyncio.Task[None] | None = None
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
            self._connection = self._gateway.connect(self, f"{peer[0]}:{peer[1]}")
        if self._tls:
            self._transport.pause_reading()
            self._handshake = self._loop.create_task(self._start_tls(self._tls))

    async def _start_tls(self, context: ssl.SSLContext) -> None:
        """Done here rather than by the listener, so that a failed handshake is explained in the log."""
        try:
            secure = await self._loop.start_tls(self._transport, self, context, server_side=True)
        except (OSError, RuntimeError) as error:
            return self._lost(f"The TLS handshake failed: {error or 'the client hung up'}")
        self._transport, self._handshake = cast(asyncio.Transport, secure), None
        self._read_slice()

    def data_received(self, data: bytes) -> None:
        if self._closing:
            return
        if len(data) <= _SLICE_BYTES and not self._unread and not self._handshake:
            return self._feed(data)
        waiting, self._unread = bool(self._unread or self._handshake), self._unread + data
        if not waiting:
            self._transport.pause_reading()
            self._read_slice()

    def _read_slice(self) -> None:
        data, self._unread = self._unread[:_SLICE_BYTES], self._unread[_SLICE_BYTES:]
        if data and not self._closing:
            self._feed(data)
        if self._unread:
            self._loop.call_soon(self._read_slice)
        elif not self._transport.is_closing():
            self._transport.resume_reading()

    def _feed(self, data: bytes) -> None:
        gateway, connection = self._gateway, self._connection
        with gateway.turn():
            try:
                connection.receive(data)
            except Exception:
                # Our own bug: it ends this connection, loudly, and no other.
                gateway.log.exception("internal error", peer=connection.peer)
                connection.abort("The exchange hit an internal error; its log has the details.")
            gateway.watch(connection)

    def connection_lost(self, error: Exception | None) -> None:
        if self._unread and not self._closing:
            self._loop.call_soon(self.connection_lost, error)  # what arrived before the end still counts
        elif not self._handshake:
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
            self._gateway.wake(self._connection)

    def write(self, data: bytes) -> None:
        # uvloop raises on a closed transport, and a client can vanish in the middle of a match.
        if not self._transport.is_closing():
            self._transport.write(data)

    def close(self) -> None:
        self._closing = True
        if self._transport.is_closing():
            return
        # Closing with input unread would reset the connection, and the client could lose our last words.
        if self._transport.can_write_eof():
            self._transport.write_eof()
        else:
            self._transport.close()
        self._linger = self._loop.call_later(_LINGER_S, self.abort)

    def abort(self) -> None:
        self._transport.abort()

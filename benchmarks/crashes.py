"""Kills a loaded exchange at random points, and checks that a client that recovers has lost nothing."""

import contextlib
import socket
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from random import Random

from tests.simulation.client import Client, Pipe

from .processes import SYMBOL, TIMEOUT_S, launch
from .report import Row, scaled

_IN_FLIGHT = 200


def measure(scale: float) -> Iterator[Row]:
    kills = scaled(200, scale)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        orders = crash_and_check(Path(folder), kills, seed=0)
    yield Row(f"{kills} kills under load", "no order or fill lost or repeated", f"none, of {orders:,} orders", True)


def crash_and_check(folder: Path, kills: int, seed: int) -> int:
    """Returns how many orders were sent. Raises if anything was lost or repeated."""
    random, client = Random(seed), Client("OMS", "FIX.4.4", time.time_ns)
    for kills_left in range(kills, -1, -1):
        with (
            launch("--data-dir", folder / "data") as exchange,
            socket.create_connection(("127.0.0.1", exchange.fix_port), TIMEOUT_S) as sock,
        ):
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.connect(Pipe(), with_789=False)
            _catch_up(client, sock)
            if not kills_left:
                told = len(client.received)
                client.send("AF", "584=all|585=7")
                _catch_up(client, sock)
                _check(client.requests, client.received[:told], client.received[told:])
                break
            threading.Timer(random.uniform(0.01, 0.2), exchange.process.kill).start()
            with contextlib.suppress(ConnectionError):
                while True:
                    _send_orders(client, random)
                    _exchange_bytes(client, sock)
            client.disconnect()
    return len(client.requests)


def _send_orders(client: Client, random: Random) -> None:
    for _ in range(random.randint(1, _IN_FLIGHT)):
        client.requests.append(str(len(client.requests)))
        terms = f"54={random.choice('12')}|38={random.randint(1, 9)}|40=2|44=20.0{random.randint(0, 3)}"
        client.send("D", f"11={client.requests[-1]}|55={SYMBOL}|60={client.now}|{terms}")


def _exchange_bytes(client: Client, sock: socket.socket) -> None:
    sock.sendall(client.pipe.to_exchange)
    client.pipe.to_exchange.clear()
    if not (data := sock.recv(1 << 16)):
        raise ConnectionError("the exchange closed the connection")
    client.receive(data)


def _catch_up(client: Client, sock: socket.socket) -> None:
    """A barrier can be lost in a gap fill, so one is sent whenever the exchange goes quiet."""
    while not client.logged_on:
        _exchange_bytes(client, sock)
    barrier, deadline = f"barrier-{client.next_out}", time.monotonic() + TIMEOUT_S
    client.send("1", f"112={barrier}")
    sock.settimeout(0.5)
    while client.barrier != barrier and time.monotonic() < deadline:
        try:
            _exchange_bytes(client, sock)
        except TimeoutError:
            client.send("1", f"112={barrier}")
    sock.settimeout(TIMEOUT_S)
    assert client.barrier == barrier, "the client did not catch up"


def _check(sent: list[str], reports: list[dict[int, str]], statuses: list[dict[int, str]]) -> None:
    assert Counter(report[11] for report in reports if report[150] == "0") == Counter(sent), "each order has one ack"
    assert len({report[17] for report in reports}) == len(reports), "no ExecID repeats"
    fills = [report for report in reports if report[150] == "F"]
    sides = Counter(int(fill[527]) for fill in fills)
    assert sides == dict.fromkeys(range(1, len(sides) + 1), 2), "every trade has reached both of its sides, once"
    filled: Counter[str] = Counter()
    for fill in fills:
        filled[fill[11]] += int(fill[32])
        assert filled[fill[11]] == int(fill[14]), "fills add up to CumQty"
    leaves = {report[11]: report[151] for report in reports}
    live = {client_id: lots for client_id, lots in leaves.items() if lots != "0"}
    assert {status[11]: status[151] for status in statuses if 11 in status} == live, "every live order is still there"

"""An exchange, its clients, and everything that can go wrong between them."""

import contextlib
import io
from random import Random

from crossgate.config import parse
from crossgate.server.clock import WallClock
from crossgate.server.emulator import Emulator
from crossgate.server.logs import make_log
from crossgate.server.observers import Observer

from . import checkers
from .client import Client, Pipe
from .flow import Flow, with_features

SECOND_NS = 10**9
VERSIONS = ("FIX.4.2", "FIX.4.4", "FIXT.1.1")


class Killed(BaseException):
    """The process dies in the middle of a write."""


class Inspector(Observer):
    """Checks what each command sent, and the books. It acts on nothing, so batches stay as long as they came."""

    def __init__(self, gateway):
        self._gateway, self._frames, self._books = gateway, [], {}

    def follow(self, events):
        if self._gateway.pipeline._feeds:
            self._books[id(events)] = checkers.shown_lots(self._gateway.engine._exchange)

    def sent(self, session, msg_type, frame):
        self._frames.append((session.name, msg_type, frame))

    def applied(self, command, events):
        frames, self._frames = self._frames, []
        # Session-level messages that came before a command are not its doing.
        sent = [(name, frame) for name, kind, frame in frames if kind not in (tuple("0A12345") if command else ("0",))]
        checkers.nothing_leaks(self._gateway.engine._exchange, command, sent, self._books.pop(id(events), None))
        checkers.books_not_crossed(self._gateway.engine._exchange)
        checkers.within_limits(self._gateway.engine._exchange, events)

    def served(self):
        self.applied(None, [])

    turn_ended = served


class World:
    def __init__(self, seed, folder, clients=6, history=1_000_000, overrides=None, day="plain"):
        self.random = Random(seed)
        self._steady_ns = 0
        self.clients = [Client(f"C{n}", VERSIONS[n % 3], self._utc_ns) for n in range(clients)]
        self._flow, self._day = Flow(self.random, day), day
        pick = self.random.choice
        sessions = [
            {"client": c.name, "firm": pick("FG"), "cancel_on_disconnect": pick([1, 0, 0])} for c in self.clients
        ]
        config = {
            "server": {"history": history, "log_level": "error", "data_dir": folder},
            "market": {"start": "2027-02-22T15:00:00Z", "hours": pick(["always", "always", "exchange"])},
            "rules": {"conduct": pick(["reject", "flag"]), "busted_lots": pick(["cancelled", "restored"])},
            "sessions": sessions,
        }
        self._config = parse(with_features(config, day), overrides)
        self._start()

    def _utc_ns(self):
        return 1_800_000_000 * SECOND_NS + self._steady_ns

    @property
    def x(self):
        return self.gateway.engine._exchange

    def _start(self):
        log = make_log(self._config.server, io.StringIO())
        emulator = Emulator(self._config, log, WallClock(self._utc_ns, lambda: self._steady_ns))
        self.gateway, self.store = emulator.gateway, emulator.store
        self.store.snapshot_every = float("inf")  # a forked writer would finish at a time that no seed decides
        self.gateway.sessions.archive.is_worth_trimming = lambda _: True  # so each clean stop trims it
        self.gateway.observers.add(Inspector(self.gateway))

    def run(self, steps):
        actions = {
            self._request: 300,
            self._carry: 400,
            self._let_time_pass: 80,
            self._connect: 60,
            self._operate: 20,
            self._lose_a_message: 15,
            self._stall: 6,
            self._lose_connection: 6,
            self._jump: 2,
            **self._troubles(),
            **({self._switch_a_port: 4} if self.gateway.ports.has_backup else {}),
        }
        for _ in range(steps):
            [action] = self.random.choices(list(actions), list(actions.values()))
            with self._surviving_a_kill():
                action(self.random.choice(self.clients))

    def _troubles(self):
        return {self._restart: 2, self._tear_the_next_write: 1}

    @contextlib.contextmanager
    def _surviving_a_kill(self):
        try:
            yield
        except Killed:
            self._start_again(self.store.release)

    def check(self):
        """Lets every client catch up, and then compares."""
        self._start_again(self.store.release)
        for attempt in range(3):
            for client in self.clients:
                self._connect(client)
            self._drain()
            for client in filter(lambda client: client.logged_on, self.clients):
                client.send("1", f"112=end-{attempt}")
            self._drain()
        checkers.quantity_conserved(self.x)
        checkers.blocks_leave_no_mark(self.x)
        checkers.positions_add_up(self.x)
        for client in self.clients:
            assert client.barrier == "end-2", f"{client.name} did not recover: {self.gateway.connections.last_endings}"
            checkers.same_fills(client, self.x)
            checkers.crosses_not_early(client)

    def _drain(self):
        while self.gateway.next_turn_ns == self._steady_ns or any(
            c.pipe and (c.pipe.to_client or c.pipe.to_exchange) for c in self.clients
        ):
            for client in self.clients:
                self._carry(client, whole=True)
            self._let_time_pass(None, 0)

    def _request(self, client):
        if client.logged_on:
            [request] = self.random.choices(list(self._flow.requests), list(self._flow.requests.values()))
            request(client, self.x)

    def _carry(self, client, whole=False):
        """Moves some bytes each way, cut anywhere."""
        if not (pipe := client.pipe):
            return
        if data := self._some(pipe.to_exchange, whole):
            with self.gateway.turn():
                pipe.connection.receive(data)
        client.receive(self._some(pipe.to_client, whole))
        if pipe.closed and not pipe.to_client:
            client.disconnect()

    def _some(self, in_flight, whole):
        count = len(in_flight) if whole or self.random.random() < 0.7 else self.random.randint(0, len(in_flight))
        data = bytes(in_flight[:count])
        del in_flight[:count]
        return data

    def _let_time_pass(self, _, wait_ns=None):
        until_ns = self._steady_ns + (self.random.randint(0, SECOND_NS) if wait_ns is None else wait_ns)
        while (due_ns := self.gateway.next_turn_ns) is not None and due_ns <= until_ns:
            self._steady_ns = max(self._steady_ns, due_ns)
            with self.gateway.turn():
                pass
        self._steady_ns = until_ns

    def _connect(self, client):
        if not client.pipe:
            pipe, port = Pipe(), "primary" if self.gateway.ports.is_up("primary") else "backup"
            with self.gateway.turn():
                pipe.connection = self.gateway.connections.open(pipe, client.name, port)
            client.connect(pipe, with_789=self.random.random() < 0.3)

    def _switch_a_port(self, _):
        ports, port = self.gateway.ports, self.random.choice(["primary", "backup"])
        with self.gateway.turn():
            ports.take_down(port) if ports.is_up(port) and self.random.random() < 0.6 else ports.bring_up(port)

    def _operate(self, _):
        with self.gateway.turn():
            self.gateway.submit(self._flow.operator(self.x))

    def _lose_a_message(self, client):
        if client.logged_on:
            setattr(client, self.random.choice(["lose_next_in", "lose_next_out"]), True)

    def _stall(self, client):
        if pipe := client.pipe:
            pipe.paused = not pipe.paused and self.random.random() < 0.3
            with self.gateway.turn():
                self.gateway.connections.wake(pipe.connection)

    def _lose_connection(self, client):
        if pipe := client.pipe:
            client.disconnect()
            with self.gateway.turn():
                pipe.connection.close("The connection was lost.")

    def _jump(self, _):
        with self.gateway.turn():
            self.gateway.advance_to(
                self.gateway.now_ns + self.random.choice([5, 60, 10_000, 86_400, 86_400]) * SECOND_NS
            )

    def _restart(self, _):
        self._start_again(self.random.choice([self.store.release, self.store.close]))

    def _tear_the_next_write(self, _):
        journal, share = self.gateway.sessions.archive, self.random.choice([0, self.random.random(), 1])

        def torn(data):
            type(journal)._write(journal, data[: int(len(data) * share)])
            raise Killed

        journal._write = torn

    def _start_again(self, stop):
        stop()
        for client in self.clients:
            if client.pipe:
                client.receive(self._some(client.pipe.to_client, whole=False))
            client.disconnect()
        self._steady_ns += self.random.randint(0, 8 * SECOND_NS)
        self._start()


def simulate(seed, folder, steps, day="plain"):
    world = World(seed, folder, day=day)
    try:
        world.run(steps)
        world.check()
    finally:
        world.store.release()
    return world

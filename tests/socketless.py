"""A gateway with no sockets, whose wall clock the test moves. Whatever it sends is checked as a client would."""

import functools
import io
import tempfile
from pathlib import Path

import simplefix

from crossgate.config import load
from crossgate.fix import formats, validation
from crossgate.fix.dictionary.built_in import dictionary, stock_dictionary
from crossgate.fix.dictionary.versions import FIX42
from crossgate.fix.message import RejectCause
from crossgate.server.clock import WallClock
from crossgate.server.emulator import Emulator
from crossgate.server.logs import make_log
from crossgate_engine.commands import HOUSE, NewOrder
from tests.wire import Received, Wire, frame

SECOND_NS = 10**9
NOW = "20270104-15:00:00"  # any well-formed TransactTime will do
BUY, SELL = 1, 2


@functools.cache
def _config(text, data_dir=None, clock="manual"):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "exchange.toml").write_text(text)
        return load(path, {"market": {"clock": clock}} | ({"server": {"data_dir": data_dir}} if data_dir else {}))


def check(data, known):
    """Fails unless a frame is valid under a dictionary, with each group's fields in order."""
    pairs = validation.split(data.decode("latin-1"), known)
    entry = validation.check(pairs, known, lenient=False)
    assert not isinstance(entry, RejectCause), f"{entry.text} in {data}"
    _check_order(entry, known.layout(pairs[2][1]))


def _check_order(entry, layout):
    for tag, entries in entry.groups.items():
        for each in entries:
            assert list(each.fields) == [known for known in layout[tag].group if known in each.fields]
            _check_order(each, layout[tag].group)


class Venue:
    def __init__(self, config="", data_dir=None, clock="manual"):
        self.elapsed_ns, self._log = 0, io.StringIO()
        settings = _config(config, data_dir, clock)
        wall = WallClock(lambda: 1_800_000_000 * SECOND_NS + self.elapsed_ns, lambda: self.elapsed_ns)
        self.emulator = Emulator(settings, make_log(settings.server, self._log), wall)
        self.gateway = self.emulator.gateway

    @property
    def log(self):
        return self._log.getvalue()

    def timestamp(self, offset_s=0):
        return formats.timestamp((1_800_000_000 + offset_s) * SECOND_NS + self.elapsed_ns)

    def wait(self, seconds):
        """Lets wall time pass, with a turn wherever the gateway asks for one."""
        end_ns = self.elapsed_ns + round(seconds * SECOND_NS)
        while (due_ns := self.gateway.next_turn_ns) is not None and due_ns <= end_ns:
            self.elapsed_ns = max(self.elapsed_ns, due_ns)
            with self.gateway.turn():
                pass
        self.elapsed_ns = end_ns

    def advance(self, seconds):
        """Moves market time."""
        with self.gateway.turn():
            self.gateway.advance_to(self.gateway.now_ns + round(seconds * SECOND_NS))

    def submit(self, command):
        with self.gateway.turn():
            return self.gateway.submit(command)

    def rest(self, side, quantity, price, symbol="SBH27"):
        """The operator's order."""
        return self.submit(NewOrder("", HOUSE, "", symbol, "buy" if side == BUY else "sell", str(quantity), price))

    def connect(self, name="OMS", version="FIX.4.4", seq=1, port="primary"):
        return Client(self, name, version, seq, port)

    def client(self, name="OMS", version="FIX.4.4", seq=1, logon="", port="primary"):
        client = self.connect(name, version, seq, port)
        answer = client.logon(logon)
        assert answer and answer[35] == "A", answer
        return client


class Client(Wire):
    """Both ends of a connection: the test's client, and the gateway's transport."""

    def __init__(self, venue, name, version, seq, port="primary"):
        self.venue, self.name, self.version, self.seq = venue, name, version, seq
        # FIX 4.2 is sent ICE's additions once it uses them; a test of the stock promise narrows this.
        self.known = (dictionary if version == FIX42 else stock_dictionary)(version)
        self.paused = self.closed = False
        self._parser = simplefix.FixParser()
        with venue.gateway.turn():
            self.connection = venue.gateway.connections.open(self, "peer", port)

    def write(self, data):
        self._parser.append_buffer(data)

    def close(self):
        self.closed = True

    def hang_up(self):
        with self.venue.gateway.turn():
            self.connection.close("The client hung up.")

    def encode(self, msg_type, body="", header="", number=None, sent=None):
        """With `number`, the client's own count stays as it is."""
        if number is None:
            number, self.seq = self.seq, self.seq + 1
        start = f"35={msg_type}|49={self.name}|56=CROSSGATE|34={number}|52={sent or self.venue.timestamp()}"
        return frame(self.version, "|".join(part.strip("|") for part in (start, header, body) if part))

    def feed(self, data):
        with self.venue.gateway.turn():
            self.connection.receive(data)
        self.venue.wait(0)

    def send(self, *message, **options):
        self.feed(self.encode(*message, **options))

    def read(self):
        """The next message, or None if none has been sent."""
        message = self._parser.get_message()
        if message is None:
            return None
        data = message.encode(raw=True)
        assert data == message.encode(), "BodyLength or CheckSum is wrong"
        check(data, self.known)
        return Received(message)

    def sync(self):
        return list(iter(self.read, None))

    def ask(self, *message, **options):
        self.send(*message, **options)
        return self.sync()


def shown(messages, *tags):
    """Those fields of each message, as "35=8 150=0"; one that is absent is left out."""
    return [" ".join(f"{tag}={message[tag]}" for tag in tags if tag in message) for message in messages]


def entries(message, first_tag):
    """The entries of a message's last group, which start with `first_tag`."""
    found = []
    for tag, value in message.pairs[:-1]:
        if tag == first_tag:
            found.append({})
        if found:
            found[-1].setdefault(tag, value)
    return found

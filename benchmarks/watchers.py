"""A drop copy and a subscriber to the desk's books, which keep all that they are sent."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from .probe import Probe
from .processes import DESK_SYMBOLS

CONFIG = """
[[sessions]]
client = "LOAD"
[[sessions]]
client = "WATCH"
[[sessions]]
client = "COPY"
firm = "LOAD"
role = "drop-copy"
"""
SUBSCRIPTION = "262=desk|263=1|264=0|265=1|267=3|269=0|269=1|269=2|146=3|" + "".join(f"55={s}|" for s in DESK_SYMBOLS)
_BARRIER = b"\x01112=END\x01"
# What two exchanges must agree on: a report's order, kind, state and amounts; and an entry's action, price and size.
_OF_A_REPORT = re.compile(rb"\x01(37|150|39|55|54|38|44|151|14|32|31|527)=([^\x01]*)")
_ENTRY = re.compile(rb"\x01279=(.)\x01269=(.)\x01(?:278=[^\x01]*\x01)?55=([^\x01]*)\x01270=([^\x01]*)\x01271=([0-9]*)")


class Watcher:
    """It reads in a thread, and parses nothing until the load is over."""

    def __init__(self, port: int, name: str) -> None:
        self.probe, self._reads = Probe(port, name), list[bytes]()
        self._thread = threading.Thread(target=self._read, daemon=True)

    def start(self) -> None:
        self.probe.send("1", "112=READY|")
        self.probe.expect("0")
        self._thread.start()

    def _read(self) -> None:
        tail = b""
        while _BARRIER not in tail and (data := self.probe.socket.recv(1 << 20)):
            self._reads.append(data)
            tail = (tail + data[-100:])[-100:]

    def stop(self) -> None:
        self.probe.send("1", "112=END|")
        self._thread.join()
        self.probe.socket.close()

    def messages(self, msg_type: str) -> list[bytes]:
        return [each for each in b"".join(self._reads).split(b"\x0110=") if f"\x0135={msg_type}\x01".encode() in each]


@contextmanager
def watching(port: int) -> Iterator[tuple[Watcher, Watcher]]:
    """The drop copy, and the subscriber."""
    both = Watcher(port, "COPY"), Watcher(port, "WATCH")
    both[1].probe.send("V", SUBSCRIPTION)
    for each in both:
        each.start()
    yield both
    for each in both:
        each.stop()


def told(drop_copy: Watcher, subscriber: Watcher) -> tuple[list[object], list[object]]:
    """Each report and each update, without the times and the order of fields, in which exchanges differ."""
    reports = [sorted(_OF_A_REPORT.findall(each)) for each in drop_copy.messages("8")]
    return [*reports], [sorted(_ENTRY.findall(each)) for each in subscriber.messages("X")]

"""A bare, blocking FIX 4.4 client, for the sections that time single messages."""

import re
import socket
import time

from crossgate.fix import formats, framing

from .processes import TIMEOUT_S

_FIELD = re.compile(r"([0-9]+)=([^\x01]*)\x01")


class Probe:
    def __init__(self, port: int, name: str = "PROBE") -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), TIMEOUT_S)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._name, self._number, self._framer = name, 0, framing.Framer()
        self.send("A", "98=0|108=0|141=Y|")
        self.expect("A")

    def send(self, msg_type: str, body: str) -> None:
        """`body` has | for SOH."""
        self._number += 1
        header = f"35={msg_type}|49={self._name}|56=CROSSGATE|34={self._number}|52={formats.timestamp(time.time_ns())}"
        self.socket.sendall(framing.encode("FIX.4.4", f"{header}|{body}".replace("|", "\x01")))

    def read(self) -> list[dict[int, str]]:
        """The messages that one read completes."""
        if not (data := self.socket.recv(65536)):
            raise ConnectionError("the exchange closed the connection")
        frames = (frame.decode("latin-1") for frame in self._framer.feed(data) if isinstance(frame, bytes))
        return [{int(tag): value for tag, value in _FIELD.findall(frame)} for frame in frames]

    def expect(self, msg_type: str) -> None:
        while not any(message[35] == msg_type for message in self.read()):
            pass

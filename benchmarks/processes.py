"""The acceptors under test, each in a process of its own, and the load driver aimed at one."""

import json
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from crossgate.load import Plan, Tally, drive
from crossgate.server.server import run

CROSSGATE = [sys.executable, "-m", "crossgate"]
START, SYMBOL = "2027-01-04T15:00:00Z", "SBH27"
DESK_SYMBOLS = (SYMBOL, "SBK27", "SBN27")
START_NS = int(datetime.fromisoformat(START).timestamp()) * 10**9
TIMEOUT_S = 60


@dataclass
class Acceptor:
    process: subprocess.Popen[bytes]
    fix_port: int
    http_port: int = 0

    def load(self, **plan: Any) -> Tally:
        """Takes the fields of a `Plan`. A run in which anything is refused measures the wrong thing."""
        symbols = DESK_SYMBOLS if plan.get("pattern") == "desk" else (SYMBOL,)
        tally = run(drive(Plan(self.fix_port, **{"symbols": symbols, "timeout_s": TIMEOUT_S, **plan})))
        if tally.refused:
            raise RuntimeError(f"{tally.refused} orders were refused: {tally.first_refusal}")
        return tally

    @contextmanager
    def flood(self) -> Iterator[dict[str, Any]]:
        """Keeps full load on from another process. The dict gets that run's figures when the block ends."""
        flags = ["--fix-port", str(self.fix_port), "--client", "FLOOD", "--symbol", SYMBOL, "--price", "20.00"]
        figures: dict[str, Any] = {}
        idle_s = self.cpu_seconds
        with _running([*CROSSGATE, "load", *flags, "--seconds", "3600", "--json"], stdout=subprocess.PIPE) as driver:
            wait_for(lambda: self.cpu_seconds > idle_s + 0.3, driver)
            yield figures
            driver.terminate()
            output, _ = driver.communicate(timeout=TIMEOUT_S)
        if driver.returncode:
            raise RuntimeError(f"the flood ended with {driver.returncode}")
        figures.update(json.loads(output))

    @property
    def cpu_seconds(self) -> float:
        """Of its main thread."""
        return int(Path(f"/proc/{self.process.pid}/schedstat").read_text().split()[0]) / 1e9

    @property
    def resident_bytes(self) -> int:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition("VmRSS:")[2].split()[0]) * 1024


def wait_for(condition: Callable[[], object], process: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + TIMEOUT_S
    while not condition():
        if process.poll() is not None:
            raise RuntimeError(f"{process.args} ended with {process.returncode}")
        if time.monotonic() > deadline:
            raise TimeoutError(f"{process.args} was not ready in {TIMEOUT_S} s")
        time.sleep(0.002)


@contextmanager
def _running(command: list[str], **popen: Any) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(command, **popen) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def launch(*flags: object, config: str = "", environment: dict[str, str] | None = None) -> Iterator[Acceptor]:
    """`crossgate serve` on the real clock, in a temporary directory, as soon as its ports listen."""
    # A killed exchange can leave a child that is still writing its snapshot.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name, open(Path(name, "log"), "wb") as log:
        Path(name, "exchange.toml").write_text(config)
        fixed = ["--config", "exchange.toml", "--start", START, "--fix-port", "0", "--http-port", "0"]
        command, ready = [*CROSSGATE, "serve", *fixed, "--ready-file", "ready", *map(str, flags)], Path(name, "ready")
        with _running(command, cwd=name, env=environment, stdout=log, stderr=log) as process:
            try:
                wait_for(ready.exists, process)
                ports = json.loads(ready.read_text())
                yield Acceptor(process, ports["fix_port"], ports["http_port"])
            except Exception as error:
                error.add_note(f"The exchange's log ends:\n{Path(log.name).read_text()[-2000:]}")
                raise


@contextmanager
def exchange(*flags: object, config: str = "", environment: dict[str, str] | None = None) -> Iterator[Acceptor]:
    """The same once the control API answers too, so that no start-up work is left to be measured."""
    with launch(*flags, config=config, environment=environment) as acceptor:
        with socket.create_connection(("127.0.0.1", acceptor.http_port), TIMEOUT_S) as http:
            http.sendall(b"GET /v1/health HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
            http.recv(1)
        yield acceptor


@contextmanager
def other_acceptor(*command: object) -> Iterator[Acceptor]:
    """A program that prints its port once it listens."""
    with _running(list(map(str, command)), stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        if not (line := process.stdout.readline()):
            raise RuntimeError(f"{command[0]} ended with {process.wait()}")
        yield Acceptor(process, int(line))

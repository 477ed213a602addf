"""Builds and drives the QuickFIX client of examples/quickfix, for integration tests.

with QuickFix(tmp_path, served.fix_port, "FIX.4.4") as oms:
    [report] = oms.ask("buy B1 10 SBH27 20.00")
    assert oms.state().orders["B1"]["status"] == "new" and not oms.rejects
"""

import atexit
import functools
import itertools
import os
import queue
import shutil
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from types import SimpleNamespace

from crossgate.fix.dictionary.built_in import dictionary, stock_dictionary
from crossgate.fix.dictionary.export import quickfix_files
from crossgate.fix.dictionary.versions import begin_string_of
from tests.docs import ROOT
from tests.wire import TIMEOUT_S, Received

SOURCE = ROOT / "examples" / "quickfix"
_DICTIONARY_SETTINGS = {
    "FIX.4.2": "DataDictionary={0}/FIX42.xml",
    "FIX.4.3": "DataDictionary={0}/FIX43.xml",
    "FIX.4.4": "DataDictionary={0}/FIX44.xml",
    "FIX.5.0": "DefaultApplVerID=7\nTransportDataDictionary={0}/FIXT11.xml\nAppDataDictionary={0}/FIX50.xml",
    "FIX.5.0SP1": "DefaultApplVerID=8\nTransportDataDictionary={0}/FIXT11.xml\nAppDataDictionary={0}/FIX50SP1.xml",
    "FIXT.1.1": "DefaultApplVerID=9\nTransportDataDictionary={0}/FIXT11.xml\nAppDataDictionary={0}/FIX50SP2.xml",
}


def _scratch():
    folder = tempfile.mkdtemp(prefix="crossgate-quickfix-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@functools.cache
def executable():
    """Compiled once in each test process."""
    path = _scratch() / "client"
    subprocess.run(
        ["g++", "-std=c++14", "-Wno-deprecated", SOURCE / "client.cpp", "-o", path, "-lquickfix"], check=True
    )
    return path


@functools.cache
def dictionaries(version, stock=False):
    """A folder of XML. The stock files are QuickFIX's own if QUICKFIX_SPEC names its spec folder."""
    if stock and "QUICKFIX_SPEC" in os.environ:
        return Path(os.environ["QUICKFIX_SPEC"]).resolve()
    folder = _scratch()
    for name, text in quickfix_files((stock_dictionary if stock else dictionary)(version)).items():
        (folder / name).write_text(text)
    return folder


def write_settings(folder, port, version="FIX.4.4", name="OMS", stock=False, settings=""):
    """The example's own defaults, with another port and session. `settings` are more lines for the session."""
    defaults = (SOURCE / "client.cfg").read_text().partition("[SESSION]")[0]
    defaults = defaults.replace("=9878", f"={port}").replace("=store", f"={folder / 'store'}")
    session = f"BeginString={begin_string_of(version)}\nSenderCompID={name}\nTargetCompID=CROSSGATE\n"
    session += _DICTIONARY_SETTINGS[version].format(dictionaries(version, stock))
    path = folder / f"{name}.cfg"
    path.write_text(f"{defaults}[SESSION]\n{session}\n{settings}\n")
    return path


def _message(text):
    pairs = (field.encode("latin-1").split(b"=", 1) for field in text.split("|") if "=" in field)
    return Received(SimpleNamespace(pairs=pairs))


class QuickFix:
    """A running client. Entering the block waits for its logon."""

    def __init__(self, folder, port, version="FIX.4.4", name="OMS", stock=False, settings=""):
        self._start(write_settings(folder, port, version, name, stock, settings))

    @classmethod
    def with_settings(cls, path):
        client = cls.__new__(cls)
        client._start(path)
        return client

    def _start(self, settings):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "latin-1"}
        self.process = subprocess.Popen([executable(), settings], cwd=settings.parent, **pipes)
        self.lines, self.received, self.sent, self.rejects = [], [], [], []  # of what has been read so far
        self._unread, self._barriers = queue.Queue(), itertools.count(1)
        self._reader = threading.Thread(target=self._pump, daemon=True)
        self._reader.start()

    def _pump(self):
        with self.process.stdout as output:
            for line in output:
                self._unread.put(line.rstrip("\n"))
        self._unread.put(None)

    def __enter__(self):
        try:
            self.until("logged-on")
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        try:
            self.process.stdin.close()
            self.process.wait(TIMEOUT_S)
        finally:
            self.process.kill()
            self._reader.join()

    def tell(self, *commands):
        print(*commands, sep="\n", file=self.process.stdin, flush=True)

    def until(self, *parts):
        """Reads through the first line that holds every part, and returns the lines."""
        start, deadline = len(self.lines), time.monotonic() + TIMEOUT_S
        while not all(map(self._read().__contains__, parts)):
            assert time.monotonic() < deadline, f"no line had {parts} in {self.lines[start:][-10:]}"
        return self.lines[start:]

    def _read(self):
        try:
            line = self._unread.get(timeout=TIMEOUT_S)
        except queue.Empty:
            line = None
        assert line is not None, f"the client stopped or fell silent after {self.lines[-10:]}"
        assert not line.startswith("error "), line
        self.lines.append(line)
        word, _, text = line.partition(" ")
        if word in ("in", "out", "reject"):
            {"in": self.received, "out": self.sent, "reject": self.rejects}[word].append(_message(text))
        return line

    def ask(self, *commands):
        """Runs commands, and returns what has come since the last reading. A TestRequest is the barrier."""
        start, barrier = len(self.received), f"|112=barrier-{next(self._barriers)}|"
        self.tell(*commands, f"send 35=1{barrier}")
        self.until("|35=0|", barrier)
        return [message for message in self.received[start:] if message[35] != "0"]

    def state(self):
        """Its orders by ClOrdID, its fills as (symbol, signed lots, price), and its positions by symbol."""
        self.tell("state")
        state = SimpleNamespace(orders={}, fills=[], positions={})
        while (line := self._read()) != "end":
            match line.split():
                case ["order", client_id, *fields]:
                    state.orders[client_id] = dict(field.split("=") for field in fields)
                case ["fill", _, symbol, lots, price]:
                    state.fills.append((symbol, int(lots), price))
                case ["position", symbol, lots]:
                    state.positions[symbol] = int(lots)
        return state

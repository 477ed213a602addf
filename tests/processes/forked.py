"""The tests' handle on a fork of the template process."""

import atexit
import contextlib
import functools
import json
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path


def _read_early(env):
    """Every variable but those that are known to be read only once a command runs."""
    late = r"PYTEST_.*|CROSSGATE_.*|PATH|no_proxy|COLUMNS|TERM"
    return {name: value for name, value in env.items() if not re.fullmatch(late, name)}


_ENVIRONMENT = dict(os.environ)


def can_fork(env=None):
    """Not if a test has changed a variable that Python or an import may read, nor while coverage is measured."""
    is_unchanged = _read_early(env or os.environ) == _read_early(_ENVIRONMENT)
    return hasattr(os, "fork") and is_unchanged and "COVERAGE_RUN" not in os.environ


@functools.cache
def _template():
    """The socket that takes requests. The template ends when it is closed."""
    ours, theirs = socket.socketpair()
    with theirs:
        command = [sys.executable, "-P", Path(__file__).with_name("template.py"), str(theirs.fileno())]
        # Python sets its streams up for what they are at its start, so they must not be a terminal.
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
        process = subprocess.Popen(command, pass_fds=[theirs.fileno()], env=_ENVIRONMENT, **streams)
    atexit.register(process.wait)
    atexit.register(ours.close)
    return ours


class Forked:
    """As much of Popen as tests use. The process is not a child of this one, so os.waitpid does not know it."""

    def __init__(self, arguments, cwd, *streams, env=None):
        self.args, self.returncode = arguments, None
        self._line, theirs = socket.socketpair()
        with theirs:
            socket.send_fds(_template(), [b"."], [each.fileno() for each in (theirs, *streams)])
        self._line.sendall(json.dumps([os.path.abspath(cwd), arguments, dict(env or os.environ)]).encode())
        self._line.shutdown(socket.SHUT_WR)
        self.pid = self._read_number(None)

    def _read_number(self, timeout):
        self._line.settimeout(timeout)
        data = self._line.recv(4)
        assert data, "the template process has ended, and says why on standard error"
        return int.from_bytes(data, signed=True)

    def wait(self, timeout=None):
        if self.returncode is None:
            try:
                self.returncode = self._read_number(timeout)
            except (TimeoutError, BlockingIOError):
                raise subprocess.TimeoutExpired(self.args, timeout) from None
            self._line.close()
        return self.returncode

    def poll(self):
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.wait(0)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):  # it has just ended
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)

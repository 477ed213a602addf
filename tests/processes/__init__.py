"""Starts `crossgate` without the cost of its imports, by forking a process that has done them.

A fork has its own pid, sockets, signals and exit status. But it says nothing about start-up or what a command imports,
and the forks of one test process share a hash seed. Where that matters, pass `fresh=True`.
"""

import os
import subprocess
import sys
import tempfile

from .forked import Forked, can_fork

CROSSGATE = [sys.executable, "-m", "crossgate"]


def start(arguments, cwd, log, fresh=False, **popen):
    """A running `crossgate` that writes to the file `log`. Any option of Popen's makes it fresh."""
    arguments = list(map(str, arguments))
    if fresh or popen or not can_fork():
        return subprocess.Popen([*CROSSGATE, *arguments], cwd=cwd, stdout=log, stderr=log, **popen)
    with open(os.devnull) as nothing:
        return Forked(arguments, cwd, nothing, log, log)


def crossgate(*arguments, cwd=".", input="", timeout=None, env=None, fresh=False, **run):
    """Runs it to its end, as subprocess.run does, and captures text or bytes, as `input` is.

    Any other option makes it fresh.
    """
    arguments, text = list(map(str, arguments)), isinstance(input, str)
    if fresh or run or not can_fork(env):
        options = {"cwd": cwd, "input": input, "timeout": timeout, "capture_output": True, "text": text}
        return subprocess.run([*CROSSGATE, *arguments], env=env, **options | run)
    with _file(text) as stdin, _file(text) as stdout, _file(text) as stderr:
        stdin.write(input)
        stdin.seek(0)
        process = Forked(arguments, cwd, stdin, stdout, stderr, env=env)
        try:
            status = process.wait(timeout)
        finally:
            process.kill()
            process.wait()
        stdout.seek(0), stderr.seek(0)
        return subprocess.CompletedProcess(arguments, status, stdout.read(), stderr.read())


def _file(text):
    return tempfile.TemporaryFile("w+" if text else "w+b")

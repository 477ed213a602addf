"""A process that imports crossgate once, and forks a `crossgate` command for each request on a socket."""

import contextlib
import gc
import importlib
import json
import os
import pkgutil
import socket
import sys

from crossgate.cli import commands, main
from crossgate.config import parse


def warm_up():
    names = [each.name for each in pkgutil.iter_modules(commands.__path__, f"{commands.__name__}.")]
    for name in (*names, "crossgate.control.app", "holidays", "uvicorn.protocols.http.auto", "uvloop"):
        importlib.import_module(name)
    parse({})  # builds the validators, and reads the built-in products
    gc.freeze()  # a collection in a fork would copy every page


def fork_for_each(requests):
    """Returns only in a fork, with the descriptors that came with its request."""
    while descriptors := socket.recv_fds(requests, 1, 4)[1]:
        if os.fork() == 0:
            return descriptors
        for each in descriptors:
            os.close(each)
        with contextlib.suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    sys.exit()


def fork_and_report(line):
    """Returns only in a fork. Its parent stays to tell the test the pid, and then the exit status."""
    if pid := os.fork():
        try:
            line.sendall(pid.to_bytes(4))
            line.sendall(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]).to_bytes(4, signed=True))
        finally:
            os._exit(0)


if __name__ == "__main__":
    warm_up()
    with socket.socket(fileno=int(sys.argv[1])) as requests:
        descriptor, *streams = fork_for_each(requests)
    with socket.socket(fileno=descriptor) as line, line.makefile() as request:
        folder, arguments = json.load(request)
        fork_and_report(line)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(folder)
    sys.argv = ["crossgate", *arguments]
    main()

"""A process that imports crossgate once, and forks a `crossgate` command for each request on a socket."""

import contextlib
import gc
import importlib
import json
import os
import pkgutil
import socket
import sys
from datetime import date

from crossgate.certify import library
from crossgate.cli import commands, main
from crossgate.config import engine_settings, parse
from crossgate.fix.dictionary.built_in import dictionary, stock_dictionary
from crossgate.fix.dictionary.versions import VERSIONS

# What commands import once they run.
LATER = (
    *(f"crossgate.certify.{name}" for name in ("driver", "reports", "runner", "terminal")),
    *("crossgate.control.app", "crossgate.logs.audit.reports", "crossgate.server.faults"),
    *("holidays", "typer.rich_utils", "uvicorn.protocols.http.auto", "uvloop"),
)


def warm_up():
    names = [each.name for each in pkgutil.iter_modules(commands.__path__, f"{commands.__name__}.")]
    for name in (*names, *LATER):
        importlib.import_module(name)
    # These build the validators, and read the built-in products, holidays, dictionaries and cases.
    for product in engine_settings(parse({"fix": {"dialect": "ice"}})).products.values():
        product.listed_months(date(2027, 1, 4))
    for version in VERSIONS:
        dictionary(version), stock_dictionary(version)
    library.built_in(1), library.built_in(library.LATEST_EDITION)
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
        folder, arguments, env = json.load(request)
        fork_and_report(line)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    sys.argv = ["crossgate", *arguments]
    main()

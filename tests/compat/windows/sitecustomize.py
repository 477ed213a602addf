"""Windows, as crossgate's own code sees it. Every Python that has this folder on its PYTHONPATH runs this first."""

import errno
import fcntl
import os
import subprocess  # noqa: F401  Imported after msvcrt exists, it would take the system for Windows.
import sys
import types

real_platform = sys.platform


def locking(descriptor, mode, length):
    """msvcrt's lock that does not wait, which fails with EACCES."""
    assert mode == msvcrt.LK_NBLCK and length > 0
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise PermissionError(errno.EACCES, "Permission denied") from None


def missing_from_sys(name):
    """Only crossgate is told win32: other packages would reach for the real Windows API."""
    if name != "platform":
        raise AttributeError(f"module 'sys' has no attribute {name!r}")
    caller = sys._getframe(1).f_globals.get("__name__", "")
    return "win32" if caller.startswith("crossgate") else real_platform


msvcrt = types.ModuleType("msvcrt")
msvcrt.LK_NBLCK, msvcrt.locking = 2, locking
sys.modules.update(msvcrt=msvcrt, fcntl=None, uvloop=None)
sys.__getattr__ = missing_from_sys
del os.fork, sys.platform

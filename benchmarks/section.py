"""The process that runs one section. It writes each row to a file as soon as it has it."""

import fcntl
import importlib
import json
import socket
import struct
import sys

_SIOCSIFFLAGS, _IFF_UP = 0x8914, 1


def _bring_loopback_up() -> None:
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))


def main(module: str, scale: str, rows_file: str, isolated: str = "") -> None:
    if isolated:
        _bring_loopback_up()
    with open(rows_file, "a", buffering=1) as file:
        for row in importlib.import_module(module).measure(float(scale)):
            file.write(json.dumps(row) + "\n")
            print(f"  {row.measure}: {row.result}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The snapshot file: "crossgate snapshot 2 CRC-32\\n", then the state in JSON."""

import json
from pathlib import Path
from typing import IO, Any
from zlib import crc32

from ..errors import ServerError

FORMAT = 2
_LONGEST_TITLE = 100
State = dict[str, Any]


def read(path: Path) -> State | None:
    """None if the file is damaged."""
    with path.open("rb", buffering=0) as file:
        words, body = file.readline(_LONGEST_TITLE).split(), file.readall()
    if len(words) != 4 or words[3] != b"%08x" % crc32(body):
        return None
    if words[2] not in [b"%d" % each for each in range(1, FORMAT + 1)]:
        raise ServerError(f"{path} was written by a later crossgate; upgrade.")
    state: State = json.loads(body)
    return state


def encode(state: State) -> bytes:
    return json.dumps(state, separators=(",", ":"), check_circular=False).encode()


def write(file: IO[bytes], body: bytes) -> None:
    file.writelines((b"crossgate snapshot %d %08x\n" % (FORMAT, crc32(body)), body))

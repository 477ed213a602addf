"""What a dialect costs: CPU time for pipelined orders, against the default dialect on orders with the same tags."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from crossgate.server.tuning.gc_schedule import automatic_collection_off

from .offline import Offline, orders
from .processes import CROSSGATE, SYMBOL
from .report import Row, scaled

_BATCH = 1000
_HOUSE = f"""
[fix]
dialect = "house"
[dialects.house]
echo = [9139]
required = {{ D = [9139] }}
tags = {{ account = 9207 }}
symbols = {{ "800895" = "{SYMBOL}" }}
price_scale = {{ SB = 100 }}
DICTIONARY
[[dialects.house.reports]]
on = ["fill"]
set = {{ 30 = "IFUS", 41 = "{{11}}" }}
omit = [75]
"""
_ICE = '[fix]\ndialect = "ice"'


def _cost(settings: str, version: str, tags: str, rounds: int) -> float:
    """The two take turns, a batch at a time, so that the machine's drift falls on both alike."""
    plain, spoken, ratios = Offline("", version), Offline(settings, version), []
    for first in range(0, (rounds + 1) * _BATCH, _BATCH):
        ours = [each.replace("1=LOAD|", tags.format(n=n)) for n, each in enumerate(orders(first, _BATCH), first)]
        theirs = [each.replace(SYMBOL, "800895").replace("44=20.00", "44=2000") for each in ours]
        seconds = [
            each.feed(each.encode("D", theirs if each is spoken and "800895" in settings else ours))
            for each in (plain, spoken)
        ]
        if {b"".join(each.written).count(b"\x0139=2\x01") for each in (plain, spoken)} != {_BATCH}:
            raise RuntimeError("not every order was filled")
        ratios.append(seconds[0] / seconds[1])
    return 1 - median(ratios[1:])


def measure(scale: float) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, automatic_collection_off():
        exported = subprocess.run([*CROSSGATE, "dictionary"], capture_output=True, check=True).stdout
        (path := Path(folder, "venue.xml")).write_bytes(exported)
        house, with_dictionary = (_HOUSE.replace("DICTIONARY", key) for key in ("", f"dictionary = '{path}'"))
        for what, settings, version, tags in (
            ("names, scaled prices, an echo and a rule", house, "FIX.4.4", "9207=LOAD|9139=T1|"),
            ("the same, with a venue's dictionary", with_dictionary, "FIX.4.4", "9207=LOAD|9139=T1|"),
            ("the same, with another echoed value on every order", house, "FIX.4.4", "9207=LOAD|9139=T{n}|"),
            ("`ice`", _ICE, "FIX.4.2", "109=1168|9139=T1|440=LOAD|9208=4|"),
        ):
            cost = _cost(settings, version, tags, scaled(60, scale))
            yield Row(f"Throughput that a dialect costs: {what}", "under 10%", f"{cost:.0%}", cost < 0.1)

"""What a dialect, a recorder, a fault or a counterparty costs in CPU time, against an exchange without it."""

import gc
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from statistics import median
from typing import NamedTuple

from crossgate.load.plan import Pattern
from crossgate.server.faults import kinds
from crossgate.server.tuning.gc_schedule import automatic_collection_off

from .offline import Offline, requests
from .processes import CROSSGATE, DESK_SYMBOLS
from .report import Row, scaled

_BATCH, _EACH_READ = 1000, 250  # the load driver writes that many at once
_THEIR_NAMES = {symbol: str(800_895 + index) for index, symbol in enumerate(DESK_SYMBOLS)}
_HOUSE = f"""
[fix]
dialect = "house"
[dialects.house]
echo = [9139]
required = {{ D = [9139], G = [9139] }}
tags = {{ account = 9207 }}
symbols = {{ {", ".join(f'{theirs} = "{ours}"' for ours, theirs in _THEIR_NAMES.items())} }}
price_scale = {{ SB = 100 }}
DICTIONARY
[[dialects.house.reports]]
on = ["fill"]
set = {{ 30 = "IFUS", 41 = "{{11}}" }}
omit = [75]
"""


class _Feature(NamedTuple):
    what: str
    settings: str = ""
    tags: str = "1=LOAD|"  # in place of the account, on both exchanges
    version: str = "FIX.4.4"
    prepare: Callable[[Offline], object] = bool


def _in_house_terms(body: str) -> str:
    body = re.sub(r"\|55=(\w+)", lambda match: f"|55={_THEIR_NAMES[match[1]]}", body)
    return re.sub(r"\|44=(\d+)\.", r"|44=\1", body)


def _cost(feature: _Feature, pattern: Pattern, rounds: int) -> float:
    """The two take turns, a batch at a time, so that the machine's drift falls on both alike."""
    gc.collect()  # the gateways before, whose memory would otherwise never be used again
    without, with_it = Offline("", feature.version), Offline(feature.settings, feature.version)
    feature.prepare(with_it)
    flow, ratios = enumerate(requests(pattern)), []
    for turn in range(rounds + 1):
        ours = [(kind, body.replace("1=LOAD|", feature.tags.format(n=n))) for n, (kind, body) in islice(flow, _BATCH)]
        theirs = [(kind, _in_house_terms(body)) for kind, body in ours] if "house" in feature.settings else ours
        both = [(without, ours), (with_it, theirs)][:: 1 if turn % 2 else -1]
        seconds = {each: each.feed(each.encode_mixed(messages, _EACH_READ)) for each, messages in both}
        if len({tuple(re.findall(rb"\x01151=\d+", b"".join(each.written))) for each in seconds}) > 1:
            raise RuntimeError(f"{feature.what} changed what traded")
        ratios.append(seconds[without] / seconds[with_it])
    return 1 - median(ratios[1:])


def _fault(spec: kinds.Spec) -> Callable[[Offline], None]:
    def arm(offline: Offline) -> None:
        offline.beside(spec.session)
        with offline.gateway.turn():
            offline.emulator.faults.add(spec)

    return arm


def _features(folder: Path) -> list[_Feature]:
    exported = subprocess.run([*CROSSGATE, "dictionary"], capture_output=True, check=True).stdout
    (path := folder / "venue.xml").write_bytes(exported)
    house, with_dictionary = (_HOUSE.replace("DICTIONARY", key) for key in ("", f"dictionary = '{path}'"))
    at_a_fill = kinds.Trigger(direction="out", fields={"ExecType": "F"})
    return [
        _Feature("A dialect with names, scaled prices, an echo and a rule", house, "9207=LOAD|9139=T1|"),
        _Feature("That dialect with a venue's dictionary", with_dictionary, "9207=LOAD|9139=T1|"),
        _Feature("That dialect with a new echoed value on every order", house, "9207=LOAD|9139=T{n}|"),
        _Feature("The dialect `ice`", '[fix]\ndialect = "ice"', "109=1168|9139=T1|440=LOAD|9208=4|", "FIX.4.2"),
        _Feature("A recorder", prepare=lambda offline: offline.emulator.record(folder / "run.jsonl")),
        _Feature("A `drop` on another session", prepare=_fault(kinds.Drop(kind="drop", session="OTHER"))),
        _Feature("A `hold` on another session", prepare=_fault(kinds.Hold(kind="hold", session="OTHER"))),
        _Feature(
            "A `disconnect` of another session at its next fill",
            prepare=_fault(kinds.Disconnect(kind="disconnect", session="OTHER", after=at_a_fill)),
        ),
        _Feature("A responder", '[[counterparties]]\nkind = "responder"'),
        _Feature(
            "A market maker in the same books, behind their prices",
            '[[counterparties]]\nkind = "market-maker"\nsymbols = ["SB"]\nprice = 20.00\nspread_ticks = 200',
        ),
    ]


def measure(scale: float) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, automatic_collection_off():
        for feature in _features(Path(folder)):
            desk, plain = (_cost(feature, pattern, scaled(60, scale)) for pattern in ("desk", "trade"))
            result = f"{desk:.0%} of the desk's throughput, {plain:.0%} of the plain"
            yield Row(feature.what, "costs under 15%", result, max(desk, plain) < 0.15)

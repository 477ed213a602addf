"""Whether all that the exchange sends would be valid under a venue's dictionary, found before it starts."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from crossgate.config.dialects import HEADER, PENDING_KINDS
from crossgate.fix.dictionary.model import Dictionary, Layout, Values
from crossgate.fix.dictionary.versions import FIX44
from crossgate.fix.message import reply_route, split_fields
from crossgate_engine.events import ExecutionKind, Status

from ..versions import PENDING_STATES
from . import rules
from .amending import ENVELOPE
from .dialect import Dialect
from .rules import OWN

# The requests that each message answers. One that is not listed may be sent unasked.
_ANSWERS = {
    **{"8": ("D", "s", "H", "AF"), "9": ("F", "G", "t", "u"), "r": ("q",), "A": ("A",), "CG": ("CG",), "CH": ("CH",)},
    **{"b": ("R",), "AI": ("R", "AH"), "AG": ("R", "AH"), "W": ("V",), "X": ("V",), "Y": ("V",)},
    **{"y": ("x",), "d": ("c",), "f": ("e",), "AQ": ("AD",), "AE": ("AD",)},
}
# Where a rule can name our own values of an instrument, if the instrument is known.
_OF_AN_INSTRUMENT = ("8", "R", "W", "X", "f", "d", "y", "AE")
_INSTRUMENTS_VALUES = [key for name, key in OWN.items() if name not in ("account", "trader", "firm", "aggressor")]
_STATUSES: dict[ExecutionKind, Status] = {
    "new": "new",
    "replaced": "new",
    "cancelled": "cancelled",
    "expired": "expired",
}
_STATUSES |= {"fill": "filled", "busted": "cancelled", "corrected": "filled", "final-price": "filled"}


class _Sample(NamedTuple):
    """A message with the least that it can have, and with the most."""

    type: str
    kind: str  # of report, or else the type again
    least: Values
    most: Values


@cache
def sent() -> Dictionary:
    return Dictionary(FIX44, [Path(__file__).with_name("sent.txt").read_text()])


def type_of(kind: str) -> str:
    """Of an entry of `sent`, which lists an ExecutionReport by its kinds."""
    return kind if len(kind) <= 2 else "8"


def findings(dialect: Dialect, venues: Dictionary) -> tuple[list[str], list[str]]:
    """What can never be valid, and what sometimes will not be. `venues` is the dictionary as the OMS has it."""
    never: defaultdict[tuple[str, int], list[str]] = defaultdict(list)
    not_always: defaultdict[tuple[str, int], list[str]] = defaultdict(list)
    samples = list(_samples(dialect, venues))
    for sample in samples:
        header = {tag: slot for tag, slot in venues.header.items() if tag not in ENVELOPE}
        for place, layout in ((HEADER, header), (sample.type, venues.layout(sample.type) or {})):
            lacking = set(_missing(layout, sample.most))
            for tag in dict.fromkeys([*_missing(layout, sample.least), *sorted(lacking)]):
                (never if tag in lacking else not_always)[place, tag].append(sample.kind)
    warnings = [_unsent(dialect, venues, *key, kinds, False) for key, kinds in not_always.items() if key not in never]
    problems = [_unsent(dialect, venues, *key, kinds, True) for key, kinds in never.items()]
    return problems, [*warnings, *_lacking_values(dialect, samples, venues)]


def _kinds(dialect: Dialect, venues: Dictionary) -> Iterator[tuple[str, str]]:
    """Each type of message that the dialect can be sent, and each kind of report."""
    unused = {*PENDING_KINDS.values()} - {*dialect.pending.values()} | dialect.unsent
    unused |= {"b", "AI", "AG"} - {dialect.version.rfq_accepted, dialect.version.rfq_refused}
    unused |= {"R"} if "rfq" in dialect.unsent else set()
    unused |= {"refused"} if {"D", "s"} <= {*dialect.config.refuse_by_j} else set()
    for kind in sent().message_names:
        msg_type = type_of(kind)
        is_asked_for = msg_type not in _ANSWERS or any(map(dialect.dictionary.layout, _ANSWERS[msg_type]))
        is_namesake = kind in ("CG", "CH") and 553 not in (dialect.dictionary.layout(kind) or {})
        if kind not in unused and venues.layout(msg_type) and is_asked_for and not is_namesake:
            yield msg_type, kind


def _samples(dialect: Dialect, venues: Dictionary) -> Iterator[_Sample]:
    for msg_type, kind in _kinds(dialect, venues):
        layout = dialect.dictionary.layout(msg_type) or {}
        for extent in ("partial-fill", "full-fill") if kind == "fill" else (kind,):
            values = (
                _sample(dialect, msg_type, kind, is_full) | _state(dialect, kind, extent) for is_full in (False, True)
            )
            least, most = (rules.apply(dialect.rules, (msg_type, kind, extent), each, layout) for each in values)
            yield _Sample(msg_type, kind, least, most)


def _sample(dialect: Dialect, msg_type: str, kind: str, is_full: bool) -> dict[int, Any]:
    known = dialect.dictionary
    asked = known.header | (known.layout(_ANSWERS[msg_type][0]) or {}) if msg_type in _ANSWERS else {}
    request = _filled(asked, is_full) | ({40: "2", 59: "0"} if msg_type == "8" else {})
    values: dict[int, Any] = {-tag: "1" for tag in (*request, 49, 56)}
    values |= split_fields(reply_route(dict.fromkeys(request, "1")))
    if msg_type == "8":
        values |= {tag: request[tag] for tag in dialect.echoed if tag in request}
    elif msg_type == "9" and is_full:
        values |= {-tag: "1" for tag in dialect.echoed} | dict.fromkeys(dialect.outliving, "1")
    own = _filled(sent().layout(kind) or {}, is_full)
    if msg_type == "8" or (msg_type == "9" and is_full):
        roles = [role for role in ("account", "trader") if not request.keys().isdisjoint(dialect.roles[role])]
        of_the_order = [OWN[name] for name in ("firm", *roles, *["aggressor"] * (32 in own))]
        own |= dict.fromkeys([*of_the_order, *request.keys() & {1}, *_INSTRUMENTS_VALUES * (msg_type == "9")], "1")
    is_known = msg_type in _OF_AN_INSTRUMENT and (is_full or kind not in ("refused", "status", "d"))
    return values | _with_names(own, (*dialect.names.tags, *(_INSTRUMENTS_VALUES if is_known else ())))


def _filled(layout: Layout, is_full: bool) -> dict[int, Any]:
    slots = ((tag, slot) for tag, slot in layout.items() if is_full or slot.required)
    return {tag: [_filled(slot.group, is_full)] if slot.group else "1" for tag, slot in slots}


def _with_names(values: dict[int, Any], tags: tuple[int, ...]) -> dict[int, Any]:
    inner = {tag: [_with_names(value[0], tags)] for tag, value in values.items() if isinstance(value, list)}
    return values | inner | (dict.fromkeys(tags, "1") if 55 in values else {})


def _state(dialect: Dialect, kind: str, extent: str) -> dict[int, str]:
    if event := next((each for each in _STATUSES if each == kind), None):
        state = dialect.version.state(event, "partially-filled" if extent == "partial-fill" else _STATUSES[event])
    elif kind == "status":
        state = dialect.version.status("0")
    else:
        state = dict.fromkeys((150, 39), PENDING_STATES.get(kind, "8")) if type_of(kind) == "8" else {}
    return {tag: dialect.their_value(tag, value) for tag, value in state.items()}


def _missing(layout: Layout, values: Values) -> Iterator[int]:
    for tag, slot in layout.items():
        value = values.get(tag)
        if slot.group and isinstance(value, list):
            first = next(iter(slot.group))
            for entry in value:
                yield from [first] * (first not in entry)
                yield from _missing(slot.group, entry)
        elif slot.required and value is None:
            yield from [next(iter(slot.group)), *_missing(slot.group, {})] if slot.group else [tag]


def _unsent(dialect: Dialect, venues: Dictionary, place: str, tag: int, kinds: list[str], is_never: bool) -> str:
    assert dialect.config.dictionary is not None
    kinds = list(dict.fromkeys(kinds))
    is_some = place == "8" and kinds != [kind for msg_type, kind in _kinds(dialect, venues) if msg_type == "8"]
    where = "every message" if place == HEADER else f"{venues.message_names[place]} (35={place})"
    verdict = ("would not be sent" if is_never else "is not always sent") + f" on {', '.join(kinds)} reports" * is_some
    on = {"8": "", HEADER: 'on = ["any"] and '}.get(place, f'on = ["{place}"] and ')
    key = "set" if is_never and not is_some and place != HEADER else "default"
    way = f'a [[reports]] table with {on}{key} = {{ {tag} = "..." }}'
    is_the_orders = tag in (dialect.dictionary.layout("D") or {}) and tag not in (sent().layout("fill") or {})
    if place == "8" and is_the_orders and tag not in dialect.echoed:
        way += f"; or echo = [{tag}], to repeat the order's"
    way += '; or unsent = ["rfq"], to send no RFQs' * (place == "R")
    return f"{dialect.config.dictionary.file} requires {venues.name(tag)} on {where}, and it {verdict}. Add {way}"


def _lacking_values(dialect: Dialect, samples: list[_Sample], venues: Dictionary) -> Iterator[str]:
    lacking: defaultdict[tuple[int, str], dict[str, None]] = defaultdict(dict)
    for sample in samples:
        for tag, slot in (venues.layout(sample.type) or {}).items():
            if sample.type == "8" and tag in (150, 39) and tag in sample.least:
                values = [str(sample.least[tag])]
            else:  # a value that it lacks is left out, unless the field is required
                ours = sent().field(tag) if slot.required else None
                values = [dialect.their_value(tag, value) for value in (ours.labels if ours else ())]
            for value in (each for each in values if not venues.allows(tag, each)):
                lacking[tag, value][sample.kind if sample.type == "8" else f"35={sample.type}"] = None
    for (tag, value), kinds in lacking.items():
        yield (
            f"the dictionary has no {venues.name(tag)} {value}, which is sent on: {', '.join(kinds)}. "
            f'Give the venue\'s value, with values = {{ {tag} = {{ "THEIRS" = "{value}" }} }} or a [[reports]] table'
        )

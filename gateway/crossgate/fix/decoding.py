"""Any frame, however wrong, as named fields and groups for a person to read. It never judges and never raises."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, islice

from . import tags, validation
from .dictionary.built_in import dictionary
from .dictionary.model import FIRST_PRIVATE_TAG, Dictionary, Field, Layout
from .dictionary.versions import APPLICATION_VERSIONS, FIX42, FIX44, FIXT11, VERSIONS
from .formats import from_wire
from .framing import SECRET_TAGS, hide_passwords

_SECRET_NAME = re.compile(r"(?:password|passphrase|secret)$", re.I)  # a venue's own tag for one
_APPL_VER_ID = re.compile(r"\x01(?:1128|1137)=([^\x01]*)")
_LOOK_AHEAD = 50
_PAIR = re.compile(r"([0-9]{1,9})=(.*)", re.S)


@dataclass(slots=True)
class DecodedField:
    tag: int  # 0 for a piece that is not tag=value
    name: str  # empty if the tag is unknown
    value: str
    label: str  # what the value means, where the field has a list of values
    entries: list[list[DecodedField]] = field(default_factory=list)  # of a repeating group


@dataclass(slots=True)
class DecodedMessage:
    """A frame, as a tree of named fields."""

    begin_string: str
    type: str
    name: str  # empty if the type is unknown
    fields: list[DecodedField]  # in the order sent, header and trailer included

    def walk(self) -> Iterator[tuple[int, DecodedField]]:
        """Every field in the order sent, with how many groups deep it is."""
        return _walk(self.fields, 0)

    def get(self, tag: int, default: str = "") -> str:
        """The first value of a tag, at any depth."""
        return next((each.value for _, each in self.walk() if each.tag == tag), default)

    @property
    def text(self) -> str:
        """On one line, with | for SOH."""
        return "".join(f"{each.tag}={each.value}|" if each.tag else f"{each.value}|" for _, each in self.walk())


def decode(frame: bytes, begin_string: str = FIX44, using: Dictionary | None = None) -> DecodedMessage:
    """`begin_string`, or any version, is for what the frame leaves unsaid. Passwords are hidden.

    `using` comes before the standard's dictionary, which still names whatever it lacks.
    """
    text = frame.decode("latin-1")
    standard = dictionary(version_of(frame, using.version if using else begin_string))
    using = None if using is standard else using
    known = (using, standard) if using else (standard,)
    pairs = validation.split(text, _for_splitting(using) if using else standard)
    pairs = pairs or [_pair(piece) for piece in text.split("\x01") if piece]
    msg_type = next((value for tag, value in pairs if tag == tags.MsgType), "")
    layout = known[0].header | standard.trailer | (known[0].layout(msg_type) or standard.layout(msg_type) or {})
    rest, fields = pairs[::-1], []
    while rest:
        fields.append(_take(rest, (layout,), known))
    return DecodedMessage(from_wire(_claimed(text)), from_wire(msg_type), _message_name(msg_type, known), fields)


@lru_cache(64)
def tags_by_name(known: Dictionary) -> dict[str, int]:
    return {each.name: each.tag for each in filter(None, map(known.field, known.tags))}


def _claimed(text: str) -> str:
    return text[2:].partition("\x01")[0] if text.startswith("8=") else ""


def version_of(frame: bytes, otherwise: str = FIX44) -> str:
    """As far as the frame itself says."""
    text = frame.decode("latin-1")
    if (claimed := _claimed(text)) != FIXT11:
        return claimed if claimed in VERSIONS else FIX42 if claimed in ("FIX.4.0", "FIX.4.1") else otherwise
    if (said := _APPL_VER_ID.search(text)) and said[1] in APPLICATION_VERSIONS:
        return APPLICATION_VERSIONS[said[1]]
    return otherwise if otherwise in APPLICATION_VERSIONS.values() else FIXT11


@lru_cache(64)
def _for_splitting(using: Dictionary) -> Dictionary:
    """The standard's data fields stay whole whatever a venue calls them, so no part of a password shows."""
    standard = dictionary(FIXT11)
    kept = {tag for tag in using.tags if (each := standard.field(tag)) and (each.is_data or each.type == "length")}
    return standard.amended([each for tag in using.tags if tag not in kept and (each := using.field(tag))])


def _message_name(msg_type: str, known: tuple[Dictionary, ...]) -> str:
    names = (each.message_names.get(msg_type) for each in chain(known, map(dictionary, VERSIONS[::-1])))
    return next(filter(None, names), "") if msg_type else ""


def _pair(piece: str) -> tuple[int, str]:
    match = _PAIR.fullmatch(piece)
    return (int(match[1]), match[2]) if match else (0, piece)


def _take(rest: validation.Pairs, levels: tuple[Layout, ...], known: tuple[Dictionary, ...]) -> DecodedField:
    """`levels` are the layouts that the field is inside, the nearest last."""
    taken, layout = _named(*rest.pop(), known), levels[-1]
    group = layout[taken.tag].group if taken.tag in layout else None
    # The entries are those that came, whatever the count says.
    while group and rest and (rest[-1][0] in group or _is_private_member(rest, taken, group, levels)):
        tag, last = rest[-1][0], [each.tag for each in taken.entries[-1]] if taken.entries else []
        is_first, repeats = tag == next(iter(group)), not last or tag in last
        if repeats and not is_first and tag in layout:
            break  # the field of the level above, straight after the group
        if repeats or (is_first and not group.keys().isdisjoint(last)):
            taken.entries.append([])
        taken.entries[-1].append(_take(rest, (*levels, group), known))
    return taken


def _is_private_member(rest: validation.Pairs, count: DecodedField, group: Layout, above: tuple[Layout, ...]) -> bool:
    """A tag that has no place in the message is in the group if that goes on after it, or had it before."""
    places = (group, *above)
    placed = (tag for tag, _ in islice(reversed(rest), _LOOK_AHEAD) if any(tag in each for each in places))
    tag, following = rest[-1][0], next(placed, 0)
    if tag == following or not tag:
        return False
    wants_more = count.value.isdecimal() and len(count.entries) < int(count.value[:9])
    if following in group and (wants_more or not any(following in each for each in above)):
        return bool(count.entries) or wants_more
    return len(count.entries) > 1 and any(each.tag == tag for each in count.entries[-2])


@lru_cache(4096)
def _described(tag: int, known: tuple[Dictionary, ...]) -> Field | None:
    """A field that this version lacks still has the name that another gave it."""
    others = VERSIONS[::-1] if tag < FIRST_PRIVATE_TAG else VERSIONS[-1:]
    return next(filter(None, (each.field(tag) for each in chain(known, map(dictionary, others if tag else ())))), None)


def _named(tag: int, value: str, known: tuple[Dictionary, ...]) -> DecodedField:
    described = _described(tag, known)
    value = hide_passwords(value) if "=" in value else value  # it holds a message, or its separators were misread
    if described is None:
        return DecodedField(tag, "", from_wire(value), "")
    if tag in SECRET_TAGS or _SECRET_NAME.search(described.name):
        return DecodedField(tag, described.name, "***", "")
    label = _message_name(value, known) if tag in (tags.MsgType, tags.RefMsgType) else ""
    label = label or " ".join(described.labels[part] for part in described.parts(value) if part in described.labels)
    return DecodedField(tag, described.name, from_wire(value), label)


def _walk(fields: list[DecodedField], depth: int) -> Iterator[tuple[int, DecodedField]]:
    for each in fields:
        yield depth, each
        for entry in each.entries:
            yield from _walk(entry, depth + 1)

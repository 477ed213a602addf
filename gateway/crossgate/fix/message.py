"""A received message, and what can be wrong with one."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum

from . import tags


class Reason(IntEnum):
    """SessionRejectReason(373)."""

    INVALID_TAG = 0
    REQUIRED_TAG_MISSING = 1
    TAG_NOT_IN_MESSAGE = 2
    NO_VALUE = 4
    INCORRECT_VALUE = 5
    INCORRECT_FORMAT = 6
    COMP_ID = 9
    SENDING_TIME = 10
    INVALID_MSG_TYPE = 11
    REPEATED_TAG = 13
    TAG_OUT_OF_ORDER = 14
    GROUP_OUT_OF_ORDER = 15
    GROUP_COUNT = 16
    APPLICATION_VERSION = 18


@dataclass(frozen=True, slots=True)
class RejectCause:
    """What a session-level Reject says."""

    reason: Reason
    tag: int | None
    text: str
    stray: int | None = None  # for a group that ends too soon, the tag that ended it


@dataclass(slots=True)
class Entry:
    """The fields at one level of a message, and its repeating groups by their count's tag."""

    fields: dict[int, str] = field(default_factory=dict)
    groups: dict[int, list[Entry]] = field(default_factory=dict)


@dataclass(slots=True)
class Message:
    """A frame, parsed. One that is not valid has a `reject_cause`, and no groups."""

    type: str
    fields: dict[int, str]  # header and body, outside any group
    groups: dict[int, list[Entry]]
    frame: bytes  # with any password hidden
    reject_cause: RejectCause | None = None

    def entries(self, count_tag: int) -> list[Entry]:
        """A group's entries. FIX 5.0 lets a message leave out even the groups that it makes no sense without."""
        return self.groups.get(count_tag, [])


# A reply swaps who a message was for with who it was from.
_REVERSED = {
    tags.SenderSubID: tags.TargetSubID,
    tags.SenderLocationID: tags.TargetLocationID,
    tags.OnBehalfOfCompID: tags.DeliverToCompID,
    tags.OnBehalfOfSubID: tags.DeliverToSubID,
    tags.OnBehalfOfLocationID: tags.DeliverToLocationID,
}
_REVERSED |= {target: sender for sender, target in _REVERSED.items()}
ROUTING_TAGS = frozenset(_REVERSED)


def reply_route(fields: dict[int, str]) -> str:
    """The header fields that take a reply back to whoever sent `fields`."""
    if ROUTING_TAGS.isdisjoint(fields):
        return ""
    return "".join(f"{back}={fields[tag]}\x01" for tag, back in _REVERSED.items() if fields.get(tag))


def split_fields(fragment: str) -> dict[int, str]:
    """The fields of a fragment that the exchange wrote itself, with no groups or data."""
    return {int(tag): value for tag, _, value in (each.partition("=") for each in fragment.split("\x01")[:-1])}

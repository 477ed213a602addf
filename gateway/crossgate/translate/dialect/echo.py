"""What reports repeat from their order, as the one string that the engine carries and a store keeps.

It reads as FIX does, `tag=value` and SOH. A group, or a value that has a SOH of its own, is a mark and then JSON.
Names and prices are as the order gave them, and coded values are ours. A value that the exchange only repeats, such
as a memo, may be left blank and follow at the end, after one more SOH: orders that differ in no more than those
then have the same first part, which is read and written once for them all.
"""

import json
from typing import Any

from crossgate.fix.message import Entry

Echo = dict[int, Any]  # a group is a list of these
_MARK = "\u0100"  # not latin-1, so never in a message
BEFORE_BLANKS = "\x01\x01"


def pack(fields: Echo) -> str:
    return "".join([f"{tag}={_packed(value)}\x01" for tag, value in fields.items()])


def _packed(value: Any) -> str:
    return value if type(value) is str and "\x01" not in value else _MARK + json.dumps(value, separators=(",", ":"))


def unpack(text: str) -> Echo:
    first, _, blanks = text.partition(BEFORE_BLANKS)
    pairs, rest = (each.partition("=") for each in first.split("\x01") if each), iter(blanks.split("\x01"))
    fields = {int(tag): value or next(rest) for tag, _, value in pairs}
    if _MARK not in text:
        return fields
    return {
        tag: json.loads(value[1:], object_hook=_by_tag) if _MARK in value else value for tag, value in fields.items()
    }


def blank_tags(text: str) -> list[int]:
    """In the order in which their values follow."""
    return [int(each[:-1]) for each in text.partition(BEFORE_BLANKS)[0].split("\x01") if not each.partition("=")[2]]


def _by_tag(entry: dict[str, Any]) -> Echo:
    return {int(tag): value for tag, value in entry.items()}


def of_group(entries: list[Entry]) -> list[Echo]:
    return [{**entry.fields, **{tag: of_group(inner) for tag, inner in entry.groups.items()}} for entry in entries]


def as_entry(fields: Echo) -> Entry:
    """As the order had them."""
    groups = {tag: [as_entry(each) for each in value] for tag, value in fields.items() if isinstance(value, list)}
    return Entry({tag: str(len(value)) if tag in groups else value for tag, value in fields.items()}, groups)

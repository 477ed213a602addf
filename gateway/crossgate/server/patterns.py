"""Picks out FIX messages by type and by the values of their fields, without parsing them."""

import re
from functools import cache, cached_property
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from crossgate.config.merging import suggestion
from crossgate.fix.dictionary import BEGIN_STRINGS, dictionary
from crossgate.fix.formats import to_wire


@cache
def _tags_by_name() -> dict[str, int]:
    fields = (known.field(tag) for known in map(dictionary, BEGIN_STRINGS) for tag in known.tags)
    return {field.name: field.tag for field in fields if field}


def tag_of(name: str) -> int:
    """The tag that a number or a field's name stands for."""
    if name.isascii() and name.isdigit() and len(name) < 10:
        return int(name)
    if name not in _tags_by_name():
        hint = suggestion(name[:60], _tags_by_name())
        raise ValueError(f"{name[:60]!r} is no tag or field name" + f"; {hint}" * hint.endswith("?"))
    return _tags_by_name()[name]


def _known_type(text: str) -> str:
    for known in map(dictionary, BEGIN_STRINGS):
        for msg_type, name in known.message_names.items():
            if text in (msg_type, name):
                return msg_type
    raise ValueError(f"{text[:60]!r} is no MsgType; give one such as 8, or a name such as ExecutionReport")


def printable(text: str) -> str:
    if re.search(r"[\x00-\x1f\x7f-\x9f]", text):
        raise ValueError("cannot hold a control character")
    if re.search(r"[\ud800-\udfff]", text):
        raise ValueError("cannot hold half of a surrogate pair")
    return text


def _whole_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Tag = Annotated[str, BeforeValidator(_whole_as_text), AfterValidator(lambda name: str(tag_of(name)))]
Value = Annotated[str, Field(max_length=60_000, pattern=r"^[^\x01]*$"), BeforeValidator(_whole_as_text)]
MsgType = Annotated[str, BeforeValidator(_whole_as_text), AfterValidator(_known_type)]
# A CompID can hold any character but SOH, and a session's name is made of two at most.
SessionName = Annotated[str, Field(min_length=1, max_length=1100, pattern=r"^[^\x01]+$")]


def type_of(frame: bytes) -> str:
    start = frame.index(b"\x0135=") + 4
    return frame[start : frame.index(1, start)].decode("latin-1")


class Pattern(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    type: MsgType | None = Field(default=None, description="A MsgType or its name.", examples=["8"])
    fields: dict[Tag, Value] = Field(
        default={}, max_length=100, description="Values that it must have, by tag or name.", examples=[{"150": "F"}]
    )

    @cached_property
    def wanted(self) -> dict[int, bytes]:
        """Each field as it would stand in a frame."""
        values = ({"35": self.type} if self.type else {}) | self.fields
        return {int(tag): f"\x01{tag}={to_wire(value)}\x01".encode("latin-1") for tag, value in values.items()}

    def misses(self, frame: bytes) -> list[int]:
        return [tag for tag, field in self.wanted.items() if field not in frame]

    def fits(self, frame: bytes) -> bool:
        return all(map(frame.__contains__, self.wanted.values()))

"""The FIX that a client speaks: the exchange's own on one version. _dialect.py has a dialect's."""

from collections.abc import Iterable
from functools import cache
from typing import Any

from crossgate.fix import msg_types, tags
from crossgate.fix.dictionary.model import Dictionary, Layout
from crossgate.fix.dictionary.versions import FIX42

from ._fields import Fields, by_tag, known

Tagged = dict[int, Any]


class Speech:
    """How a client writes its requests, and knows a fill."""

    def __init__(self, dictionary: Dictionary) -> None:
        self.dictionary = dictionary
        self._layouts: dict[str, Layout] = {}
        self.plain_tags: set[bytes] = set()  # those read so far whose values cannot hold an SOH

    def layout(self, msg_type: str) -> Layout:
        if msg_type not in self._layouts:
            self._layouts[msg_type] = self.dictionary.header | (self.dictionary.layout(msg_type) or {})
        return self._layouts[msg_type]

    def value(self, tag: int, ours: str) -> str:
        """How one of the standard's coded values is written."""
        return ours

    def said(self, msg_type: str, terms: Tagged) -> Tagged:
        """A request that the client has made up, in the standard's tags and values, as it is to be sent."""
        given = ((tag, value) for tag, value in terms.items() if value is not None)
        return {
            tag: [self.said("", each) for each in value] if isinstance(value, list) else value for tag, value in given
        }

    def given(self, fields: Fields) -> Tagged:
        """What a test adds to such a request."""
        return by_tag(fields, self.dictionary)

    def repeated(self, msg_type: str, usual: Iterable[int]) -> list[int]:
        """What a cancel or a replace takes from its order's report, given what the standard's would."""
        return list(usual)

    @property
    def fill(self) -> Tagged:
        """What marks an ExecutionReport as that of a trade."""
        is_42 = self.dictionary.version == FIX42  # where a bust differs only in ExecTransType
        return {tags.ExecType: {"1", "2"}, tags.ExecTransType: "0"} if is_42 else {tags.ExecType: "F"}

    @property
    def block_message(self) -> str:
        """The type of message that reports a block. FIX 4.2 and 4.3 have none of their own."""
        report, answer = map(self.dictionary.layout, (msg_types.TradeCaptureReport, msg_types.TradeCaptureReportAck))
        return msg_types.TradeCaptureReport if answer and tags.TrdType in (report or ()) else msg_types.NewOrderCross

    def silence(self, msg_type: str) -> str:
        """Why a request may get no answer."""
        return ""


@cache
def standard(version: str) -> Speech:
    return Speech(known(version))

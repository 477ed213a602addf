"""Turns frames into messages.

An engine sends the same fields in the same order again and again. Once such a shape has passed full validation a few
times, its messages are only matched against it. Whatever matches no shape takes the long way, which alone says what is
wrong.
"""

from collections import Counter
from collections.abc import Iterable

from . import framing, tags, validation
from .dictionary.model import Dictionary
from .framing import SECRET_TAGS, Garbled
from .message import Entry, Message, RejectCause
from .shapes import FIXED_TAGS, Shape, Shaped

_SIGHTINGS = 4  # compiling a shape costs about as much as thirty long readings
_ROUND_THE_TYPE = slice(18, 22)  # MsgType(35) starts somewhere here, so few shapes have the same text
_SHAPES_KEPT = 16  # for each such text
_NONE: list[Shape] = []
_MOST_FIELDS = 120
_new = object.__new__


def unreadable(frame: bytes) -> Garbled:
    return Garbled("it has a field that is not tag=value, or MsgType(35) is not its third field", frame)


class Parser:
    """Parses one session's frames by one dictionary, and learns their shapes."""

    def __init__(self, dictionary: Dictionary, lenient: bool = False, header_anywhere: bool = False) -> None:
        self._dictionary, self._lenient, self._header_anywhere = dictionary, lenient, header_anywhere
        self._shapes: dict[str, list[Shape]] = {}  # most recently used first
        self._sightings: Counter[object] = Counter()

    def parse(self, frame: bytes) -> Message | None:
        """None if the frame is garbled."""
        message = self.parse_all([frame])[0]
        return None if type(message) is Garbled else message

    def parse_all(self, frames: Iterable[bytes | Garbled]) -> list[Message | Garbled]:
        parsed: list[Message | Garbled] = []
        shapes_for = self._shapes.get
        for frame in frames:
            if type(frame) is Garbled:
                parsed.append(frame)
                continue
            text = frame.decode("latin-1")
            for shape in (shapes := shapes_for(text[_ROUND_THE_TYPE], _NONE)):
                if values := shape.match(text):
                    if shape is not shapes[0]:
                        shapes.remove(shape)
                        shapes.insert(0, shape)
                    message = _new(Shaped)  # which is quicker than calling the class
                    message.type = shape.type
                    message.frame = frame
                    message.shape = shape
                    message.values = values
                    message.reject_cause = message.entry = None
                    parsed.append(message)
                    break
            else:
                parsed.append(self._parse_fully(frame, text) or unreadable(frame))
        return parsed

    def _parse_fully(self, frame: bytes, text: str) -> Message | None:
        pairs = validation.split(text, self._dictionary)
        if pairs is None or len(pairs) < 4 or pairs[2][0] != tags.MsgType or pairs[-1][0] != tags.CheckSum:
            return None
        msg_type, has_secret = pairs[2][1], any(tag in SECRET_TAGS for tag, _ in pairs)
        if has_secret:
            hidden = "".join(f"{tag}={'***' if tag in SECRET_TAGS else value}\x01" for tag, value in pairs[2:-1])
            frame = framing.encode(pairs[0][1], hidden)
        result = validation.check(pairs, self._dictionary, self._lenient, self._header_anywhere)
        if isinstance(result, RejectCause):
            return Message(msg_type, dict(reversed(pairs)), {}, frame, result)
        if not has_secret and len(pairs) <= _MOST_FIELDS:
            self._learn(text, pairs, result)
        return Message(msg_type, result.fields, result.groups, frame)

    def _learn(self, text: str, pairs: validation.Pairs, entry: Entry) -> None:
        sighting = tuple(pair if pair[0] in FIXED_TAGS else pair[0] for pair in pairs)
        if len(self._sightings) > 100 * _SHAPES_KEPT:
            self._sightings.clear()
        self._sightings[sighting] += 1
        if self._sightings[sighting] < _SIGHTINGS:
            return
        del self._sightings[sighting]
        if not any((field := self._dictionary.field(tag)) and field.is_data for tag, _ in pairs):
            shapes = self._shapes.setdefault(text[_ROUND_THE_TYPE], [])
            shapes[:] = Shape(self._dictionary, pairs, entry), *shapes[: _SHAPES_KEPT - 1]

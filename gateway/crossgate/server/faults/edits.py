"""The faults that change a message's fields or their order."""

from collections.abc import Iterable

from crossgate.fix import framing, tags, validation
from crossgate.fix.dictionary.model import tags_in
from crossgate.fix.formats import to_wire
from crossgate.fix.validation import Pairs
from crossgate.translate.participant import Participant

from ..marks import Marks
from ..observers import Editor
from . import kinds
from .register import Register


class Edits(Editor):
    """Every one that picks a message changes it, the oldest first."""

    def __init__(self, register: Register, marks: Marks) -> None:
        self._register, self._marks = register, marks

    def edited(self, session: Participant, msg_type: str, frame: bytes) -> bytes:
        if session.written_name not in self._register.active:
            return frame
        striking = [fault for fault, spec in self._register.on(session, kinds.Editing) if spec.selects(msg_type, frame)]
        for spec in (fault.spec for fault in striking):
            if isinstance(spec, kinds.Alter):
                fields = (to_wire(each).partition("=") for each in kinds.split_body(spec.body))
                frame = altered(session, frame, [(int(tag), value) for tag, _, value in fields])
            else:
                frame = _reordered(session, msg_type, frame)
        for fault in striking:
            self._register.hit(fault, frame)
            mark = fault.mark("altered" if isinstance(fault.spec, kinds.Alter) else "reordered")
            self._marks.add_next(mark)
            self._marks.add_to_resends(mark, frame)
        return frame


def fields_of(session: Participant, frame: bytes) -> Pairs:
    """From MsgType(35) to the last before CheckSum(10)."""
    return validation.split(framing.body_of(frame.decode("latin-1")), session.dictionary) or []


def _parts(session: Participant, frame: bytes) -> tuple[Pairs, Pairs]:
    pairs, header = fields_of(session, frame), session.dictionary.header.keys() | {tags.MsgType}
    size = next((index for index, (tag, _) in enumerate(pairs) if tag not in header), len(pairs))
    return pairs[:size], pairs[size:]


def _framed(session: Participant, pairs: Iterable[tuple[int, str]]) -> bytes:
    return framing.encode(session.id.begin_string, "".join(f"{tag}={value}\x01" for tag, value in pairs if value))


def altered(session: Participant, frame: bytes, changes: Pairs) -> bytes:
    """A field that it has keeps its place. The others end the header or start the body, in the order given."""
    header, body = _parts(session, frame)
    had, values = dict(header + body), dict(changes)
    new = sorted(
        (each for each in changes if each[0] not in had), key=lambda each: each[0] not in session.dictionary.header
    )
    header, body = ([(tag, values.get(tag, value)) for tag, value in part] for part in (header, body))
    return _framed(session, header + new + body)


def _reordered(session: Participant, msg_type: str, frame: bytes) -> bytes:
    """Backwards, but for what FIX fixes: the first three fields, a group's insides, and a length before its data."""
    (first, *header), body = _parts(session, frame)
    known, layout = session.dictionary, session.dictionary.layout(msg_type) or {}
    runs: list[Pairs] = []
    for tag, value in body:
        slot, field = layout.get(runs[-1][0][0]) if runs else None, known.field(tag)
        if runs and ((field and field.is_data) or (slot and tag in tags_in(slot.group or {}))):
            runs[-1].append((tag, value))
        else:
            runs.append([(tag, value)])
    # A resend puts its own fields round SendingTime(52), so that stays after the other three that a session writes.
    return _framed(session, [first, *header[2::-1], *header[3:], *(each for run in reversed(runs) for each in run)])

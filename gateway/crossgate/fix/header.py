"""What can be wrong with a message's header, apart from its sequence number."""

from collections.abc import Sequence

from . import formats, msg_types, tags
from .dictionary.model import Dictionary
from .dictionary.versions import APPLICATION_IDS, FIX50SP2, FIXT11
from .message import Message, Reason, RejectCause
from .session import Dialect, Session, WallTime
from .shapes import Shape, Shaped

_APPLICATION_NAMES = {"7": "FIX 5.0", "8": "FIX 5.0 SP1", "9": "FIX 5.0 SP2"}


class Check:
    """Tells a connection's sound headers quickly.

    A shape fixes all of a header that can be wrong but its time and its number. So one message answers for every other
    of its shape that was sent in the same second, and has come in the same second.
    """

    def __init__(self, wall: WallTime) -> None:
        self._wall, self._second = wall, 0
        self._sound: dict[Shape, tuple[str, int, int]] = {}  # that second, and where the time and the number are

    def passes(self, message: Message, session: Session) -> bool:
        """Whether it has no `problem` and no `reject_cause`."""
        return not (problem(message, session, self._wall) or reject_cause(message, session.dialect))

    def trust(self, message: Message) -> None:
        """It has passed, and `count_alike` may take others like it."""
        if type(message) is Shaped and message.fields.get(tags.PossDupFlag) != "Y":
            places, second = message.shape.places, message.fields[tags.SendingTime][:17]
            self._sound[message.shape] = second, places[tags.SendingTime], places[tags.MsgSeqNum]

    def count_alike(self, inputs: Sequence[object], start: int, number: int) -> int:
        """How many from `start` on are like one that is trusted, and are numbered in turn from `number`."""
        if (second := self._wall.utc_ns // 1_000_000_000) != self._second:
            self._second = second
            self._sound.clear()
        sound_for, first = self._sound.get, number
        for index in range(start, len(inputs)):
            each = inputs[index]
            if type(each) is not Shaped or (sound := sound_for(each.shape)) is None:
                break
            sent, time_place, number_place = sound
            values = each.values
            if values[time_place][:17] != sent or int(values[number_place]) != number:
                break
            number += 1
        return number - first


def problem(message: Message, session: Session, wall: WallTime) -> str | RejectCause | None:
    """What ends the session whatever the message's number: with a Logout, or with a Reject before that."""
    fields, (begin_string, client, exchange) = message.fields, session.id
    if fields[tags.BeginString] != begin_string:
        return f"BeginString(8) is {fields[tags.BeginString]}, but this session logged on with {begin_string}."
    if message.reject_cause and not session.dictionary.allows(tags.MsgSeqNum, fields.get(tags.MsgSeqNum, "")):
        return "MsgSeqNum(34) is missing or is not a whole number."
    sender, target = fields.get(tags.SenderCompID), fields.get(tags.TargetCompID)
    if (sender and sender != client) or (target and target != exchange):
        text = f"SenderCompID(49) must be {client} and TargetCompID(56) {exchange} on this session."
        return RejectCause(Reason.COMP_ID, tags.SenderCompID if sender != client else tags.TargetCompID, text)
    if message.reject_cause:
        return None
    if late := sending_time_problem(message, wall, session.dialect):
        return RejectCause(Reason.SENDING_TIME, tags.SendingTime, late)
    return _duplicate_problem(message) if fields.get(tags.PossDupFlag) == "Y" else None


def _duplicate_problem(message: Message) -> RejectCause | None:
    """A possible duplicate with no OrigSendingTime is only rejected, so that is left on the message."""
    fields = message.fields
    if tags.OrigSendingTime not in fields:
        if message.type != msg_types.SequenceReset:  # some engines leave it off a gap fill
            text = "OrigSendingTime(122) is missing; a message with PossDupFlag(43)=Y needs it."
            message.reject_cause = RejectCause(Reason.REQUIRED_TAG_MISSING, tags.OrigSendingTime, text)
        return None
    first, now = fields[tags.OrigSendingTime], fields[tags.SendingTime]
    if first[: len(now)] <= now.ljust(len(first), "0"):
        return None
    text = f"OrigSendingTime(122) {first} is later than SendingTime(52) {now}."
    return RejectCause(Reason.SENDING_TIME, tags.OrigSendingTime, text)


def application_id(dictionary: Dictionary) -> str:
    """ApplVerID(1128)."""
    return APPLICATION_IDS.get(dictionary.version) or APPLICATION_IDS[FIX50SP2]


def reject_cause(message: Message, dialect: Dialect) -> RejectCause | None:
    """Why a message is rejected when its turn comes. Before FIXT.1.1, ApplVerID's tag can only be a venue's own."""
    if message.reject_cause or tags.ApplVerID not in message.fields:
        return message.reject_cause
    wanted = application_id(dialect.dictionary)
    if dialect.dictionary.begin_string != FIXT11 or message.fields[tags.ApplVerID] == wanted:
        return None
    text = f"ApplVerID(1128) must be {wanted}, for {_APPLICATION_NAMES[wanted]}, or be left out."
    return RejectCause(Reason.APPLICATION_VERSION, tags.ApplVerID, text)


def sending_time_problem(message: Message, wall: WallTime, dialect: Dialect) -> str:
    sent, tolerance_s = message.fields[tags.SendingTime], dialect.sending_time_tolerance_s
    seconds = formats.epoch_seconds(sent[:17])
    if not tolerance_s or (seconds is not None and abs(seconds - wall.utc_ns // 1_000_000_000) <= tolerance_s):
        return ""
    return f"SendingTime(52) {sent} is more than {tolerance_s} s from {wall.timestamp}; send UTC."

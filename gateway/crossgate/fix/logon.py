"""What makes a Logon acceptable, and the answer to one."""

import re

from . import formats
from .dictionary.model import Dictionary, Values
from .dictionary.versions import APPLICATION_IDS, APPLICATION_VERSIONS, FIX50SP2, FIXT11
from .message import Message, Reason, RejectCause
from .session import Dialect, SessionId, WallTime

_CLAIMS = [re.compile(rf"\x01{tag}=([^\x01]*)") for tag in (49, 56, 1137)]
_APPLICATION_NAMES = {"7": "FIX 5.0", "8": "FIX 5.0 SP1", "9": "FIX 5.0 SP2"}


def claim(begin_string: str, frame: bytes) -> tuple[SessionId, str]:
    """The session and the version that a first frame is for, which decide how it is read."""
    text = frame.decode("latin-1")
    client, exchange, application = (
        found[1][: formats.LONGEST_STRING] if (found := pattern.search(text)) else "" for pattern in _CLAIMS
    )
    version = APPLICATION_VERSIONS.get(application, "") if begin_string == FIXT11 else begin_string
    return SessionId(begin_string, client, exchange), version


def application_id(dictionary: Dictionary) -> str:
    """ApplVerID(1128)."""
    return APPLICATION_IDS.get(dictionary.version) or APPLICATION_IDS[FIX50SP2]


def application_cause(message: Message, dictionary: Dictionary) -> RejectCause | None:
    """Before FIXT.1.1, tag 1128 can only be a venue's own."""
    wanted = application_id(dictionary)
    if dictionary.begin_string != FIXT11 or message.fields.get(1128, wanted) == wanted:
        return None
    text = f"ApplVerID(1128) must be {wanted}, for {_APPLICATION_NAMES[wanted]}, or be left out."
    return RejectCause(Reason.APPLICATION_VERSION, 1128, text)


def sending_time_problem(message: Message, wall: WallTime, dialect: Dialect) -> str:
    sent, tolerance_s = message.fields[52], dialect.sending_time_tolerance_s
    seconds = formats.epoch_seconds(sent[:17])
    if not tolerance_s or (seconds is not None and abs(seconds - wall.utc_ns // 1_000_000_000) <= tolerance_s):
        return ""
    return f"SendingTime(52) {sent} is more than {tolerance_s} s from {wall.timestamp}; send UTC."


def form_problem(logon: Message, wall: WallTime, dialect: Dialect) -> str:
    """What is wrong with a Logon whoever it is from, if anything."""
    fields = logon.fields
    if logon.reject_cause:
        return dialect.explain("A", logon.reject_cause)
    if fields[98] != "0":
        return "EncryptMethod(98) must be 0; use TLS for encryption."
    if int(fields[108]) < 0:
        return "HeartBtInt(108) cannot be negative."
    if fields[8] == FIXT11 and fields[1137] not in APPLICATION_VERSIONS:
        return "DefaultApplVerID(1137) must be 9, for FIX 5.0 SP2; or 7 or 8, for 5.0 or 5.0 SP1."
    if fields[8] == FIXT11 and fields[1137] != application_id(dialect.dictionary):
        return f"DefaultApplVerID(1137) is {application_id(dialect.dictionary)} until this connection ends."
    if fields.get(141) == "Y" and int(fields[34]) != 1:
        return f"A Logon with ResetSeqNumFlag(141)=Y must have MsgSeqNum(34) 1, not {fields[34]}."
    late = sending_time_problem(logon, wall, dialect)
    return late and dialect.explain("A", RejectCause(Reason.SENDING_TIME, 52, late))


def sequence_problem(logon: Message, next_in: int, next_out: int) -> str:
    number, expected_by_client = int(logon.fields[34]), int(logon.fields.get(789, 1))
    if number < next_in:
        return f"{too_low(number, next_in)} Log on with ResetSeqNumFlag(141)=Y to start again."
    if not 1 <= expected_by_client <= next_out:
        return f"NextExpectedMsgSeqNum(789) is {expected_by_client}, but the next message to be sent is {next_out}."
    return ""


def too_low(number: int, expected: int) -> str:
    # Tools look for these words, which most engines use.
    return f"MsgSeqNum too low, expecting {expected} but received {number}."


def answer(logon: Message, next_in: int) -> Values:
    fields = logon.fields
    return {
        98: 0,
        108: int(fields[108]),
        141: "Y" if fields.get(141) == "Y" else None,
        789: next_in if 789 in fields else None,
        1137: fields[1137] if fields[8] == FIXT11 else None,
    }

"""What makes a Logon acceptable, and the answer to one."""

from . import formats
from .dictionary import FIXT11
from .message import Message
from .session import WallTime

SENDING_TIME_TOLERANCE_S = 120
FIX50SP2 = "9"


def sending_time_problem(message: Message, wall: WallTime) -> str:
    sent = message.fields[52]
    seconds = formats.epoch_seconds(sent[:17])
    if seconds is not None and abs(seconds - wall.utc_ns // 1_000_000_000) <= SENDING_TIME_TOLERANCE_S:
        return ""
    return f"SendingTime(52) {sent} is more than {SENDING_TIME_TOLERANCE_S} s from {wall.timestamp}; send UTC."


def form_problem(logon: Message, wall: WallTime) -> str:
    """What is wrong with a Logon whoever it is from, if anything."""
    fields = logon.fields
    if logon.fault:
        return logon.fault.text
    if fields[98] != "0":
        return "EncryptMethod(98) must be 0; use TLS for encryption."
    if int(fields[108]) < 0:
        return "HeartBtInt(108) cannot be negative."
    if fields[8] == FIXT11 and fields[1137] != FIX50SP2:
        return f"DefaultApplVerID(1137) must be {FIX50SP2}, for FIX 5.0 SP2."
    if fields.get(141) == "Y" and int(fields[34]) != 1:
        return f"A Logon with ResetSeqNumFlag(141)=Y must have MsgSeqNum(34) 1, not {fields[34]}."
    return sending_time_problem(logon, wall)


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


def answer(logon: Message, next_in: int) -> str:
    fields = logon.fields
    body = f"98=0\x01108={int(fields[108])}\x01"
    if fields.get(141) == "Y":
        body += "141=Y\x01"
    if 789 in fields:
        body += f"789={next_in}\x01"
    return body + (f"1137={FIX50SP2}\x01" if fields[8] == FIXT11 else "")

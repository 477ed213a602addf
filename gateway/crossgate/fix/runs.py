"""Recognises a run: pipelined orders, in sequence, about which the session protocol has nothing to say."""

from . import logon
from .message import Message
from .session import Session, WallTime

SHORTEST = 4  # for fewer, finding out costs more than it saves


def is_order(received: object) -> bool:
    """A valid NewOrderSingle, OrderCancelRequest or OrderCancelReplaceRequest."""
    return type(received) is Message and received.type in ("D", "F", "G") and not received.reject_cause


def is_run(orders: list[Message], session: Session, wall: WallTime) -> bool:
    """Any doubt is a no. The connection then takes them one by one, which alone finds faults."""
    if len(orders) < SHORTEST:
        return False
    begin_string, client, exchange = session.id
    good_time = ""
    for number, message in enumerate(orders, session.next_in):
        fields = message.fields
        if fields[8] != begin_string or fields[49] != client or fields[56] != exchange or int(fields[34]) != number:
            return False
        if (43 in fields and fields[43] != "N") or (
            1128 in fields and logon.application_cause(message, session.dictionary)
        ):
            return False
        if fields[52] != good_time and logon.sending_time_problem(message, wall, session.dialect):
            return False
        good_time = fields[52]
    return True

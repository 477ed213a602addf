"""Which key of a dialect would accept a message that is rejected."""

from crossgate.config.dialects import HEADER
from crossgate.fix import msg_types, tags
from crossgate.fix.dictionary.model import Dictionary
from crossgate.fix.message import Reason, RejectCause

from .amending import CROSS_MESSAGES, NEEDED, PARSED

_ECHOED_FROM = (msg_types.NewOrderSingle, msg_types.OrderCancelReplaceRequest, msg_types.NewOrderCross)
_PROTOCOL_NEEDS = (tags.OrigSendingTime, tags.DefaultApplVerID)


def explain(known: Dictionary, msg_type: str, cause: RejectCause) -> str:
    key = _key(known, msg_type, cause)
    return f"{cause.text} A dialect accepts it with {key}." if key else cause.text


def _key(known: Dictionary, msg_type: str, cause: RejectCause) -> str:
    tag, reason = cause.tag or 0, cause.reason
    place = HEADER if tag in known.header and tag not in (known.layout(msg_type) or ()) else msg_type
    if tag < 1 or tag in known.trailer:
        return ""
    if reason in (Reason.INVALID_TAG, Reason.TAG_NOT_IN_MESSAGE):
        sent_back = f", or echo = [{tag}] to send it back too" if msg_type in _ECHOED_FROM else ""
        return f"optional = {{ {msg_type} = [{tag}] }}{sent_back}"
    if reason is Reason.REQUIRED_TAG_MISSING and tag not in (*NEEDED.get(place, ()), *_PROTOCOL_NEEDS):
        return f"optional = {{ {place} = [{tag}] }}"
    if reason is Reason.TAG_OUT_OF_ORDER and tag in known.header:
        return 'header_order = "any"'
    if reason is Reason.GROUP_COUNT and cause.stray and cause.stray > 0:
        if tag == tags.NoSides and msg_type in CROSS_MESSAGES:
            return f"optional = {{ {msg_type} = [{cause.stray}] }}"
        return f"groups = {{ {tag} = [..., {cause.stray}] }}"
    if reason is Reason.GROUP_OUT_OF_ORDER:
        if msg_type in CROSS_MESSAGES and "belongs inside" in cause.text and "(552)" in cause.text:
            return f"optional = {{ {msg_type} = [{tag}] }}"
        return "groups, which lists a group's tags from its first"
    if reason is Reason.SENDING_TIME and tag == tags.SendingTime:
        return "sending_time_tolerance_seconds"
    if tag in PARSED or not (field := known.field(tag)):
        return ""
    if reason is Reason.INCORRECT_VALUE or (reason is Reason.INCORRECT_FORMAT and field.labels):
        return f'values = {{ {tag} = {{ "THEIRS" = "OURS" }} }}'
    if reason is Reason.INCORRECT_FORMAT and field.type != "string":
        return f'fields = {{ {tag} = "{field.name} string" }}'
    return ""

"""Holds a session to so many application messages in any one second of wall time."""

from collections import defaultdict, deque

from crossgate.fix.message import Message
from crossgate.translate.participant import Participant
from crossgate_engine.reference.calendar import SECOND_NS
from crossgate_engine.refusals import Refusal

from .gateway import Gateway
from .observers import Interceptor


class Throttles(Interceptor):
    """It attaches only if some session has a rate."""

    def __init__(self, gateway: Gateway) -> None:
        self._wall, self._usual_rate = gateway.clocks.wall, gateway.config.fix.max_messages_per_second
        self._taken_ns: defaultdict[Participant, deque[int]] = defaultdict(deque)
        if self._usual_rate or any(each.max_messages_per_second for each in gateway.config.sessions):
            gateway.observers.add(self, first=True)

    def screen_message(self, session: Participant, message: Message) -> Refusal | None:
        own_rate, taken_ns, now_ns = (
            session.options.max_messages_per_second,
            self._taken_ns[session],
            self._wall.steady_ns,
        )
        rate = self._usual_rate if own_rate is None else own_rate
        if not rate:
            return None
        while taken_ns and now_ns - taken_ns[0] >= SECOND_NS:
            taken_ns.popleft()
        if len(taken_ns) >= rate:
            return Refusal("THROTTLED", f"This session may send {rate} messages a second; slow down.")
        taken_ns.append(now_ns)
        return None

    def was_reset(self, everything: bool) -> None:
        if everything:
            self._taken_ns.clear()

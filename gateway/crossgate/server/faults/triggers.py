"""Keeps batches whole while another session waits for a message that will set off a fault, until one could come."""

from crossgate.translate.participant import Participant
from crossgate_engine.events import Event, Execution, Traded

from ..gateway import Gateway
from ..observers import Observer
from . import kinds
from .register import Register


def is_set_off_by_us(spec: object) -> bool:
    return isinstance(spec, kinds.Action) and spec.after is not None and spec.after.direction == "out"


class Triggers(Observer):
    """What such a fault does, such as a disconnect that cancels orders, must be done before the next message."""

    def __init__(self, gateway: Gateway, register: Register) -> None:
        self._gateway, self._register = gateway, register
        self._waiting: set[str] = set()  # session names, as of this batch

    def acts_between(self, sender: Participant) -> bool:
        """Those who are told of others' orders can be sent something for any."""
        active, pipeline = self._register.active, self._gateway.pipeline
        names = {name for name, faults in active.items() if any(is_set_off_by_us(each.spec) for each in faults)}
        waiting = [each for each in pipeline.participants.values() if each.written_name in names]
        self._waiting = {each.name for each in waiting}
        return any(map(pipeline.is_told_of_others, waiting))

    def acts_on(self, events: list[Event]) -> bool:
        for event in events:
            if event.entry.owner in self._waiting if type(event) is Execution else type(event) is not Traded:
                return bool(self._waiting)
        return False

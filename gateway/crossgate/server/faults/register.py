"""The faults that have been asked for, and how often each has struck."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from crossgate.fix.session import Session

from ..logs import Log
from ..marks import Effect, Mark, Wait
from . import kinds

K = TypeVar("K")


@dataclass(slots=True, eq=False)
class Fault:
    """One that has been asked for, and how often it has struck."""

    id: int
    spec: kinds.Spec
    on_strike: Callable[[bytes], None] | None = None  # is given each message to the client that it strikes
    hits: int = 0
    active: bool = True  # until it is spent or cleared

    def mark(self, effect: Effect, wait: Wait | None = None, written: bytes = b"") -> Mark:
        return Mark(self.id, self.spec.kind, effect, wait, written)


class Register:
    """The active ones, by session."""

    def __init__(self, log: Log) -> None:
        self.active: dict[str, list[Fault]] = {}  # by session name, as people write it
        self._log = log

    def add(self, fault: Fault) -> None:
        self.active.setdefault(fault.spec.session, []).append(fault)

    def on(self, session: Session, kind: type[K]) -> Iterator[tuple[Fault, K]]:
        for fault in self.active.get(session.written_name, ()):
            if fault.active and isinstance(fault.spec, kind):
                yield fault, fault.spec

    def hit(self, fault: Fault, frame: bytes = b"") -> None:
        fault.hits += 1
        if fault.hits == 1:
            self._log.info("fault struck", session=fault.spec.session, kind=fault.spec.kind, id=fault.id)
        if fault.hits == fault.spec.count:
            self.end(fault)
        if frame and fault.on_strike:
            fault.on_strike(frame)

    def end(self, fault: Fault) -> None:
        if fault.active:
            fault.active, name = False, fault.spec.session
            if others := [each for each in self.active.pop(name) if each.active]:
                self.active[name] = others

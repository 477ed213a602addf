"""Standing requests, by session and request id. They end with the connection."""

from collections.abc import Iterator
from typing import Generic, TypeVar

from crossgate_engine.refusals import Refusal, quote

from .participant import Participant

MOST_SUBSCRIPTIONS = 1000  # of each kind, on one session
SNAPSHOT, SUBSCRIBE, UNSUBSCRIBE = "0", "1", "2"  # SubscriptionRequestType(263)
T = TypeVar("T")


class Subscriptions(Generic[T]):
    """The standing requests of one kind. `noun` is what a refusal calls one."""

    def __init__(self, noun: str = "subscription") -> None:
        self._noun = noun
        self.by_session: dict[Participant, dict[str, T]] = {}

    def __iter__(self) -> Iterator[tuple[Participant, str, T]]:
        """Over a copy, since sending can end a connection."""
        return iter([(who, key, each) for who, own in self.by_session.items() for key, each in own.items()])

    def of(self, participant: Participant) -> dict[str, T]:
        return self.by_session.get(participant, {})

    def add(self, participant: Participant, request_id: str, subscription: T) -> Refusal | None:
        if request_id in self.of(participant):
            return Refusal(
                "DUPLICATE_ID", f"The request id {quote(request_id)} is in use; unsubscribe, or use another."
            )
        if len(self.of(participant)) >= MOST_SUBSCRIPTIONS:
            return Refusal("TOO_MANY_REQUESTS", f"A session may have {MOST_SUBSCRIPTIONS} such subscriptions at most.")
        self.by_session.setdefault(participant, {})[request_id] = subscription
        return None

    def remove(self, participant: Participant, request_id: str) -> T | Refusal:
        removed = self.of(participant).pop(request_id, None)
        if not self.of(participant):
            self.end(participant)
        if removed is None:
            return Refusal("UNKNOWN_REQUEST", f"No {self._noun} {quote(request_id)} is in force.")
        return removed

    def end(self, participant: Participant) -> None:
        self.by_session.pop(participant, None)

"""Standing requests, by session and request id. They end with the connection."""

from collections.abc import Iterator
from typing import Generic, TypeVar

from crossgate_engine.refusals import Refusal, quote

from .participant import Participant

MOST_SUBSCRIPTIONS = 1000  # of each kind, on one session
T = TypeVar("T")


class Subscriptions(Generic[T]):
    def __init__(self) -> None:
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

    def remove(self, participant: Participant, request_id: str) -> T | None:
        removed = self.of(participant).pop(request_id, None)
        if not self.of(participant):
            self.end(participant)
        return removed

    def end(self, participant: Participant) -> None:
        self.by_session.pop(participant, None)

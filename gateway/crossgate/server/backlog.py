"""The events that stories are told from: this process's, after those that a restart replayed."""

from collections.abc import Iterable, Reversible
from typing import Literal

from crossgate_engine.events import Event

from .history import History

Loss = Literal["restart", "history"]


class Backlog:
    """Replayed events have no numbers, since whoever follows the events has had them once."""

    def __init__(self, history: History[Event]) -> None:
        self._history = history
        self.restore((), first_order_id=1)

    def restore(self, replayed: Iterable[Event], first_order_id: int) -> None:
        """The orders before `first_order_id` came before the replay began."""
        self._replayed, self._first_order_id = list(replayed), first_order_id

    @property
    def _room(self) -> int:
        return max(0, self._history.size - len(self._history.items))

    def events(self) -> Reversible[Event]:
        """The newest, with no gap among them."""
        del self._replayed[: max(0, len(self._replayed) - self._room)]
        return [*self._replayed, *self._history.items] if self._replayed else self._history.items

    def losses(self, order_id: int) -> list[Loss]:
        """What may have taken events of an order whose entry is not among them."""
        is_full = len(self._replayed) >= self._room
        losses: dict[Loss, bool] = {"restart": order_id < self._first_order_id, "history": is_full}
        return [loss for loss, applies in losses.items() if applies]

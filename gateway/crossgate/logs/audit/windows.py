"""A log's crosses, by when their windows were open."""

from dataclasses import dataclass

from crossgate.fix import tags
from crossgate_engine.events import CrossTerms

from ..shelf import Shelf
from ..values import SECOND_NS, Fields
from .judge import Judge

_PERIOD_NS = 4 * SECOND_NS
_MOST_PENDING = 100  # of one firm's crosses, that are looked at


@dataclass(slots=True)
class Window:
    """Of one cross."""

    session: int
    symbol: str
    place: int
    buy: Fields
    sell: Fields
    start_ns: int
    end_ns: int  # by its rulebook


class Windows:
    """Each is kept under every period that it touches, so that they can be asked for in any order."""

    def __init__(self, judge: Judge) -> None:
        self._judge, self.latest_ns = judge, 0
        self.shelf: Shelf[list[Window]] = Shelf()

    def open(self, firm: str, window: Window) -> None:
        self.latest_ns = max(self.latest_ns, window.end_ns)
        for period in range(window.start_ns // _PERIOD_NS, window.end_ns // _PERIOD_NS + 1):
            key = f"{period} {firm}"
            self.shelf[key] = [*(self.shelf[key] or ())[-_MOST_PENDING:], window]

    def end(self, firm: str, place: int, now_ns: int) -> None:
        """A cross that is cancelled, or trades sooner than its rulebook says."""
        for window in self._at(firm, now_ns):
            if window.place == place:
                for period in range(now_ns // _PERIOD_NS, window.end_ns // _PERIOD_NS + 1):
                    others = self.shelf[f"{period} {firm}"] or []
                    others[:] = [each for each in others if each.place != place]

    def pending(self, firm: str, now_ns: int, symbol: str | None = None) -> list[CrossTerms]:
        return [self._terms(each) for each in self._at(firm, now_ns) if symbol in (None, each.symbol)]

    def _at(self, firm: str, now_ns: int) -> list[Window]:
        windows = self.shelf[f"{now_ns // _PERIOD_NS} {firm}"] if now_ns < self.latest_ns else None
        return [each for each in windows if each.start_ns <= now_ns < each.end_ns] if windows else []

    def _terms(self, window: Window) -> CrossTerms:
        """As much as the rules read."""
        judge = self._judge
        instrument = judge.instrument(judge.sessions[window.session], window.symbol)
        assert instrument is not None
        buy, sell = (judge.entry(window.session, side, window.place) for side in (window.buy, window.sell))
        return CrossTerms(window.buy.get(tags.CrossID, ""), instrument, 0, 0, buy, sell, 0, 0, 0, window.end_ns)

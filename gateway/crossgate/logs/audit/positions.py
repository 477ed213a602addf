"""What each account bought and sold in a log, after busts, corrections and final prices."""

from dataclasses import dataclass

from crossgate.fix import tags
from crossgate.translate.versions import ONE_LEG

from ..orders import SIGNS
from ..records import Step
from .findings import Findings


@dataclass(slots=True)
class Position:
    """In UNITs, and in the venue's prices."""

    account: str
    symbol: str
    firm: str
    bought: int = 0
    sold: int = 0
    cost: int = 0  # quantity times price
    proceeds: int = 0


class Positions:
    """A combination whose legs are reported is held in its legs."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._positions: dict[tuple[str, str, str], Position] = {}
        self._has_legs: set[tuple[str, str, str]] = set()

    def see(self, step: Step) -> None:
        order, message = step.order, step.message
        if step.is_forwarded or not order:
            return
        session, symbol, sign = message.session, order.symbol, order.sign
        # Fills with no account are apart for each firm, or two firms' would cancel out.
        whose = order.account, "" if order.account else session.firm
        if step.fields.get(tags.MultiLegReportingType) == ONE_LEG:
            symbol, sign = session.symbol(message.fields), SIGNS.get(step.fields.get(tags.Side, ""), 0)
            if symbol != order.symbol:
                self._has_legs.add((*whose, order.symbol))
        if not sign or (step.kind != "fill" and not step.amends):
            what = "A fill has no side" if not sign else "A bust or a correction is of a fill that the log lacks"
            return self._findings.cannot_judge("POSITION", f"{what}, so the positions leave it out.", message.place)
        position = self._positions.get(key := (*whose, symbol))
        if position is None:
            position = self._positions[key] = Position(order.account, symbol, session.firm)
        if sign > 0:
            position.bought, position.cost = position.bought + step.lots, position.cost + step.value
        else:
            position.sold, position.proceeds = position.sold + step.lots, position.proceeds + step.value

    def all(self) -> list[Position]:
        return [position for key, position in sorted(self._positions.items()) if key not in self._has_legs]

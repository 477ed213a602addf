"""Other firms that react to the market, on market time. They send orders the way anyone does."""

from .counterparty import Counterparty
from .registry import Counterparties, CounterpartyError

__all__ = ["Counterparties", "Counterparty", "CounterpartyError"]

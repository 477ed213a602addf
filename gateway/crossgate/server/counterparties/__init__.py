"""Other firms that react to the market, on market time. They send orders the way anyone does."""

from .counterparty import Counterparty
from .crowd import CounterpartyError, Crowd

__all__ = ["Counterparty", "CounterpartyError", "Crowd"]

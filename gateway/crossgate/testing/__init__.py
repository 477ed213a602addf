"""Test an order management system against crossgate from Python. The names in `__all__` are the public API."""

from . import records
from ._async_client import AsyncClient
from ._client import Client
from ._errors import Missing, Refused
from ._exchange import Exchange
from ._faults_and_counterparties import Counterparty, Fault
from ._message import Message

__all__ = ["AsyncClient", "Client", "Counterparty", "Exchange", "Fault", "Message", "Missing", "Refused", "records"]

"""Test an order management system against crossgate from Python. The names in `__all__` are the public API."""

from ._async_client import AsyncClient
from ._client import Client
from ._errors import Missing, Refused
from ._message import Message

__all__ = ["AsyncClient", "Client", "Message", "Missing", "Refused"]

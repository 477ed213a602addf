"""The commands of one journal record, where an order that is like an earlier one is only what differs.

In a flood most orders are, so this halves what is written for them, and what a restart has to read. Such an order is
`[n, client_id, quantity, price, source]`, where n counts from 0 the record's whole orders that have no objection.
"""

from dataclasses import fields
from operator import attrgetter
from typing import Any

from crossgate_engine.commands import Command, NewOrder

from .. import codec

_FIELDS = [each.name for each in fields(NewOrder)]
_OWN = ("client_id", "quantity", "price", "source")
_CLIENT_ID, _QUANTITY, _PRICE, _SOURCE = map(_FIELDS.index, _OWN)
_all, _steady = attrgetter(*_FIELDS), attrgetter(*(name for name in _FIELDS if name not in _OWN))


class Writer:
    """Encodes one record's commands, in order."""

    def __init__(self) -> None:
        self._numbers: dict[object, int] = {}

    def encode(self, command: Command) -> list[Any]:
        if type(command) is NewOrder and command.objection is None:
            count = len(self._numbers)
            if (number := self._numbers.setdefault(_steady(command), count)) < count:
                return [number, command.client_id, command.quantity, command.price, command.source]
        return codec.encode(command)


class Reader:
    """Decodes one record's commands, in order."""

    def __init__(self) -> None:
        self._orders: list[list[Any]] = []

    def decode(self, stored: list[Any]) -> Command:
        if type(stored[0]) is int:
            values = self._orders[stored[0]]
            _, values[_CLIENT_ID], values[_QUANTITY], values[_PRICE], values[_SOURCE] = stored
            return NewOrder(*values)
        command = codec.decode(stored)
        if type(command) is NewOrder and command.objection is None:
            self._orders.append(list(_all(command)))
        return command

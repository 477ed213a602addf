"""The engine's commands as JSON values, for files that outlive a release.

A command is a list: its name, then its fields in order, less any defaults at the end. So a new field
goes last, with a default, and none is ever removed.
"""

import typing
from collections.abc import Callable
from dataclasses import MISSING, astuple, fields
from operator import attrgetter
from typing import Any

from crossgate_engine.commands import ChangeCross, Command, NewCross, NewOrder, ReplaceOrder
from crossgate_engine.refusals import Refusal

_KINDS: dict[str, Any] = {kind.__name__: kind for kind in typing.get_args(Command)}
_NAMES = {kind: [field.name for field in fields(kind)] for kind in _KINDS.values()}
_DEFAULTS = {kind: tuple(field.default for field in fields(kind)) for kind in _KINDS.values()}
_ORDER_VALUES: Callable[[NewOrder], tuple[Any, ...]] = attrgetter(*_NAMES[NewOrder])
_PLAIN_FIELDS = _NAMES[NewOrder].index("source") + 1
_PLAIN_REST = _DEFAULTS[NewOrder][_PLAIN_FIELDS:]


def encode(command: Command) -> list[Any]:
    if type(command) is NewOrder:
        # Most commands are plain orders, and this is several times as fast as the general way.
        plain = _ORDER_VALUES(command)
        if plain[_PLAIN_FIELDS:] == _PLAIN_REST:
            return ["NewOrder", *plain[:_PLAIN_FIELDS]]
    kind = type(command)
    values = [getattr(command, name) for name in _NAMES[kind]]
    while values and _DEFAULTS[kind][len(values) - 1] is not MISSING and values[-1] == _DEFAULTS[kind][len(values) - 1]:
        values.pop()
    return [kind.__name__, *map(_plain, values)]


def _plain(value: Any) -> Any:
    if isinstance(value, Refusal):
        return list(astuple(value))
    if isinstance(value, list):
        return [encode(side) for side in value]
    return encode(value) if isinstance(value, NewOrder) else value


def decode(values: list[Any]) -> Command:
    """Raises KeyError or TypeError for what `encode` did not make."""
    command: Any = _KINDS[values[0]](*values[1:])
    if getattr(command, "objection", None):
        command.objection = Refusal(*command.objection)
    if type(command) is ReplaceOrder:
        command.new = decode(values[1])  # type: ignore[assignment]
    elif isinstance(command, NewCross | ChangeCross):
        command.sides = [decode(side) for side in values[2]]  # type: ignore[assignment]
    return typing.cast(Command, command)

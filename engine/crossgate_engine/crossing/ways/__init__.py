"""The ways to cross. A module here has a `WAY`, and a rulebook turns it on with the key of the module's name."""

import importlib
import pkgutil

from ...reference.rulebook import Method
from ..way import CrossWay, Way

_ALL: dict[str, Way] = {
    each.name: importlib.import_module(f"{__name__}.{each.name}").WAY for each in pkgutil.iter_modules(__path__)
}
CROSS_WAYS = {name: way for name, way in _ALL.items() if isinstance(way, CrossWay)}


def for_a_cross(method: Method) -> str:
    """The name of the first of an instrument's ways that takes a cross; empty if it has none."""
    return next((name for name in method.ways if name in CROSS_WAYS), "")


def for_a_pair(method: Method) -> Way | None:
    return next((_ALL[name] for name in method.ways if name not in CROSS_WAYS), None)

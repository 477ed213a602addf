"""The ways to cross. A module here has a `WAY`, and a rulebook turns it on with the key of the module's name."""

import importlib
import pkgutil
from typing import Literal

from ...reference.rulebook import Method
from ..way import Way

WAYS: dict[str, Way] = {
    each.name: importlib.import_module(f"{__name__}.{each.name}").WAY for each in pkgutil.iter_modules(__path__)
}


def that_takes(what: Literal["cross", "pair"], method: Method) -> str:
    """The name of the first of an instrument's ways that takes such a request; empty if it has none."""
    return next((name for name in method.ways if WAYS[name].takes == what), "")

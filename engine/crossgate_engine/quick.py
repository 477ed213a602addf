"""Quicker ways to make the few records that every order needs.

Calling a class goes from Python to C and back again for `__init__`, and passes every default as an argument. A plain
function that sets each slot takes two thirds of the time. These write that function from a dataclass's own fields.
"""

from collections.abc import Callable
from dataclasses import MISSING, fields
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


def maker(kind: Callable[P, T]) -> Callable[P, T]:
    """It is as `kind(...)`, but takes only the fields that have no default."""
    defaults = _defaults(kind)
    given = [name for name, default in defaults.items() if default is MISSING]
    return _function(kind, given, {name: name if name in given else repr(each) for name, each in defaults.items()})  # type: ignore[no-any-return]


def copier(kind: type[T]) -> Callable[[T], T]:
    """It is as `copy.copy`."""
    return _function(kind, ["old"], {name: f"old.{name}" for name in _defaults(kind)})  # type: ignore[no-any-return]


def _defaults(kind: Any) -> dict[str, object]:
    assert not hasattr(kind, "__post_init__") and all(each.default_factory is MISSING for each in fields(kind))
    return {each.name: each.default for each in fields(kind)}


def _function(kind: Any, parameters: list[str], values: dict[str, str]) -> Any:
    lines = ["made = _new(_kind)", *(f"made.{name} = {value}" for name, value in values.items()), "return made"]
    names = {"_new": object.__new__, "_kind": kind}
    exec(compile(f"def make({', '.join(parameters)}): {'; '.join(lines)}", f"<{kind.__name__}>", "exec"), names)
    return names["make"]

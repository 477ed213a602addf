"""The FIX that a session speaks: a dialect's keys, made ready for one version."""

from .dialect import Dialect
from .registry import Dialects

__all__ = ["Dialect", "Dialects"]

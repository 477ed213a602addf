"""Faults on demand: what a real exchange or network does to a session on a bad day. No I/O happens here."""

from .injector import Faults
from .kinds import Spec, parse
from .register import Fault

__all__ = ["Fault", "Faults", "Spec", "parse"]

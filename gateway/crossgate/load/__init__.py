"""The load driver behind `crossgate load` and the benchmarks. Not public API."""

from .driver import drive
from .plan import LoadError, Plan
from .tally import Tally

__all__ = ["LoadError", "Plan", "Tally", "drive"]

"""Plays a log's requests to an exchange in this process, and sets each of its answers beside the venue's."""

from .answers import Answer, Answers
from .pairing import Pair
from .playing import rerun

__all__ = ["Answer", "Answers", "Pair", "rerun"]

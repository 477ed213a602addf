"""Every step that a case file can use."""

from . import market, pairs, questions, session, trading

__all__ = ["market", "pairs", "questions", "session", "trading"]

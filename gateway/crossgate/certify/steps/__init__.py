"""Every step that a case file can use."""

from . import gaps, market, pairs, questions, reports, session, trading, wire

__all__ = ["gaps", "market", "pairs", "questions", "reports", "session", "trading", "wire"]

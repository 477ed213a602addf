"""Works out the likely cause of a failure from the evidence: `beliefs` for an answer, `messages` for the wire."""

from .beliefs import of_order, of_position
from .choice import Cause, explain
from .messages import field_in, of_circumstances, of_term, of_unasked

__all__ = ["Cause", "explain", "field_in", "of_circumstances", "of_order", "of_position", "of_term", "of_unasked"]

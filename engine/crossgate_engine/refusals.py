"""Why the exchange would not do something. A refusal is a value; exceptions are for our own bugs."""

from dataclasses import dataclass

_LONGEST_QUOTE = 60


@dataclass(frozen=True, slots=True)
class Refusal:
    """A stable code, a sentence that says what to change, and the rule where one applies."""

    code: str
    text: str
    rule: str = ""

    def __str__(self) -> str:
        return f"{self.code}: {self.text}" + (f" ({self.rule})" if self.rule else "")


def quote(text: str) -> str:
    """A client's own words, cut short enough to repeat in a sentence."""
    return f"'{text}'" if len(text) <= _LONGEST_QUOTE else f"'{text[:_LONGEST_QUOTE]}...'"

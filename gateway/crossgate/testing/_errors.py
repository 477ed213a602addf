"""The two ways in which a step of a test goes wrong."""


class Refused(Exception):
    """The exchange said no. `code` is its reason, such as OFF_TICK, and `text` is the sentence."""

    def __init__(self, code: str, text: str) -> None:
        super().__init__(code, text)
        self.code, self.text = code, text

    def __str__(self) -> str:
        return f"{self.code}: {self.text}"


class Missing(AssertionError):
    """A message that was expected did not come."""

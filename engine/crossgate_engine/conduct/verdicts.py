"""What a rule says of some facts: broken, kept, or cannot tell."""

from dataclasses import dataclass
from typing import Literal

from ..commands import NewOrder, RequestQuote
from ..events import CrossTerms
from ..reference.rulebook import Rulebook
from ..refusals import ConductCode

Request = NewOrder | RequestQuote


@dataclass(frozen=True, slots=True)
class Broken:
    """A violation is proved by the facts. A review is wrong only with an intent that they cannot show."""

    code: ConductCode
    kind: Literal["violation", "review"]
    text: str
    evidence: tuple[Request, ...]  # the last is the one that is judged
    cross: CrossTerms | None = None  # in whose window it was done

    @property
    def rulebook(self) -> Rulebook | None:
        """A pending cross's decides, in place of that of the last one's instrument."""
        return self.cross.instrument.product.rulebook if self.cross else None


@dataclass(frozen=True, slots=True)
class CannotTell:
    """The rule needs a fact that is not known."""

    code: ConductCode
    lacking: str


KEPT: Literal["kept"] = "kept"
Verdict = Broken | CannotTell | Literal["kept"]

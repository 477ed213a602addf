"""What the tester chooses for a run, and the cases that come of it."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from crossgate.fix.formats import from_wire

from . import library, setting
from .errors import BadCall
from .results import EXPLORATION, LATEST_EDITION, Report, plain
from .script import Case

USUAL_SEED, USUAL_SCENARIOS = 1, 30
MOST_SCENARIOS, HIGHEST_SEED = 100_000, 10**12


@dataclass(frozen=True)
class Options:
    """All that is chosen, apart from suites and cases. None leaves it to the run."""

    guided: bool = False
    timeout_s: float | None = None
    session: str = ""  # empty: the first that logs on
    product: str = "SB"
    accounts: Sequence[str] = ("ACCT1", "ACCT2")
    edition: int | None = None
    explore: int | None = None
    seed: int | None = None
    fail_fast: bool = False
    wire_only: bool = False

    @classmethod
    def of(cls, earlier: Report | None, **given: Any) -> Self:
        """What is None has been left out. A rerun takes that from the run that it completes."""
        chosen = {name: value for name, value in given.items() if value is not None}
        if earlier is None:
            return cls(**chosen)
        kept = _meaning_of(earlier)
        for name, was in kept.items():
            now = chosen.get(name, was)
            if now != was and not (name == "product" and now.upper() == was):
                what = f"{name} {_shown(was)}, not {_shown(now)}"
                raise BadCall(f"The last run had {what}. Leave it out to complete that run, or start a new one.")
        if chosen.setdefault("guided", earlier.guided) == earlier.guided:  # a person needs longer than a driver
            chosen.setdefault("timeout_s", earlier.timeout)
        return cls(**(chosen | kept))

    @property
    def longest_wait_s(self) -> float:
        return self.timeout_s or (300 if self.guided else 30)

    def check(self, products: Sequence[str], cases: Sequence[Case]) -> None:
        places = [(self.product, "")]
        places += [(c.product, f"{c.path}:{c.heading_lines['product']}: ") for c in cases if c.product]
        places += [(c.against, f"{c.path}:{c.heading_lines['against']}: ") for c in cases if c.against]
        for name, place in places:
            if (root := setting.root_named(name, products)) not in products:
                nearest = from_wire(difflib.get_close_matches(root, products, 1, 0)[0])
                raise BadCall(f"{place}There is no product '{name[:20]}'; the nearest is {nearest}.")
        if len(set(self.accounts)) != 2 or len(self.accounts) != 2 or not all(map(_is_name, self.accounts)):
            raise BadCall("A cross needs two different accounts; give exactly two, of printable characters.")
        if self.timeout_s is not None and not 0 < self.timeout_s <= 86400:
            raise BadCall("The timeout must be more than 0 seconds, and 86400 at most.")

    def edition_after(self, earlier: Report | None = None) -> int:
        """A rerun is graded as the run that it completes."""
        if self.edition is not None and not 1 <= self.edition <= LATEST_EDITION:
            raise BadCall(f"There is no edition {self.edition}; they go from 1 to {LATEST_EDITION}.")
        if earlier and self.edition not in (None, earlier.edition):
            raise BadCall(f"The last run was of edition {earlier.edition}; a rerun must be too.")
        return earlier.edition if earlier else self.edition or LATEST_EDITION

    def cases(
        self,
        own: Sequence[Case] = (),
        suites: Sequence[str] = (),
        ids: Sequence[str] = (),
        earlier: Report | None = None,
    ) -> list[Case]:
        """The selection, of the built-in cases and one's `own`; or what an `earlier` run did not pass."""
        edition = self.edition_after(earlier)
        known = library.of_edition(edition, own)
        if earlier:
            cases = self._again(known, earlier)
        else:
            scenarios = [library.scenario(seed) for seed in self._seeds(edition, suites, ids)]
            cases = library.select(known, suites, ids, scenarios)
        if any(case.seed is not None for case in cases) and (self.guided or edition == 1):
            raise BadCall("Exploration needs a driver." if self.guided else "Edition 1 has no exploration.")
        if not cases:
            raise BadCall("That leaves no case to run.")
        return cases

    def _again(self, known: list[Case], earlier: Report) -> list[Case]:
        if self.explore is not None or self.seed is not None:
            raise BadCall("A rerun selects the scenarios itself; give it no count of them and no seed.")
        required = {result.id: result.required for result in earlier.cases if not result.is_settled}
        if not required:
            raise BadCall("The last run left no case to run again.")
        return [replace(case, required=required[case.id]) for case in library.select(known, ids=required)]

    def _seeds(self, edition: int, suites: Sequence[str], ids: Sequence[str]) -> range:
        is_asked = self.seed is not None or EXPLORATION in library.names_in(suites)
        is_usual = not (self.guided or suites or ids or edition == 1)
        count = USUAL_SCENARIOS * (is_asked or is_usual) if self.explore is None else self.explore
        first = USUAL_SEED if self.seed is None else self.seed
        if not 0 <= count <= MOST_SCENARIOS:
            raise BadCall(f"The count of scenarios to explore must be from 0 to {MOST_SCENARIOS}.")
        if not 0 <= first <= HIGHEST_SEED:
            raise BadCall(f"The seed must be from 0 to {HIGHEST_SEED}.")
        return range(first, first + count)


def _meaning_of(report: Report) -> dict[str, Any]:
    """The options that give its results their meaning, as far as it says."""
    said = {name: value for name in ("session", "product", "accounts") if (value := getattr(report, name))}
    return said | {"wire_only": report.wire_only}


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    return plain(",".join(value) if isinstance(value, list) else str(value))[:140]


def _is_name(text: str) -> bool:
    return 0 < len(text) <= 64 and text.isprintable()

"""Finds the cases, built in and the user's own, and selects among them."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from .errors import BadCall
from .script import Case, read_case

SUITES = {
    "session": "Session and recovery",
    "orders": "Orders",
    "crossing": "Crossing Orders and RFQs",
    "order-book": "The order-book method",
    "tas": "Trade at Settlement",
    "operations": "Operations",
}


def suite_title(name: str) -> str:
    return SUITES.get(name, name.capitalize())


@cache
def built_in() -> tuple[Case, ...]:
    folder = Path(__file__).with_name("cases")
    return tuple(read_case(path, suite) for suite in SUITES for path in sorted((folder / suite).glob("*.case")))


def load(paths: Sequence[Path] = ()) -> list[Case]:
    """The built-in cases, then those in the given files and folders."""
    cases, problems = {case.id: case for case in built_in()}, []
    for path in dict.fromkeys(file for each in paths for file in _files(each)):
        try:
            case = read_case(path, "custom")
            if cases.setdefault(case.id, case) is not case:
                raise BadCall(f"{path}:1: The id {case.id} is taken by {cases[case.id].path}; rename the file.")
        except BadCall as error:
            problems.append(str(error))
    if problems:
        raise BadCall("\n".join(problems))
    return list(cases.values())


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = sorted(each for each in path.rglob("*") if each.suffix.lower() == ".case" and each.name[0] != ".")
    if not found:
        raise BadCall(f"{path} holds no .case file.")
    return found


def select(cases: Sequence[Case], suites: Iterable[str] = (), ids: Iterable[str] = ()) -> list[Case]:
    """Those in the suites, and those named; with neither, all. A case that is asked for by name must pass."""
    suites = _checked("suite", suites, [case.suite for case in cases])
    ids = _checked("case", ids, [case.id for case in cases])
    return [
        replace(case, required=True) if case.id in ids else case
        for case in cases
        if case.id in ids or case.suite in suites or not (ids or suites)
    ]


def _checked(what: str, given: Iterable[str], known: list[str]) -> list[str]:
    names = [name.strip().lower() for each in given for name in each.split(",")]
    for name in names:
        if name not in known:
            nearest = difflib.get_close_matches(name[:80], known, 1, 0)[0]
            raise BadCall(f"There is no {what} '{name[:80]}'; the nearest is '{nearest}'.")
    return names

"""Reads a dialect's `symbols` from a CSV file: the venue's name, then ours."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, dropwhile, islice
from pathlib import Path
from typing import NamedTuple

from .files import ConfigError, read_text

LONGEST_FILE = 8 * 1024 * 1024
MOST_ROWS = 100_000
LONGEST_NAME = 512
MOST_PROBLEMS = 20
_SAMPLED_ROWS = 50
_SEPARATORS = "\t;|,"  # the least likely to be part of a name comes first
_DECLARED_SEPARATOR = re.compile(r'\A"?sep=(.)"?[\t;|, ]*$', re.IGNORECASE | re.MULTILINE)
_KEPT_AS_TEXT = re.compile(r'="(.*)"')
_REFORMATTED_NUMBER = re.compile(r"\d([.,]\d+)?[Ee]\+\d+|\d+[.,]0+|\d{1,3}(,\d{3})+")
_TITLE_WORD = re.compile(
    r"symbol|name|crossgate|instrument|contract|product|ticker|column|(?<![a-z])(ours?|us|to|id|code)(?![a-z0-9])",
    re.IGNORECASE,
)

IsOurs = Callable[[str], bool]


class _Row(NamedTuple):
    line: int
    theirs: str
    ours: str


def read_symbols(path: Path, is_ours: IsOurs | None = None) -> dict[str, str]:
    """Our names by the venue's, in the file's order. `is_ours` tells whether a text names an instrument or product."""
    text = read_text(path, LONGEST_FILE, "cp1252")
    try:
        return _table(_data_rows(text, is_ours or (lambda _: False)), is_ours)
    except ConfigError as error:
        raise ConfigError(error.problems, str(path)) from None


def _data_rows(text: str, is_ours: IsOurs) -> list[_Row]:
    if "\0" in text:
        raise ConfigError(["is not text; save it as CSV, in UTF-8"])
    if declared := _DECLARED_SEPARATOR.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda each: _fitness(text, each, is_ours))
    rows = list(islice(dropwhile(lambda row: _is_title(row, is_ours), _rows(text, separator)), MOST_ROWS + 1))
    if len(rows) > MOST_ROWS:
        raise ConfigError([f"has more than {MOST_ROWS} rows"])
    if not rows:
        raise ConfigError(["has no symbols; each row is the venue's name, then ours, as in 800895,SBH27"])
    return rows


def _rows(text: str, separator: str) -> Iterator[_Row]:
    # The last line is empty, so it ends up in a row only if a quote is never closed.
    source = [*text.split("\n"), ""]
    lines = enumerate(source, 1)
    for number, line in lines:
        if not line.strip() or line.lstrip(' \t"').startswith("#"):
            continue
        try:
            more = (each for _, each in lines)  # a quoted cell may run over several lines
            reader = csv.reader(
                (f"{each}\n" for each in chain([line], more)), delimiter=separator, skipinitialspace=True
            )
            cells = next(reader)
        except (csv.Error, ValueError) as error:
            raise ConfigError([f"line {number}: is not CSV: {error}"]) from None
        if number + reader.line_num > len(source):
            raise ConfigError([f"line {number}: has a quote that is never closed"])
        if any(map(str.strip, cells)):
            yield _Row(number, *map(_name, [*cells, ""][:2]))


def _name(cell: str) -> str:
    formula = _KEPT_AS_TEXT.fullmatch(cell.strip())
    return (formula[1] if formula else cell).strip()


def _fitness(text: str, separator: str, is_ours: IsOurs) -> tuple[int, int, int]:
    """csv.Sniffer gives up on a title or a ragged row, and does not know what the columns hold."""
    pairs = []
    with suppress(ConfigError):
        for row in islice(_rows(text, separator), _SAMPLED_ROWS):
            if row.theirs and row.ours:
                pairs.append(row)
    known = sum(is_ours(row.ours) for row in pairs)
    return known, len(pairs), sum(set(_SEPARATORS).isdisjoint(row.theirs + row.ours) for row in pairs)


def _is_title(row: _Row, is_ours: IsOurs) -> bool:
    """Only what reads as words, so that a mistake in the first row is told and not skipped."""
    if row.theirs.isdigit() or any(map(is_ours, filter(None, (row.theirs, row.ours)))):
        return False
    if not row.ours:
        return bool(_TITLE_WORD.search(row.theirs) or re.match(r"[^\W\d][a-z]{3,}\b", row.theirs))
    return bool(_TITLE_WORD.search(row.ours) or (re.fullmatch(r"\D{5,}", row.ours) and not row.ours.isupper()))


def _table(rows: list[_Row], is_ours: IsOurs | None) -> dict[str, str]:
    first: dict[str, _Row] = {}
    problems = []
    for row in rows:
        earlier = first.setdefault(row.theirs, row)
        if problem := _flaw(row) or (is_ours and _stranger(row, is_ours)) or _clash(row, earlier):
            problems.append(f"line {row.line}: {problem}")
    if len(problems) > MOST_PROBLEMS:
        problems[MOST_PROBLEMS:] = [f"and {len(problems) - MOST_PROBLEMS} more"]
    if problems:
        raise ConfigError(problems)
    return {theirs: row.ours for theirs, row in first.items()}


def _flaw(row: _Row) -> str:
    if not row.theirs or not row.ours:
        return "needs the venue's name and then ours, parted by a comma, a semicolon, a tab or a pipe"
    if max(len(row.theirs), len(row.ours)) > LONGEST_NAME:
        return f"has a name longer than {LONGEST_NAME} characters"
    if re.search(r"[\x00-\x1f]", row.theirs + row.ours):
        return "has a line break, a tab or another control character inside a name"
    if _REFORMATTED_NUMBER.fullmatch(row.theirs):
        return f"{row.theirs!r} is an id that a spreadsheet took for a number; format the column as text, and retype it"
    return ""


def _stranger(row: _Row, is_ours: IsOurs) -> str:
    if is_ours(row.ours):
        return ""
    hint = "; the columns look the wrong way round: the venue's name comes first" if is_ours(row.theirs) else ""
    return f"{row.ours[:60]!r} is not one of our instruments or products{hint}"


def _clash(row: _Row, earlier: _Row) -> str:
    if row.ours == earlier.ours:
        return ""
    return f"{row.theirs[:60]!r} is {row.ours[:60]!r} here, but {earlier.ours[:60]!r} on line {earlier.line}"

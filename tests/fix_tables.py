"""Rewrites the tables of fields in docs/fix-*.md from the default dialect: `python -m tests.fix_tables`.

A table stands between `<!-- fields: in:D out:8 -->`, which names its columns, and `<!-- end -->`. A column of
ExecutionReports names their kinds, as in `out:new,expired`. The notes are the page's own, and are kept.
"""

import re
from functools import cache
from typing import NamedTuple

from crossgate.config.dialects import DEFAULT_DIALECT, HEADER, DialectConfig
from crossgate.fix.dictionary.model import tags_in
from crossgate.fix.dictionary.versions import FIX42, FIX44, FIX50SP2
from crossgate.translate.dialect import Dialect
from crossgate.translate.dialect.conformance import kinds_sent, sent, type_of
from crossgate.translate.dialect.names import Names
from crossgate.translate.unserved import decisions
from tests.docs import ROOT

PAGES = sorted(ROOT.glob("docs/fix-*.md"))
REGION = re.compile(r"<!-- fields: (.*?) -->\n(.*?)<!-- end -->", re.S)
VERSIONS = {FIX44: "4.4", FIX42: "4.2", FIX50SP2: "SP2"}  # the first is the one that the others differ from
INDENT = "→ "

# These can follow any symbol, so they are listed where they are first explained, and where they describe an instrument.
QUALIFIERS = {48, 22, 167, 200, 201, 202, 461}
_LEG_QUALIFIERS = {602, 608, 609, 610, 612, 1358, 309, 310, 313, 315, 316}
_DESCRIPTIONS = ("d", "y")
_ORDER = {38, 44, 18, 9822, 2964, *QUALIFIERS}  # and whatever the dialect repeats or has a role for
_MULTILEG = {55, 38, 44, 555, 623, 624, 685, 687}  # and the rest as on any order
# The optional fields that the exchange reads or repeats.
_READ = {
    HEADER: {43, 97, 122, 50, 57, 115, 116, 128, 129, 142, 143, 144, 145, 1128},
    "A": {141, 789, 383, 554, 95, 96},
    "0": {112},
    "4": {123},
    "5": {58},
    "D": _ORDER,
    "G": {41, 37, *_ORDER},
    "AB": _MULTILEG,
    "AC": {41, 37, *_MULTILEG},
    "F": {41, 37, 55},
    "H": {11, 37, 790, 55},
    "q": {55, 311, 313, 54},
    "AF": {55, 311, 313, 54, 1},
    "s": {552, 1, 38, 55, 44, 828, 962},
    "AE": {571, 487, 828, 55, 32, 31, 75, 60, 552, 11, 1},
    "DS": {55, 38},
    "t": {552},
    "u": {552},
    "R": {146, 55, 54, 38, 1},
    "AH": {146, 55, 263},
    "V": {265, 266, 267, 146, 55},
    "x": {55, 167, 461, 207},
    "c": {55, 167, 461, 207, 555, 623, 624, 146, 319, 54},
    "e": {55},
    "AD": {263, 55, 37, 11, 54, 17, 880, 1003, 580, 60, 527, 571, 573, 828, 442, 150, 715, 453, 452},
}


class Column(NamedTuple):
    way: str  # in or out
    kinds: str  # a message type, or kinds of report

    @property
    def title(self):
        if self.kinds == HEADER:
            return "Required"
        return f"`{self.kinds}` {self.way}" if len(self.kinds) <= 2 else self.kinds.replace(",", ", ")


@cache
def dialect(version):
    config = DialectConfig()
    return Dialect(DEFAULT_DIALECT, config, version, Names(config, {}))


def order_tags(version):
    own = dialect(version)
    return {*_ORDER, *own.echoed, *(tag for role in own.roles.values() for tag in role)}


def _taken(layout, read, path=()):
    """Whether each field is required, by its path through the groups. An entry cannot do without its first."""
    for index, (tag, slot) in enumerate(layout.items()):
        is_required = slot.required or (bool(path) and index == 0)
        if is_required or tag in read:
            yield (*path, tag), is_required
            yield from _taken(slot.group or {}, read, (*path, tag))


def _sent(layout, ours, hidden, path=()):
    for tag, slot in layout.items():
        if tag in ours and tag not in hidden:
            yield (*path, tag), ours[tag].required
            yield from _sent(slot.group or {}, ours[tag].group or {}, hidden, (*path, tag))


def _fields(column, version):
    """None if the version has no such message."""
    own, known = dialect(version), dialect(version).dictionary
    if column.way == "in":
        layout = known.header | known.trailer if column.kinds == HEADER else known.layout(column.kinds)
        more = order_tags(version) if column.kinds in ("D", "G") else set()
        return layout and dict(_taken(layout, _READ.get(column.kinds, set()) | more))
    kind, *others = column.kinds.split(",")
    assert all(sent().layout(each) == sent().layout(kind) for each in others), f"{column.kinds} need a column each"
    if (type_of(kind), kind) not in kinds_sent(own, known):
        return None
    hidden = _LEG_QUALIFIERS if kind in _DESCRIPTIONS else _LEG_QUALIFIERS | QUALIFIERS
    return dict(_sent(known.layout(type_of(kind)), sent().layout(kind), hidden))


def _field_name(tag, versions):
    return next(field.name for version in versions if (field := dialect(version).dictionary.field(tag)))


def _only(versions, among):
    """Says that something is in these versions alone."""
    lacking = [VERSIONS[each] for each in among if each not in versions]
    if not lacking:
        return ""
    return f" ({VERSIONS[versions[0]]} only)" if len(versions) == 1 else f" (not {lacking[0]})"


def _cell(path, by_version, versions):
    marks = [
        (VERSIONS[each], {True: "Y", False: "N", None: "-"}[by_version[each].get(path)])
        for each in versions
        if each in by_version
    ]
    usual = marks[0][1] if marks else "-"
    return "; ".join([usual, *(f"{name}: {mark}" for name, mark in marks if mark != usual)])


def _in_order(paths, parent=()):
    for path in paths:
        if path[:-1] == parent:
            yield path
            yield from _in_order(paths, path)


def cells(table):
    """Of each line of a table."""
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines() if line.startswith("|")]


def columns_of(marker):
    return [Column(*each.split(":")) for each in marker.split()]


def _table(columns, notes):
    found = [{each: fields for each in VERSIONS if (fields := _fields(column, each))} for column in columns]
    titles = [column.title + _only(list(its), VERSIONS) for column, its in zip(columns, found, strict=True)]
    lines = [["Tag", "Name", *titles, "Notes"]]
    for path in _in_order(dict.fromkeys(path for its in found for fields in its.values() for path in fields)):
        having = [its for its in found if any(path in fields for fields in its.values())]
        among = [each for each in VERSIONS if any(each in its for its in having)]
        versions = [each for each in among if any(path in its.get(each, ()) for its in having)]
        label, name = INDENT * (len(path) - 1) + str(path[-1]), _field_name(path[-1], versions) + _only(versions, among)
        lines.append([label, name, *(_cell(path, its, versions) for its in found), notes.get(label, "")])
    head, *body = (f"| {' | '.join(line)} |".replace("|  |", "| |") for line in lines)
    return "\n".join([head, "|---" * len(lines[0]) + "|", *body])


def _listed(lead, chosen):
    """A sentence that lists tags, which `chosen` gives for each version."""
    found = {each: chosen(each) - QUALIFIERS for each in VERSIONS}
    by_versions = {}
    for tag in sorted(set().union(*found.values())):
        by_versions.setdefault(_only([each for each in VERSIONS if tag in found[each]], VERSIONS), []).append(str(tag))
    return f"{lead} " + "; ".join(", ".join(by_versions[only]) + only for only in sorted(by_versions)) + "."


def _repeated(version):
    own = dialect(version)
    return {*own.echoed} & own.dictionary.layout("8").keys() - sent().layout("new").keys()


def _of_an_order(version, on_a_side):
    cross = dialect(version).dictionary.layout("s")
    shown = {path[-1] for path in _fields(Column("in", "s"), version)}
    return order_tags(version) & ({*tags_in(cross[552].group)} if on_a_side else cross.keys()) - shown


def _region(match):
    columns, notes = columns_of(match[1]), {row[0]: row[-1] for row in cells(match[2])}
    parts = [_table(columns, notes)]
    if Column("out", "fill") in columns:
        parts.append(_listed("A report also repeats these from its order:", _repeated))
    if Column("in", "s") in columns:
        side = _listed("As on a `D`, a side may also have", lambda each: _of_an_order(each, True))
        parts.append(
            f"{side}\n" + _listed("For both sides, the cross may have", lambda each: _of_an_order(each, False))
        )
    return "\n\n".join([f"<!-- fields: {match[1]} -->", *parts, "<!-- end -->"])


def _refused(_):
    """Each field by the requests that refuse it, with the values that are taken."""
    by_types = {}
    for tag in sorted({tag for msg_type in _READ for tag in decisions(msg_type)}):
        refusing = {each: decisions(each)[tag] for each in _READ if _is_refused(each, tag)}
        for taken in dict.fromkeys(",".join(each.taken) for each in refusing.values()):
            types = " ".join(f"`{each}`" for each, its in refusing.items() if ",".join(its.taken) == taken)
            by_types.setdefault(types, []).append(f"{tag} ({taken})" if taken else str(tag))
    rows = [f"| {types} | {', '.join(by_types[types])} |" for types in sorted(by_types)]
    return "\n".join(["<!-- refused -->\n", "| Requests | Refused tags |", "|---|---|", *rows, "\n<!-- end -->"])


def _is_refused(msg_type, tag):
    decision = decisions(msg_type).get(tag)
    return decision and decision.verdict == "refused" and tag in _tags_of(msg_type)


@cache
def _tags_of(msg_type):
    return {tag for each in VERSIONS for tag in tags_in(dialect(each).dictionary.layout(msg_type) or {})}


def rewritten(page):
    return re.sub(r"<!-- refused -->.*?<!-- end -->", _refused, REGION.sub(_region, page), flags=re.S)


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(rewritten(path.read_text(encoding="utf-8")), encoding="utf-8")

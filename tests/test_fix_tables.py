"""Holds the tables of fields in docs/fix-*.md, as a reader sees them, to a running exchange."""

from typing import NamedTuple

import pytest

from crossgate.config.dialects import HEADER
from crossgate.fix import formats
from crossgate.fix.dictionary.built_in import dictionary
from crossgate.fix.dictionary.versions import SESSION_TYPES, begin_string_of
from crossgate.translate.dialect.conformance import kinds_sent
from tests import fix_tables
from tests.fix_tables import INDENT, REGION, VERSIONS, Column, cells, columns_of
from tests.socketless import NOW, SELL, Venue, shown
from tests.wire import frame

PAGES = {path.name: path.read_text(encoding="utf-8") for path in fix_tables.PAGES}
# Values with which a request does something. Its other fields get any valid value.
VALUES = {
    7: 1,
    16: 1,
    36: 9,
    98: 0,
    108: 30,
    141: "Y",
    1137: 9,
    383: 4096,
    11: "new",
    41: "live",
    55: "SBH27",
    54: 1,
    38: 5,
}
VALUES |= {40: 2, 44: 20, 549: 2, 550: 0, 263: 1, 264: 0, 269: 0, 530: 7, 585: 7, 559: 0, 569: 0, 321: 3}
BY_TYPE = {"boolean": "N", "utctimestamp": NOW, "utctimeonly": NOW[9:], "localmktdate": NOW[:8], "monthyear": "202703"}
BY_FORMAT = {formats.FORMATS[kind]: value for kind, value in BY_TYPE.items()}


def is_for(version, title):
    """Reads "(4.2 only)" and "(not 4.2)"."""
    name = VERSIONS[version]
    return f"(not {name})" not in title and (" only)" not in title or f"({name} only)" in title)


def marks_on_the_page():
    """For each column and version, "Y" or "N" by the field's path through the groups."""
    found = {}
    for marker, table in REGION.findall("".join(PAGES.values())):
        titles, _, *rows = cells(table)
        for place, column in enumerate(columns_of(marker), 2):
            for version in (each for each in VERSIONS if is_for(each, titles[place])):
                marks, path = found.setdefault((column, version), {}), ()
                for row in rows:
                    path = (*path[: row[0].count(INDENT)], int(row[0].replace(INDENT, "")))
                    usual, *others = row[place].split("; ")
                    mark = dict(each.split(": ") for each in others).get(VERSIONS[version], usual)
                    if is_for(version, row[1]) and mark != "-":
                        marks[path] = mark
    return found


class Request(NamedTuple):
    type: str
    version: str
    marks: dict

    def value(self, tag):
        field = dictionary(self.version).field(tag)
        return VALUES.get(tag, next(iter(field.labels), BY_FORMAT.get(field.format, 1)))

    def required(self, group=()):
        """The paths of the required fields: of the message, or of a group's entry and of what holds it."""
        paths = []
        for path, mark in self.marks.items():
            if (mark == "Y" and (len(path) == 1 or path[:-1] in paths)) or path == group:
                paths.append(path)
        return paths

    def body(self, paths, parent=()):
        """Each group has one entry, but a cross has both its sides."""
        parts = []
        for path in (each for each in paths if each[:-1] == parent):
            if any(each[:-1] == path for each in self.marks):
                entry = self.body(paths, path)
                other = entry.replace("54=1", "54=2").replace("11=new", "11=other")
                parts += ["552=2", entry, other] if path == (552,) else [f"{path[-1]}=1", entry]
            else:
                parts.append(f"{path[-1]}={self.value(path[-1])}")
        return "|".join(filter(None, parts))

    def answers(self, body):
        """Of a new exchange, on which the client has a part-filled order."""
        venue, begin_string = Venue(), begin_string_of(self.version)
        if self.type == "A":
            return venue.connect("OMS", begin_string).ask("A", body)
        oms = venue.client("OMS", begin_string)
        venue.rest(SELL, 1, "20.00")
        oms.ask("D", f"11=live|21=1|55=SBH27|54=1|60={NOW}|38=5|40=2|44=20")
        return oms.ask(self.type, body)

    def is_rejected(self, paths):
        rejection = "5" if self.type == "A" else "3"
        return any(each[35] == rejection for each in self.answers(self.body(paths)))


MARKS = marks_on_the_page()
REQUESTS = [
    pytest.param(Request(column.kinds, version, marks), id=f"{column.kinds}-{version}")
    for (column, version), marks in MARKS.items()
    if column.way == "in" and column.kinds != HEADER
]


@pytest.mark.parametrize("name", PAGES)
def test_the_page_is_up_to_date(name):
    assert fix_tables.rewritten(PAGES[name]) == PAGES[name], f"docs/{name} is stale; run `python -m tests.fix_tables`"


@pytest.mark.parametrize("version", VERSIONS)
def test_every_message_has_a_column(version):
    listed = {(column.way, kind) for column, its in MARKS if its == version for kind in column.kinds.split(",")}
    own, served = fix_tables.dialect(version), set(SESSION_TYPES)
    oms = Venue().client("OMS", begin_string_of(version))
    for msg_type in sorted(own.dictionary.message_names.keys() - SESSION_TYPES):
        marks = dict.fromkeys(required_paths(own.dictionary.layout(msg_type) or {}), "Y")
        if shown(oms.ask(msg_type, Request(msg_type, version, marks).body(marks)), 380) != ["380=3"]:
            served.add(msg_type)
    sent = {("out", kind) for _, kind in kinds_sent(own, own.dictionary)}
    assert listed == {("in", HEADER), *(("in", each) for each in served), *sent}


def required_paths(layout, parent=()):
    for index, (tag, slot) in enumerate(layout.items()):
        if slot.required or (parent and index == 0):
            yield (*parent, tag)
            yield from required_paths(slot.group or {}, (*parent, tag))


@pytest.mark.parametrize("asked", REQUESTS)
def test_the_required_fields_are_enough_and_each_is_needed(asked):
    optional_groups = [path[:-1] for path in asked.marks if asked.marks.get(path[:-1]) == "N"]
    for group in dict.fromkeys([(), *optional_groups]):
        paths = asked.required(group)
        assert not asked.is_rejected(paths), paths
        for path in (each for each in paths if each != group):
            assert asked.is_rejected([each for each in paths if each != path]), path


@pytest.mark.parametrize("asked", REQUESTS)
def test_the_optional_fields_are_taken(asked):
    assert not asked.is_rejected(list(asked.marks))


@pytest.mark.parametrize("version", VERSIONS)
def test_the_required_fields_of_the_header(version):
    def answers(left_out):
        oms = Venue().client("OMS", begin_string_of(version))
        fields = {35: 1, 49: "OMS", 56: "CROSSGATE", 34: 2, 52: oms.venue.timestamp(), 112: "A"}
        whole = frame(oms.version, "|".join(f"{tag}={value}" for tag, value in fields.items() if tag != left_out))
        kept = (each for each in whole.split(b"\x01") if not each.startswith(b"%d=" % left_out))
        oms.feed(b"\x01".join(kept))
        return "".join(each[35] for each in oms.sync())

    required = [path[0] for path, mark in MARKS[Column("in", HEADER), version].items() if mark == "Y"]
    assert answers(0) == "0"
    assert {tag: answers(tag) for tag in required} == {8: "", 9: "", 35: "", 49: "3", 56: "3", 34: "5", 52: "3", 10: ""}

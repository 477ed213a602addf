import codecs
import random
import re

import pytest

from crossgate.fix.dictionary import quickfix_xml
from crossgate.fix.dictionary.built_in import dictionary, venue_dictionary
from crossgate.fix.dictionary.export import quickfix_files
from crossgate.fix.dictionary.model import Slot, tags_in
from crossgate.fix.dictionary.quickfix_xml import DictionaryError, read
from crossgate.fix.dictionary.versions import VERSIONS
from crossgate.fix.formats import to_wire

SAMPLE = """<?xml version="1.0" encoding="UTF-8"?>
<fix type="FIX" major="4" minor="4" servicepack="0">
<header/>
<messages>
<message name="NewOrderSingle" msgtype="D" msgcat="app">
<field name="ClOrdID" required="Y"/>
<component name="Desks" required="Y"/>
</message>
<message name="Ping" msgtype="U1" msgcat="app"/>
</messages>
<components>
<component name="Desks">
<group name="NoDesks" required="Y">
<field name="Desk" required="Y"/>
<field name="Size" required="N"/>
</group>
</component>
</components>
<fields>
<field number="11" name="ClOrdID" type="STRING"/>
<field number="7001" name="NoDesks" type="NUMINGROUP"/>
<field number="7002" name="Desk" type="STRING" allowOtherValues="true">
<value enum="Zürich 1" description="HEAD_OFFICE"/>
<value enum="a=%41&amp;&lt;&quot;" description="ODD"/>
<value enum="*" description="ANY"/>
</field>
<field number="7003" name="Size" type="QTY"/>
</fields>
</fix>
"""
ORDER = {11: Slot(True), 7001: Slot(True, {7002: Slot(True), 7003: Slot(False)})}
SIZE = '<field name="Size" required="N"/>'


def load(*texts):
    readings = [read(text.encode()) for text in texts]
    return venue_dictionary(readings[-1].version, [each.table for each in readings])


def contents(known):
    layouts = {kind: layout for kind in known.message_names if (layout := known.layout(kind))}
    layouts |= {"header": known.header, "trailer": known.trailer}
    fields = {tag: known.field(tag) for layout in layouts.values() for tag in tags_in(layout)}
    return layouts, {tag: (each.type, list(each.labels), each.allows_others) for tag, each in fields.items()}


def problems(text):
    with pytest.raises(DictionaryError) as raised:
        read(text.encode())
    return raised.value.problems


def test_a_dictionary_becomes_layouts_and_fields():
    reading, known = read(SAMPLE.encode()), load(SAMPLE)
    assert (reading.version, reading.notes, reading.can_be_served) == ("FIX.4.4", [], True)
    assert known.layout("D") == ORDER and known.message_names["U1"] == "Ping"
    assert known.field(7002).labels == {to_wire("Zürich 1"): "head_office", 'a=%41&<"': "odd", "*": "any"}
    assert known.allows(7002, "other") and not known.allows(7003, "other")
    assert "Header" not in reading.table and known.header == dictionary("FIX.4.4").header


@pytest.mark.parametrize(
    "data",
    [
        *(SAMPLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1")),
        codecs.BOM_UTF16_BE + SAMPLE.encode("utf-16-be"),
        *(SAMPLE.replace("\n", end).encode() for end in ("\r\n", "\r", "")),
        *(f"{start}{SAMPLE}\x1a".encode() for start in ("\n  ", "<!-- ours -->\n", "<!------ a -- b ------>")),
        SAMPLE.replace("<fix ", '<!DOCTYPE fix SYSTEM "absent.dtd">\n<fix ').encode(),
        SAMPLE.replace('"Y"', '" y"').replace('"QTY"', '"Quantity "').replace(' required="N"', "").encode(),
        SAMPLE.replace('type="FIX" ', "").replace(' servicepack="0"', "").replace("<header/>", "").encode(),
        SAMPLE.replace('"Desk"', '" De sk"').replace('"Desks"', '"Header"').replace("msgtype", "MsgType").encode(),
    ],
    ids=lambda data: repr(data[:8]),
)
def test_a_file_reads_the_same_however_it_was_saved(data):
    assert read(data).table == read(SAMPLE.encode()).table


@pytest.mark.parametrize(
    ("old", "new", "note"),
    [
        ("<?xml", "<!-- ours -->\n<?xml", "line 2: the XML declaration is not at the start"),
        (SIZE, SIZE * 2, "line 15: Size is listed twice"),
        ("</message>", '<component name="Desks"/></message>', "line 8: a field of Desks is listed twice"),
        ('<field name="ClOrdID"', '<field name="ClOrdID"/><field name="ClOrdID"', "line 6: ClOrdID is listed twice"),
        (SIZE, f'{SIZE}<field name="Lost"/>', "line 15: the field 'Lost' is not among the <fields>"),
        (SIZE, f'{SIZE}<component name="Lost"/>', "line 15: the component 'Lost' is not among the <components>"),
        (SIZE, f"{SIZE}<remark/>", "line 15: <remark> means nothing here"),
        ('required="N"', 'required="C"', "line 15: required='C' is neither Y nor N"),
        ('"QTY"', '"LOTS"', "line 27: Size has the unknown type LOTS"),
        ('"NUMINGROUP"', '"STRING"', "line 13: NoDesks(7001) is taken as any INT"),
        ("HEAD_OFFICE", "S&P &nbsp;", "line 23: an & is not written as &amp;"),
        ('enum="*"', 'enum=""', "line 25: a value of Desk has no enum"),
        ('<field number="11" name="ClOrdID" type="STRING"/>', "", "line 6: ClOrdID is not among the <fields>, and is"),
        ("<fields>", '<fields><field number="8000" name="ClOrdID" type="INT"/>', "line 20: ClOrdID names both 8000"),
        ("</fields>", '<field number="7003" name="Lots" type="INT"/></fields>', "line 28: tag 7003 is defined twice"),
        ("</fields>", '<field number="34" name="Seq" type="STRING"/></fields>', "line 28: Seq(34) is taken as any INT"),
        ("</components>", '<component name="Desks"/></components>', "line 18: the component Desks is defined twice"),
        ("</messages>", '<message name="Other" msgtype="D"/></messages>', "line 10: the message type D is defined"),
    ],
)
def test_a_harmless_flaw_is_taken_and_noted(old, new, note):
    text = SAMPLE.replace(old, new)
    (noted,) = read(text.encode()).notes
    assert noted.startswith(note) and load(text).layout("D") == ORDER


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        (SAMPLE, "", "line 1: the file is empty"),
        (SAMPLE, "<html/>", "line 1: a QuickFIX dictionary starts with <fix>, not <html>"),
        ("</group>", "", "line 17: this is not well-formed XML: mismatched tag, inside the <group> of line 13"),
        ("<fields>", "<!-- <fields>", "line 19: this is not well-formed XML: unclosed token"),
        ("<fix ", '<!DOCTYPE fix [\n<!ENTITY a "b">]><fix ', "line 3: a DOCTYPE's entities and defaults are never"),
        ("<fix ", '<!DOCTYPE fix [<!ENTITY a SYSTEM "absent.txt">]><fix ', "line 2: a DOCTYPE's entities"),
        ('major="4" minor="4"', "", "line 2: <fix> gives no version"),
        ('minor="4"', 'minor="9"', "line 2: <fix> gives the unknown version FIX.4.9"),
        ("</fields>", '<field number="x" name="X"/></fields>', "line 28: the field X needs a number from 1 up"),
        (' msgtype="U1"', "", "line 9: the message Ping needs a msgtype"),
        (SIZE, '<field name="Lost" required="Y"/>', "line 15: the field 'Lost' is not among the <fields>, yet it is"),
        ('"Desk" required="Y"', '"Lost"', "line 14: the field 'Lost' is not among the <fields>, yet it starts a group"),
        (SIZE, f'<field name="NoDesks">{SIZE}</field>', "line 15: the field NoDesks has members"),
        (SIZE, '<component name="Desks"/>', "line 15: the component Desks contains itself"),
        (SIZE, '<group name="NoDesks">' * 40, "line 15: elements are nested more than 32 deep"),
    ],
    ids=lambda text: text[:30],
)
def test_a_harmful_flaw_is_named_with_its_line(old, new, problem):
    (found,) = problems(SAMPLE.replace(old, new))
    assert found.startswith(problem)


def test_problems_are_told_together_up_to_a_limit():
    found = problems(SAMPLE.replace(SIZE, '<field name="Lost" required="Y"/>\n' * 100))
    assert [each.partition(":")[0] for each in found] == [f"line {line}" for line in range(15, 35)]


def layered(levels, width, messages=1):
    use = '<component name="L{}"/>'.format
    layers = "".join(f'<component name="L{n}">{use(n + 1) * width}</component>' for n in range(levels))
    uses = "".join(f'<message name="M" msgtype="V{n}">{use(0)}</message>' for n in range(messages))
    text = SAMPLE.replace("</components>", f'{layers}<component name="L{levels}">{SIZE}</component></components>')
    return text.replace("</messages>", f"{uses}</messages>")


def test_expansion_has_limits():
    assert load(layered(4, 10)).layout("V0") == load(layered(30, 1)).layout("V0") == {7003: Slot(False)}
    assert "a message has more than 50,000 fields" in problems(layered(20, 10))[0]
    assert "the messages have more than 2,000,000 fields" in problems(layered(4, 10, messages=200))[0]
    assert "groups and components are nested more than 32 deep" in problems(layered(5000, 1))[0]


def test_size_has_limits():
    assert "longer than 8 MiB" in problems(SAMPLE + " " * quickfix_xml.LONGEST_FILE)[0]
    assert "more than 200,000 elements" in problems(SAMPLE.replace(SIZE, "<a/>" * quickfix_xml.MOST_ELEMENTS))[0]


def test_a_version_before_42_is_read_but_cannot_be_served():
    text = SAMPLE.replace('minor="4"', 'minor="0"').replace('"STRING"', '"CHAR"')
    reading = read(text.encode())
    assert (reading.version, reading.declared, reading.can_be_served) == ("FIX.4.2", "FIX.4.0", False)
    assert load(text).allows(11, "longer than a character")


def test_a_header_gains_what_no_session_can_do_without():
    known = load(SAMPLE.replace("<header/>", '<header><field name="Size"/></header>'))
    assert known.header.keys() == {7003, 8, 9, 35, 49, 56, 34, 52} and known.field(52).type == "utctimestamp"


def test_a_transport_and_an_application_keep_their_own_components():
    transport = SAMPLE.replace('"4" minor="4"', '"1" minor="1"').replace('"D"', '"A"').replace(SIZE, "")
    known = load(transport, SAMPLE.replace('"4" minor="4" servicepack="0"', '"5" minor="0" servicepack="1"'))
    assert (read(transport.encode()).version, known.version) == ("FIXT.1.1", "FIX.5.0SP1")
    assert list(known.layout("A")[7001].group) == [7002] and known.layout("D") == ORDER


@pytest.mark.parametrize("version", VERSIONS)
def test_the_exchanges_own_export_reads_back(version):
    files = quickfix_files(dictionary(version)).values()
    known = load(*files)
    assert known.version == version and contents(known) == contents(dictionary(version))
    assert [note for text in files for note in read(text.encode()).notes] == []


def test_a_venues_dictionary_is_exported_whole():
    known = load(SAMPLE.replace("</fields>", '<field number="8000" name="Spare" type="INT"/></fields>'))
    (text,) = quickfix_files(known).values()
    again = load(text)
    assert text.isascii() and contents(again) == contents(known)
    assert (again.message_names, again.tags) == (known.message_names, known.tags)


def mutated(chance):
    lines, values = SAMPLE.split("\n"), re.findall('"[^"]*"', SAMPLE)
    values += [f'"{each}"' for each in ("", "-", "#", "[fields]", "(", "!", "0", "34", "é ", "&#10;", "Side", "Header")]
    for _ in range(chance.randint(1, 4)):
        at, roll = chance.randrange(len(lines)), chance.random()
        if roll < 0.6:
            lines[at] = re.sub('"[^"]*"', lambda old: chance.choice([old[0], chance.choice(values)]), lines[at])
        elif roll < 0.9:
            lines.insert(at, chance.choice([line for line in lines if line.endswith("/>")]))
        else:
            del lines[at]
    data = bytearray("\n".join(lines).encode(chance.choice(["utf-8", "utf-8", "utf-16", "latin-1"])))
    if chance.random() < 0.2:
        at = chance.randrange(len(data))
        data[at : at + chance.choice([0, 1, 9, 999])] = chance.randbytes(chance.randrange(3))
    return bytes(data)


def survives(seed):
    """Whether the file loaded."""
    try:
        reading = read(mutated(random.Random(seed)))
    except DictionaryError as error:
        assert error.problems and all(re.match(r"line \d+: ", each) for each in error.problems), seed
        return False
    known = venue_dictionary(reading.version, [reading.table])
    layouts, fields = contents(known)
    assert all(known.field(tag).valid for tag in fields), seed
    assert contents(load(*quickfix_files(known).values()))[0] == layouts, seed
    return True


def test_any_file_loads_whole_or_is_refused():
    assert 100 < sum(map(survives, range(800))) < 700

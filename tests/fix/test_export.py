from xml.etree import ElementTree

import pytest

from crossgate.fix.dictionary.built_in import dictionary, stock_dictionary
from crossgate.fix.dictionary.export import quickfix_files
from crossgate.fix.dictionary.model import Field, Slot
from crossgate.fix.dictionary.versions import VERSIONS
from tests import processes


def read_layout(element, tags):
    slots = ((tags[child.get("name")], child.get("required") == "Y", read_layout(child, tags)) for child in element)
    return {tag: Slot(required, group or None) for tag, required, group in slots}


def crossgate(*arguments):
    return processes.crossgate("dictionary", *arguments)


@pytest.mark.parametrize("version", VERSIONS)
def test_the_xml_reads_back_as_the_tables(version):
    known, layouts = dictionary(version), {}
    for root in map(ElementTree.fromstring, quickfix_files(known).values()):
        fields = root.findall("fields/field")
        tags = {field.get("name"): int(field.get("number")) for field in fields}
        assert len(tags) == len(fields), "QuickFIX finds a field by its name"
        for field in fields:
            assert [value.get("enum") for value in field] == list(known.field(int(field.get("number"))).labels)
        layouts |= {message.get("msgtype"): read_layout(message, tags) for message in root.find("messages")}
        layouts |= {part: read_layout(root.find(part), tags) for part in ("header", "trailer") if len(root.find(part))}
    expected = {msg_type: known.layout(msg_type) for msg_type in known.message_names if known.layout(msg_type)}
    assert layouts == expected | {"header": known.header, "trailer": known.trailer}


def test_the_stock_export_has_no_extension():
    assert "NewOrderCross" in quickfix_files(dictionary("FIX.4.2"))["FIX42.xml"]
    assert "NewOrderCross" not in quickfix_files(stock_dictionary("FIX.4.2"))["FIX42.xml"]


def test_the_command_prints_one_file_and_names_the_other():
    result = crossgate("--version", "5.0 sp2")
    assert ElementTree.fromstring(result.stdout).attrib == {
        "type": "FIX",
        "major": "5",
        "minor": "0",
        "servicepack": "2",
    }
    assert "also needs FIXT11.xml" in result.stderr


@pytest.mark.parametrize(
    ("version", "names"),
    [("fix43", ["FIX43.xml"]), ("5.0", ["FIXT11.xml", "FIX50.xml"]), ("FIX.5.0SP1", ["FIXT11.xml", "FIX50SP1.xml"])],
)
def test_the_command_writes_the_files_of_each_version(tmp_path, version, names):
    assert crossgate("--version", version, "--output-dir", tmp_path).stdout.split() == [
        str(tmp_path / name) for name in names
    ]
    assert crossgate("--version", version).stdout == (tmp_path / names[-1]).read_text()


def test_every_tag_gets_a_name_of_its_own():
    layout = dict.fromkeys((11, 7001, 7002), Slot(False))
    known = dictionary("FIX.4.4").amended([Field(7001, "ClOrdID", "string", {})], {"D": layout})
    order = ElementTree.fromstring(quickfix_files(known)["FIX44.xml"]).find("messages/message[@msgtype='D']")
    assert [each.get("name") for each in order] == ["ClOrdID", "ClOrdID_7001", "Tag7002"]


def test_the_command_refuses_another_version_or_a_folder_that_it_cannot_make(tmp_path):
    (tmp_path / "file").touch()
    version, folder = crossgate("--version", "4.1"), crossgate("--output-dir", tmp_path / "file")
    assert version.returncode == 2 and "'4.1' is not served; use FIX.4.2" in version.stderr
    assert folder.returncode == 1 and "Cannot write to" in folder.stderr

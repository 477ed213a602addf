import subprocess
from xml.etree import ElementTree

import pytest

from crossgate.fix.dictionary import BEGIN_STRINGS, Slot, dictionary, stock_dictionary
from crossgate.fix.export import quickfix_files
from tests.wire import CROSSGATE


def read_layout(element, tags):
    slots = ((tags[child.get("name")], child.get("required") == "Y", read_layout(child, tags)) for child in element)
    return {tag: Slot(required, group or None) for tag, required, group in slots}


def crossgate(*arguments):
    return subprocess.run([*CROSSGATE, "dictionary", *map(str, arguments)], capture_output=True, text=True)


@pytest.mark.parametrize("version", BEGIN_STRINGS)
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


def test_the_command_refuses_another_version_or_a_folder_that_it_cannot_make(tmp_path):
    (tmp_path / "file").touch()
    version, folder = crossgate("--version", "4.3"), crossgate("--output-dir", tmp_path / "file")
    assert version.returncode == 2 and "'4.3' is not served; use FIX.4.2" in version.stderr
    assert folder.returncode == 1 and "Cannot write to" in folder.stderr

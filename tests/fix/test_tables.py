import pytest

from crossgate.fix.dictionary.built_in import dictionary, stock_dictionary
from crossgate.fix.dictionary.model import Dictionary, Slot, tags_in
from crossgate.fix.dictionary.versions import VERSIONS


@pytest.mark.parametrize("load", [dictionary, stock_dictionary])
@pytest.mark.parametrize("version", VERSIONS)
def test_every_tag_of_every_layout_has_a_field(load, version):
    known = load(version)
    layouts = [known.header, known.trailer, *filter(None, map(known.layout, known.message_names))]
    assert [tag for layout in layouts for tag in tags_in(layout) if not known.field(tag)] == []


@pytest.mark.parametrize("version", VERSIONS)
def test_every_version_takes_a_cross_with_ice_tags(version):
    cross = dictionary(version).layout("s")
    assert cross[548].required and {54, 11, 38, 9139} <= cross[552].group.keys() and 1138 in cross


def test_a_version_has_nothing_that_it_dropped_or_that_came_later():
    fix43, fix50, sp1 = map(stock_dictionary, ("FIX.4.3", "FIX.5.0", "FIX.5.0SP1"))
    assert fix43.field(20) is None and 20 not in fix43.layout("8") and fix43.allows(150, "F")
    assert fix43.layout("D")[21].required and not fix50.layout("D")[21].required
    assert "AQ" not in fix43.message_names and 789 not in fix43.layout("A")
    assert 1300 not in fix50.layout("y") and 1300 in sp1.layout("y")


@pytest.mark.parametrize("version", ["FIX.5.0", "FIX.5.0SP1"])
def test_the_versions_of_fixt_share_one_session_layer(version):
    def session_layer(known):
        layouts = [known.header, known.trailer, *map(known.layout, "012345A")]
        return layouts, [known.field(tag) for layout in layouts for tag in tags_in(layout)]

    assert session_layer(stock_dictionary(version)) == session_layer(stock_dictionary("FIXT.1.1"))


def test_a_later_table_adds_to_a_message_unless_it_drops_it_first():
    first = "[messages]\nD Order 1 2 ( 3 )\nF Cancel 1\nG Replace 1\n[fields]\n1 A string\n2 B int\n"
    later = "[messages]\n- F G\nD Order 1! 2 ( 4 )\nF Withdrawal 2\n[fields]\n- 1\n"
    known = Dictionary("FIX.4.4", [first, later])
    assert known.layout("D") == {1: Slot(True), 2: Slot(False, {3: Slot(False), 4: Slot(False)})}
    assert (known.message_names, known.layout("F"), known.tags) == (
        {"D": "Order", "F": "Withdrawal"},
        {2: Slot(False)},
        [2],
    )

"""The forms that make a snapshot and a journal quick to read are pinned, and give back just what went in."""

import json
from dataclasses import astuple, fields, replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crossgate.server import codec
from crossgate.server.recovery import shorthand
from crossgate_engine.commands import CancelOrder, NewOrder
from crossgate_engine.refusals import Refusal
from crossgate_engine.storage import columns, loops, stored
from crossgate_engine.storage.packing import pack, unpack

ORDER = NewOrder("S", "F", "1", "SBH27", "buy", "5", "20.00", source=7)
KINDS = [st.integers(), st.integers(0, 3), st.booleans(), st.text(max_size=2), st.lists(st.integers(0, 1), max_size=1)]


@pytest.mark.parametrize(
    ("values", "column"),
    [
        (["a", "a"], {"all": "a"}),
        ([7, 8, 9], {"from": 7}),
        ([1, -2], {"each": "qAQAAAAAAAAD+/////////w=="}),
        ([1, 2**63], {"each": [1, 2**63]}),
        (["a", "b", "b", "a"], {"of": ["a", "b"], "each": "BAAEBAA=="}),
        ([[1], [1]], {"each": [[1], [1]]}),
    ],
)
def test_a_column_is_stored_as_it_always_was(values, column):
    assert pack(values) == column
    assert list(unpack(column, len(values))) == values


@given(st.one_of(*(st.lists(kind) | st.lists(kind | st.none()) for kind in KINDS), st.just([*range(300)] * 2)))
def test_any_column_comes_back(values):
    assert repr(list(unpack(json.loads(json.dumps(pack(values))), len(values)))) == repr(values)


def test_a_long_table_is_in_parts(monkeypatch):
    monkeypatch.setattr(columns, "PART_ROWS", 2)
    orders = [replace(ORDER, source=number) for number in range(5)]
    table = columns.dump(stored.NEW_ORDER, orders, {})
    assert [part["columns"]["source"] for part in table["parts"]] == [{"from": 0}, {"from": 2}, {"all": 4}]
    assert columns.load(stored.NEW_ORDER, table, {}) == orders
    assert list(columns.column(table, "source")) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("record", [stored.NEW_ORDER, stored.ORDER, stored.TRADE], ids=lambda record: record.name)
@pytest.mark.parametrize("how_many_vary", [0, 1, 5, 99])
def test_the_quick_loop_makes_what_the_class_would(record, how_many_vary):
    names = [each.name for each in fields(record.kind)]
    same = {name: name for name in names[how_many_vary:]}
    varying = {name: [f"{name} 1", f"{name} 2"] for name in names[:how_many_vary]}
    quick, plain = (list(map(astuple, make(record.kind, 2, same, varying))) for make in (loops.quickly, loops.plainly))
    assert quick == plain and len(quick) == 2
    assert not hasattr(record.kind, "__post_init__")


def test_an_order_like_an_earlier_one_is_stored_as_what_differs():
    refused, sell = replace(ORDER, objection=Refusal("A", "b")), replace(ORDER, side="sell")
    wholes = [refused, refused, ORDER, CancelOrder("S", "c", "1"), sell]
    likes = [replace(sell, client_id="2", quantity="6", price="20.01", source=8), ORDER, sell]
    written = list(map(shorthand.Writer().encode, wholes + likes))
    short = [[1, "2", "6", "20.01", 8], [0, "1", "5", "20.00", 7], [1, "1", "5", "20.00", 7]]
    assert written == [*map(codec.encode, wholes), *short]
    assert list(map(shorthand.Reader().decode, written)) == wholes + likes


@pytest.mark.parametrize("name", [each.name for each in fields(NewOrder) if each.name != "objection"])
def test_no_difference_between_two_orders_is_lost(name):
    orders = [ORDER, replace(ORDER, **{name: "other"}), ORDER]
    assert list(map(shorthand.Reader().decode, map(shorthand.Writer().encode, orders))) == orders

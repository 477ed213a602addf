"""The quick ways to make a record give what its class does."""

import copy
from dataclasses import MISSING, fields

import pytest

from crossgate_engine.commands import CancelOrder, NewOrder, ReplaceOrder
from crossgate_engine.events import Execution, Traded, TradeTerms
from crossgate_engine.quick import copier, maker
from crossgate_engine.state.records import Order, Trade


def values(record):
    return type(record), [getattr(record, each.name) for each in fields(record)]


@pytest.mark.parametrize("kind", [NewOrder, CancelOrder, ReplaceOrder, Execution, Traded, TradeTerms, Order, Trade])
def test_a_record_is_made_and_copied_as_its_class_would(kind):
    required = [object() for each in fields(kind) if each.default is MISSING]
    assert values(maker(kind)(*required)) == values(kind(*required))
    whole = kind(*[object() for _ in fields(kind)])
    assert values(copier(kind)(whole)) == values(copy.copy(whole))

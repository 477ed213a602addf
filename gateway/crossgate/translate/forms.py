"""Reads the common requests quickly: orders, cancels and replaces that have a known shape.

An OMS sends the same instrument, account and conditions again and again, and reading those is most of the work. So
the plain way reads each combination of them once, and its command is kept as a form. The next such request copies
the form, and fills in only its ids, its quantity, its price and the free text that its reports repeat.
"""

from collections.abc import Callable
from typing import Any

from crossgate.fix import msg_types, tags
from crossgate.fix.message import Message
from crossgate.fix.shapes import Shape, Shaped, Values
from crossgate_engine.commands import CancelOrder, NewOrder, ReplaceOrder, copy_cancel, copy_order, make_replace

from . import legs, orders, requests, unserved
from .dialect.echo import BEFORE_BLANKS
from .orders import shared
from .participant import Participant, Venue

Read = Callable[[Participant, Message, int, bool], Any]  # as `Translator.read`
_Form = tuple[NewOrder, Callable[[str], str]]  # with what turns the session's price into ours
_IDS = (tags.ClOrdID, tags.OrigClOrdID, tags.OrderID)
_TERMS = (tags.ClOrdID, tags.OrderQty, tags.Price)
_MOST_FORMS = 5000  # of one shape
_BY_ITS_ORDER = object()  # in place of the form of a replace that takes something from the order that it changes


def reader(venue: Venue, sender: Participant, message: Shaped, plainly: Read) -> Read:
    """How to read the messages that have this one's shape."""
    shape, mapped = message.shape, sender.dialect.config.values
    # What an EffectiveTime(168) asks for depends on when it comes.
    if tags.EffectiveTime in shape.places or not mapped.keys().isdisjoint(_IDS):
        return plainly
    if not shape.places.keys() >= {*orders.only_repeated(sender.dialect, message.fields)}:
        return plainly
    forms = _Forms(venue, sender, shape, plainly, message.fields)
    ways: dict[str, Any] = {msg_types.NewOrderSingle: forms.order, msg_types.OrderCancelRequest: forms.cancel}
    ways[msg_types.OrderCancelReplaceRequest] = forms.replace
    way: Read = ways.get(shape.type, plainly)
    return way


class _Forms:
    """Those of one shape, by the values that they depend on."""

    def __init__(self, venue: Venue, sender: Participant, shape: Shape, plainly: Read, fields: orders.Fields) -> None:
        dialect = sender.dialect
        self._engine, self._dialect, self._plainly = venue.engine, dialect, plainly
        watched = unserved.watched(shape.type).intersection(fields)
        steady = shape.key(watched.union(orders.steady_tags(dialect, fields)))
        self._key: Callable[[Values], object] = steady
        if dialect.needs_trader:
            self._key = lambda values: (steady(values), frozenset(sender.traders))
        self._ids, self._terms = shape.getter(_IDS), shape.getter(_TERMS)
        self._blanks = [shape.places[tag] for tag in orders.only_repeated(dialect, fields)]
        self._known: dict[object, Any] = {}
        self._may_end = False  # as the plain way has it

    def order(self, sender: Participant, message: Shaped, source: int, in_turn: bool) -> Any:
        values = message.values
        if form := self._known.get(key := self._key(values)):
            return self._filled(form, values, source)
        order = self._plainly(sender, message, source, in_turn)
        if type(order) is NewOrder:
            self._keep(key, self._form(order))
        return order

    def cancel(self, sender: Participant, message: Shaped, source: int, in_turn: bool) -> Any:
        values = message.values
        if form := self._known.get(key := self._key(values)):
            request = copy_cancel(form)
            request.client_id, request.original_id, order_id = self._ids(values)
            request.source = source
            request.order_id = order_id and self._order_id(request, order_id)
            return request
        request = self._plainly(sender, message, source, in_turn)
        name = legs.label_in(self._dialect, message.fields)
        if type(request) is CancelOrder and (not name or self._dialect.names.instrument(name)):  # which is no label
            self._keep(key, copy_cancel(request))
        return request

    def replace(self, sender: Participant, message: Shaped, source: int, in_turn: bool) -> Any:
        values = message.values
        _, original_id, order_id = self._ids(values)
        request = make_replace(None)  # type: ignore[arg-type]
        request.original_id = original_id
        request.order_id = order_id and self._order_id(request, order_id)
        form = self._known.get(key := self._key(values))
        if form is None and requests.needs_its_order(sender, message):
            form = self._keep(key, _BY_ITS_ORDER)
        if form is _BY_ITS_ORDER:
            if not in_turn:
                return None
            order = self._engine.find_order(sender.name, request.original_id, request.order_id)
            if order is None or isinstance(order, str):
                return self._plainly(sender, message, source, in_turn)
            key = key, order.market.instrument.symbol, order.entry.echo.partition(BEFORE_BLANKS)[0]
            form = self._known.get(key)
        if form:
            request.new, request.may_end = self._filled(form, values, source), self._may_end
            return request
        request = self._plainly(sender, message, source, in_turn)
        if type(request) is ReplaceOrder:
            self._may_end = request.may_end
            self._keep(key, self._form(request.new))
        return request

    def _order_id(self, request: CancelOrder | ReplaceOrder, given: str) -> str:
        """It also clears an original id that only fills its field."""
        if request.original_id == requests.NO_ORIGINAL_ID:
            request.original_id = ""
        return self._dialect.ours({tags.OrderID: given})[tags.OrderID]

    def _form(self, order: NewOrder) -> _Form | None:
        """None for a replace that repeats free text of its order's."""
        first, mark, blanks = order.echo.partition(BEFORE_BLANKS)
        if len(blanks.split("\x01") if mark else ()) != len(self._blanks):
            return None
        form = copy_order(order)
        form.echo = first + mark
        return form, self._dialect.names.price_reader(order.symbol)

    def _filled(self, form: _Form, values: Values, source: int) -> NewOrder:
        order = copy_order(form[0])
        order.client_id, quantity, price = self._terms(values)
        order.quantity, order.price, order.source = shared(quantity), form[1](price), source
        if self._blanks:
            order.echo = shared(order.echo + "\x01".join([values[place] for place in self._blanks]))
        return order

    def _keep(self, key: object, form: Any) -> Any:
        if len(self._known) >= _MOST_FORMS:
            self._known.clear()
        self._known[key] = form
        return form

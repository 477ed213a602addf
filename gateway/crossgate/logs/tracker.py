"""Follows every order of a log, by what the venue says of it.

A request changes nothing until it is answered. Each session has its own view of an order, so a drop copy and the
session that it copies are each held to their own reports; a report that another session had first is `is_forwarded`.
"""

from collections.abc import Iterator
from typing import NamedTuple

from crossgate.fix import msg_types, tags
from crossgate.translate.naming import NAMING_TAGS
from crossgate.translate.versions import ONE_LEG

from . import records
from .log import Log
from .records import AMENDMENTS, ENDS, PENDING, Order, Request, Step
from .requests import ASKS, ITS_ORDER, NUMBER, OWN_ID, RFQ, STATUS, Waiting, requests_in
from .sequences import Logged, stamp
from .sessions import SENT_BY_FIRM, SENT_BY_VENUE, Session
from .shelf import Shelf
from .values import PLACES, Fields, amount

SIGNS = {"1": 1, "3": 1, "2": -1, "4": -1, "5": -1, "6": -1}  # by Side(54)
_LIVE = ("0", "1")  # OrdStatus(39)
_UNLIMITED = ("1", "3")  # OrdType(40): market and stop
_ANSWERS = {  # the kinds of report that answer each request
    "order": {"new", "pending-new", "fill", *ENDS},
    "replace": {"pending-replace", "pending-cancel", "replaced", "new", "fill", records.CHANGE_REFUSED, *ENDS},
    "cancel": {"pending-cancel", "cancelled", "refused", records.CHANGE_REFUSED},
}
_OF_A_NEW_ORDER = ("new", "pending-new", "refused")
_MOST_NAMESAKES = 50


class _Execution(NamedTuple):
    """One use of an ExecID. It is kept as a plain tuple, which is quicker to shelve."""

    session: int
    day: str
    place: int
    stamp: int
    order_id: str | None
    client_id: str | None
    content: int
    fill: str  # the ExecID of the fill that it is, or that it amends
    lots: int  # as the fill now stands
    price: int


class Tracker:
    """Gives a step for each message."""

    def __init__(self, log: Log) -> None:
        self._log, self._count = log, 0
        self.waiting = Waiting()
        self.orders: Shelf[Order] = Shelf()
        self._ids: Shelf[tuple[str, int, str, int]] = Shelf()  # by ClOrdID: its order's key, place, day and stamp
        self._order_ids: Shelf[str] = Shelf()
        self._executions: Shelf[list[tuple[object, ...]]] = Shelf()
        for shelf in (self.waiting.shelf, self.orders, self._ids, self._order_ids, self._executions):
            log.callback(shelf.close)

    def steps(self) -> Iterator[Step]:
        for message in self._log.messages():
            session, msg_type = message.session, message.type
            fields = session.dialect.ours(message.fields)
            if not is_from_firm(message):
                session.has_answers = True
                yield self._copy(message, fields) if message.arrival == "copy" else self._answer(message, fields)
            elif message.arrival == "copy":
                yield Step(records.COPY, message, fields)
            elif msg_type in ASKS:
                for request in requests_in(message):
                    yield self._request(message, fields, request)
            else:
                yield Step(records.OTHER, message, fields)

    # Requests

    def _request(self, message: Logged, fields: Fields, request: Request) -> Step:
        step, session = Step(records.REQUEST, message, fields, None, request), message.session
        if request.ask == "order":
            session.has_requests = True
        if request.ask not in ("status", "rfq") and request.client_id:
            key, day, its_stamp = request.keys[0], fields.get(tags.SendingTime, "")[:8], stamp(fields)
            order_key, place, first_day, first_stamp = self._ids.get(key) or ("", 0, "", 0)
            if place and (its_stamp == first_stamp or _is_marked(fields)) and place != message.place:
                step.kind = records.COPY
                return step
            step.first_use = place if day == first_day else 0  # FIX asks no more than a day of a ClOrdID
            self._ids.put(key, (order_key, step.first_use or message.place, day, its_stamp))
        self.waiting.add(request)
        return step

    # Answers

    def _answer(self, message: Logged, fields: Fields) -> Step:
        msg_type, session = message.type, message.session
        if msg_type == msg_types.ExecutionReport:
            return self._report(Step(records.kind_of(fields), message, fields))
        step = Step(records.kind_of_other(fields) or records.OTHER, message, fields)
        if msg_type == msg_types.OrderCancelReject:
            step.order = self._named(session, fields, prefer=tags.OrigClOrdID)
            self._pair(step, self._change_answered(step))
        elif step.kind == records.REJECTED:
            named = fields.get(tags.BusinessRejectRefID)
            waiting = self.waiting.under(session, NUMBER, fields.get(tags.RefSeqNum, ""))
            waiting = waiting or self.waiting.under(session, OWN_ID, named) or self.waiting.under(session, RFQ, named)
            for request in [each for each in waiting if each.place == waiting[-1].place]:
                self._pair(step, request)
            if step.request and step.request.ask != "order":
                step.order = self._named(session, step.request.fields, prefer=tags.OrigClOrdID)
        elif step.kind != records.OTHER:
            how, tag = (OWN_ID, tags.ClOrdID) if msg_type == msg_types.OrderMassCancelReport else (RFQ, tags.QuoteReqID)
            self._pair(step, next(iter(self.waiting.under(session, how, fields.get(tag))), None))
        return step

    def _pair(self, step: Step, request: Request | None) -> None:
        if request:
            step.request, step.is_first_answer = request, not request.is_pending
            if step.kind in PENDING:
                request.is_pending = True
            else:
                self.waiting.remove(request)

    def _change_answered(self, step: Step) -> Request | None:
        """Some venues answer a cancel or a replace under the ClOrdID that the order had."""
        session, client_id = step.message.session, step.fields.get(tags.ClOrdID)
        for request in self.waiting.under(session, OWN_ID, client_id):
            if request.ask != "order" and step.kind in _ANSWERS.get(request.ask, ()):
                return request
        if step.kind in ("fill", "new", "expired", "refused"):
            return None
        asks = {"cancelled": ("cancel",), "replaced": ("replace",)}.get(step.kind, ("cancel", "replace"))
        # One that the venue makes unasked crosses with the request, which is then refused as too late.
        is_unasked = step.kind == "cancelled" and tags.OrigClOrdID not in step.fields and tags.Text in step.fields
        requests = () if is_unasked else self.waiting.under(session, ITS_ORDER, client_id)
        return next((each for each in requests if each.ask in asks and step.kind in _ANSWERS[each.ask]), None)

    def _named(self, session: Session, fields: Fields, prefer: int = tags.ClOrdID) -> Order | None:
        for tag in (prefer, tags.ClOrdID, tags.OrigClOrdID):
            if tag in fields and (known := self._ids.get(f"{session.number}{OWN_ID}{fields[tag]}")) and known[0]:
                return self.orders.get(known[0])
        key = self._order_ids.get(f"{session.number} {fields.get(tags.OrderID)}")
        return self.orders.get(key) if key else None

    def _copy(self, message: Logged, fields: Fields) -> Step:
        is_report = message.type == msg_types.ExecutionReport
        return Step(records.COPY, message, fields, self._named(message.session, fields) if is_report else None)

    def _report(self, step: Step) -> Step:
        session, fields, kind = step.message.session, step.fields, step.kind
        if kind == "status":
            names = (self.waiting.under(session, STATUS, fields.get(tag)) for tag in _STATUS_NAMES)
            self._pair(step, next((each[0] for each in names if each), None))
            step.order = self._named(session, fields)
            return step
        uses = self._uses(step)
        if step.kind == records.COPY:
            step.order = self._named(session, fields)
            return step
        order = step.order = self._order_of(step)
        fill = self._amended(step) if kind in AMENDMENTS else None
        if order and fields.get(tags.MultiLegReportingType) != ONE_LEG:
            self._apply(step, order, fill)
        else:
            _count_trade(step, fill)
        if uses is not None:
            self._note_execution(step, uses)
        return step

    def _order_of(self, step: Step) -> Order | None:
        session, fields, kind = step.message.session, step.fields, step.kind
        client_id = fields.get(tags.ClOrdID)
        waiting = self.waiting.under(session, OWN_ID, client_id)
        order = self._named(session, fields)
        request = next((each for each in waiting if each.ask == "order"), None) if waiting else None
        if request and kind in _ANSWERS["order"]:
            if order and order.place == request.place:  # it has had a pending report
                self._pair(step, request)
                return order
            if not order or kind in _OF_A_NEW_ORDER or order.order_id != fields.get(tags.OrderID, order.order_id):
                self._pair(step, request)
                return self._add(step, request, takes_id=not (order and kind == "refused"))
        request = self._change_answered(step) if waiting or kind not in ("new", "fill") else None
        if request:
            order = self._named(session, request.fields, prefer=tags.OrigClOrdID) or order
            step.kind = {"refused": records.CHANGE_REFUSED, "new": "replaced"}.get(kind, kind)
            self._pair(step, request)
            if step.kind == records.CHANGE_REFUSED:
                return order
        is_another = order and order.end and kind == "new" and order.order_id != fields.get(tags.OrderID)
        return self._add(step, None, takes_id=True) if not order or is_another else order

    def _add(self, step: Step, request: Request | None, takes_id: bool) -> Order:
        session, self._count = step.message.session, self._count + 1
        terms, place = (request.fields, request.place) if request else (step.message.fields, step.message.place)
        ours = session.dialect.ours(terms)
        account = session.dialect.role("account", ours) or session.dialect.role("account", step.fields)
        client_id, order_id = step.fields.get(tags.ClOrdID, ""), step.fields.get(tags.OrderID, "")
        order = Order(
            str(self._count), session.number, place, bool(request), terms, client_id, order_id, session.symbol(terms),
            account, SIGNS.get(ours.get(tags.Side, ""), 0), amount(ours.get(tags.OrderQty)), _limit(ours),
        )  # fmt: skip
        order.terms_place, step.is_first_report = place, True
        if request and request.sides:
            order.cross = place
        elif not request:
            _adopt(order, step)
        self.orders.put(order.key, order)
        if takes_id:
            self._give_id(order, client_id)
            if step.kind != "refused" and order_id not in ("", "NONE", "0"):
                self._order_ids.pop(key := f"{session.number} {order_id}")
                self._order_ids.put(key, order.key)
        return order

    def _give_id(self, order: Order, client_id: str) -> None:
        if client_id:
            key, order.client_id = f"{order.session}{OWN_ID}{client_id}", client_id
            self._ids.put(key, (order.key, *(self._ids.get(key) or ("", 0, "", 0))[1:]))

    def _apply(self, step: Step, order: Order, fill: _Execution | None) -> None:
        fields, kind, request = step.fields, step.kind, step.request
        step.was_filled, step.was_ended = order.filled, order.end
        step.was_acknowledged, step.last_place = order.is_acknowledged, order.last_place
        if kind in PENDING or kind == records.CHANGE_REFUSED:
            return
        order.last_place = step.message.place
        if request and request.ask == "replace" and kind not in ENDS:
            _replace(step, order, request.fields, request.place)
        elif kind in ("replaced", records.RESTATED) or not order.is_requested:
            _restate(step, order)
        if kind in ("replaced", "cancelled") or step.replaced:
            self._give_id(order, request.client_id if request else fields.get(tags.ClOrdID, ""))
        if kind == "new":
            order.is_acknowledged = True
            if order.filled and not step.was_acknowledged:  # it has come after a fill, and tells of the time before
                return
        if kind == "fill" and (asked := self.waiting.under(step.message.session, ITS_ORDER, order.client_id)):
            step.asked = next((each.fields for each in asked if each.ask == "replace"), None)
        _count_trade(step, fill)
        _follow(step, order)

    # ExecIDs

    def _uses(self, step: Step) -> list[tuple[object, ...]] | None:
        """The earlier uses of a report's ExecID. By these it may be a copy, be forwarded, or use the id twice."""
        fields, number = step.fields, step.message.session.number
        exec_id = fields.get(tags.ExecID, "0")
        if exec_id == "0":
            return None
        uses = self._executions.get(exec_id) or []
        for use in map(_Execution._make, uses):
            is_of_order = use.order_id == fields.get(tags.OrderID) if use.order_id else False
            is_of_order = is_of_order or (
                (use.session == number or not use.order_id) and use.client_id == fields.get(tags.ClOrdID)
            )
            is_today = use.day == _day(fields)
            if use.session != number:
                step.is_forwarded = step.is_forwarded or (is_of_order and is_today)
            elif use.stamp == stamp(fields) or (is_of_order and _is_marked(fields) and use.content == _content(step)):
                step.kind = records.COPY
            elif is_today:
                step.first_use = step.first_use or use.place
                if is_of_order and (use.content == _content(step) or _is_marked(fields)):
                    step.kind = records.COPY
        if _is_marked(fields) and step.kind == records.COPY:
            step.first_use = 0
        return uses

    def _note_execution(self, step: Step, uses: list[tuple[object, ...]]) -> None:
        fields, message, get = step.fields, step.message, step.fields.get
        exec_id, price = fields[tags.ExecID], amount(get(tags.LastPx)) or 0
        fill, lots = (exec_id, step.lots) if step.kind == "fill" else (step.amends, 0)
        ids = get(tags.OrderID), get(tags.ClOrdID)
        use = (
            message.session.number,
            _day(fields),
            message.place,
            stamp(fields),
            *ids,
            _content(step),
            fill,
            lots,
            price,
        )
        self._executions.put(exec_id, [*uses[-_MOST_NAMESAKES:], use])

    def _amended(self, step: Step) -> _Execution | None:
        """The fill that a bust or a correction names, as it stood. It may name an earlier correction instead."""
        fill, exec_id = None, step.fields.get(tags.ExecRefID, "")
        for _ in ("the report that it names", "the fill"):
            uses = self._executions.get(exec_id) or []
            mine = [index for index, use in enumerate(uses) if use[0] == step.message.session.number and use[7]]
            if not mine:
                return None
            of_order = [index for index in mine if uses[index][4] == step.fields.get(tags.OrderID)]
            index = (of_order or mine)[-1]
            fill = _Execution._make(uses[index])
            exec_id = fill.fill
        assert fill is not None
        lots, price = _traded(step, fill)
        uses[index], step.amends = tuple(fill._replace(lots=lots, price=price)), exec_id
        return fill


_STATUS_NAMES = (tags.ClOrdID, tags.OrigClOrdID, tags.OrderID)
_CONTENT = (tags.Side, tags.Symbol, tags.LastQty, tags.LastPx, tags.CumQty)


def is_from_firm(message: Logged) -> bool:
    if message.type in SENT_BY_VENUE:
        return False
    return message.type in SENT_BY_FIRM or message.fields.get(tags.SenderCompID, "") == message.session.client


def _is_marked(fields: Fields) -> bool:
    return "Y" in (fields.get(tags.PossDupFlag), fields.get(tags.PossResend))


def _day(fields: Fields) -> str:
    return (fields.get(tags.OrigSendingTime) or fields.get(tags.SendingTime, ""))[:8]


def _content(step: Step) -> int:
    return hash((step.fields.get(tags.ExecType), *map(step.fields.get, _CONTENT)))


def _limit(fields: Fields) -> int | None:
    return None if fields.get(tags.OrdType) in _UNLIMITED else amount(fields.get(tags.Price))


def _adopt(order: Order, step: Step) -> None:
    """An order from before the log began is taken to be as its first report implies."""
    fields = step.fields
    last = (amount(fields.get(tags.LastQty)) or 0) if step.kind == "fill" else 0
    order.filled, order.is_acknowledged = max((amount(fields.get(tags.CumQty)) or 0) - last, 0), step.kind != "new"
    order.value = None if order.filled or step.kind in AMENDMENTS else 0


def _replace(step: Step, order: Order, terms: Fields, place: int) -> None:
    """What it is, and who it is for, stay as they were unless the replace says otherwise. Its pair never changes."""
    dialect, old = step.message.session.dialect, order.fields
    kept = (*NAMING_TAGS, tags.Side, tags.OrdType, *dialect.names.tags)
    kept += (*dialect.roles["account"], *dialect.roles["trader"], *dialect.roles["capacity"])
    order.fields = {tag: old[tag] for tag in kept if tag in old} | terms
    for tag in dialect.roles["link_id"]:
        order.fields.pop(tag, None)
        if tag in old:
            order.fields[tag] = old[tag]
    ours, step.replaced, order.terms_place = dialect.ours(order.fields), old, place
    order.quantity = amount(ours.get(tags.OrderQty)) or order.quantity
    order.limit, order.account = _limit(ours), dialect.role("account", ours) or order.account


def _restate(step: Step, order: Order) -> None:
    fields = step.fields
    order.quantity = amount(fields.get(tags.OrderQty)) or order.quantity
    if tags.Price in fields:
        order.limit = _limit({tags.OrdType: order.fields.get(tags.OrdType, "")} | fields)
        order.limit = order.limit or (None if tags.OrdType not in fields else order.limit)  # 0 may stand for none


def _traded(step: Step, fill: _Execution | None) -> tuple[int, int]:
    """The quantity and the price that a fill has after this report."""
    lots, price = amount(step.fields.get(tags.LastQty)), amount(step.fields.get(tags.LastPx))
    if lots is None and step.kind == "fill":
        lots = max((amount(step.fields.get(tags.CumQty)) or 0) - step.was_filled, 0)
    lots, price = (fill.lots if fill and lots is None else lots or 0), (fill.price if fill and price is None else price)
    return 0 if step.kind == "busted" else lots, price or 0


def _count_trade(step: Step, fill: _Execution | None) -> None:
    if step.kind == "fill" or fill:
        lots, price = _traded(step, fill)
        was_lots, was_price = (fill.lots, fill.price) if fill else (0, 0)
        step.lots, step.value = lots - was_lots, lots * price - was_lots * was_price


def _follow(step: Step, order: Order) -> None:
    """Where a report does not add up, the venue's word is taken, so that the next is not faulted for it too."""
    fields, kind = step.fields, step.kind
    expected, said = order.filled + step.lots, amount(fields.get(tags.CumQty))
    is_known = said in (None, expected) and (tags.LastPx in fields or kind != "fill")
    is_known = is_known and (kind not in AMENDMENTS or bool(step.amends))
    order.filled = expected if said is None else said
    if order.value is not None and is_known:
        order.value += step.value
    else:
        take_average(order, fields)
    status = fields.get(tags.OrdStatus)
    if kind in AMENDMENTS:
        order.quantity = amount(fields.get(tags.OrderQty)) or order.quantity  # some venues take the lots off the order
        if status in _LIVE and amount(fields.get(tags.LeavesQty)) != 0:
            order.end = ""
    elif kind in ENDS:
        order.end = order.end or kind
    elif status == "2" or (status == "4" and kind == "fill"):
        order.end = order.end or ("filled" if status == "2" else "cancelled")


def take_average(order: Order, fields: Fields) -> None:
    average = amount(fields.get(tags.AvgPx))
    order.value = average * order.filled if average else None if order.filled else 0
    order.value_error = precision(fields.get(tags.AvgPx, "")) * order.filled


def precision(text: str) -> int:
    """One of its last decimal place, in UNITs."""
    return int(10 ** max(PLACES - len(text.partition(".")[2]), 0))

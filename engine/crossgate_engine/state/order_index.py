"""Who owns which order and which client ids are taken, with a bounded memory of what is finished."""

from collections import OrderedDict, defaultdict, deque

from ..events import Status
from ..reference.calendar import DAY_NS
from ..reference.instruments import OPPOSITE, Side
from ..refusals import Refusal, quote
from .records import Cross, Order, ProductDay

PairKey = tuple[str, str, str]  # firm, symbol, link id


def pair_key(order: Order) -> PairKey:
    return order.entry.firm, order.market.instrument.symbol, order.entry.link_id


class OrderIndex:
    """Finds orders, crosses and declared pairs by their ids."""

    def __init__(self, history: int) -> None:
        self.orders: dict[int, Order] = {}
        # By owner. Of an order that has left the history, only its last status remains.
        self.client_ids: defaultdict[str, dict[str, Order | Status]] = defaultdict(dict)
        self.crosses: dict[tuple[str, str], Cross] = {}  # by owner and the client's cross id
        self.first_of_pair: dict[PairKey, Order] = {}
        self.linked: dict[tuple[PairKey, Side], dict[int, Order]] = {}  # every order with a link id, by its own id
        self.finished: deque[Order] = deque()
        self.refused_ns: OrderedDict[tuple[str, str], int] = OrderedDict()
        self._history = history

    def take_id(self, order: Order, client_id: str) -> None:
        """Makes `client_id` the order's newest id."""
        if client_id != order.client_id:
            if order.earlier_ids is None:
                order.earlier_ids = [order.client_id]
            else:
                order.earlier_ids.append(order.client_id)
            order.client_id = client_id
        owner = order.entry.owner
        if owner:
            self.client_ids[owner][client_id] = order
            order.market.day.taken_ids[owner].append(client_id)

    def take_request_id(self, owner: str, request_id: str, order: Order) -> None:
        """That of a request which has finished an order, but given it no id."""
        if owner:
            self.client_ids[owner][request_id] = order.status
            order.market.day.taken_ids[owner].append(request_id)

    def free_ids(self, day: ProductDay) -> None:
        """A new trading day frees every client id and link id but those of live orders."""
        for owner, taken in day.taken_ids.items():
            ids, kept = self.client_ids[owner], []
            for client_id in taken:
                order = ids[client_id]
                if isinstance(order, Order) and order.leaves_lots and order.client_id == client_id:
                    kept.append(client_id)
                else:
                    del ids[client_id]
            taken[:] = kept
        for key, first in list(self.first_of_pair.items()):
            if first.market.day is day and not first.leaves_lots:
                del self.first_of_pair[key]

    def find(self, owner: str, client_id: str, order_id: str) -> Order | Status | None:
        """An owner's order by its client id, or else by the exchange's. The operator may name anyone's."""
        if client_id and owner:
            return self.client_ids[owner].get(client_id)
        order = self.orders.get(int(order_id)) if order_id.isdecimal() and len(order_id) < 20 else None
        return order if order and owner in ("", order.entry.owner) else None

    def find_anothers(self, owner: str, firm: str, client_id: str, order_id: str) -> Order | Refusal | None:
        """The firm's order that a session means, if it is not its own: by the exchange's id, or else a live one."""
        if isinstance(order := self.find("", "", order_id), Order) and order.entry.firm == firm:
            return None if order.entry.owner == owner else order
        # Each session chooses its own ids, so its own order comes first, even one that is finished.
        if isinstance(self.client_ids[owner].get(client_id), Order):
            return None
        live = [each for each in self.find_in_firm(firm, client_id) if each.leaves_lots]
        if len(live) > 1:
            text = f"{len(live)} of the firm's sessions have an order {quote(client_id)}; give its OrderID."
            return Refusal("UNKNOWN_ORDER", text)
        return live[0] if live else None

    def find_in_firm(self, firm: str, client_id: str) -> list[Order]:
        found = (ids.get(client_id) for ids in self.client_ids.values())
        return [each for each in found if isinstance(each, Order) and each.entry.firm == firm]

    def note_pair(self, order: Order) -> None:
        """An accepted order with a link id opens a pair or completes one."""
        self.note_link(order)
        if self.opened_pair(order):
            del self.first_of_pair[pair_key(order)]
        else:
            self.first_of_pair[pair_key(order)] = order

    def note_link(self, order: Order) -> None:
        self.linked.setdefault((pair_key(order), order.side), {})[order.id] = order

    def partner_within_reach(self, order: Order) -> Order | None:
        """The newest opposite order with its link id, if that is in the book at a price that it would trade with."""
        other = next(reversed(self.linked.get((pair_key(order), OPPOSITE[order.side]), {}).values()), None)
        if other is None or not other.shown_lots or other.stop_ticks is not None or order.stop_ticks is not None:
            return None
        assert other.price_ticks is not None
        sign = order.market.own[order.side].sign
        return other if order.price_ticks is None or (order.price_ticks - other.price_ticks) * sign >= 0 else None

    def opened_pair(self, second: Order) -> Order | None:
        """The first order of the pair that this one would complete."""
        first = self.first_of_pair.get(pair_key(second))
        return first if first and first.side != second.side else None

    def note_answer(self, owner: str, client_id: str, now_ns: int) -> None:
        """To a request that has given its id to no order."""
        self.refused_ns[owner, client_id] = now_ns
        if len(self.refused_ns) > self._history:
            self.refused_ns.popitem(last=False)

    def has_seen(self, owner: str, client_id: str, now_ns: int) -> bool:
        refused_ns = self.refused_ns.get((owner, client_id))
        return client_id in self.client_ids[owner] or (refused_ns is not None and now_ns - refused_ns < DAY_NS)

    def live_orders(self, owner: str, firm: str = "") -> list[Order]:
        """The firm's if there is one, and else the owner's."""
        live = (order for order in self.orders.values() if order.leaves_lots)
        return [order for order in live if (order.entry.firm == firm if firm else order.entry.owner == owner)]

    def finish(self, order: Order) -> None:
        self.finished.append(order)
        if len(self.finished) > self._history:
            self._forget(self.finished.popleft())

    def _forget(self, order: Order) -> None:
        del self.orders[order.id]
        entry = order.entry
        ids = self.client_ids[entry.owner]
        if ids.get(order.client_id) is order:
            ids[order.client_id] = order.status
        for client_id in order.earlier_ids or ():
            if ids.get(client_id) is order:
                ids[client_id] = order.status
        if entry.link_id:
            self._forget_link(order)
        if order.cross and self.crosses.get((entry.owner, order.cross.client_id)) is order.cross:
            del self.crosses[entry.owner, order.cross.client_id]

    def _forget_link(self, order: Order) -> None:
        if self.first_of_pair.get(pair_key(order)) is order:
            del self.first_of_pair[pair_key(order)]
        if linked := self.linked.get(key := (pair_key(order), order.side)):
            linked.pop(order.id, None)
            if not linked:
                del self.linked[key]

"""A small order management system, to have something to test. It knows nothing of crossgate."""

import socket
from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from decimal import Decimal
from itertools import count

import simplefix

SIDES = {"buy": "1", "sell": "2"}
STATUSES = {"0": "working", "1": "working", "2": "filled", "4": "cancelled", "8": "rejected"}


@dataclass
class Order:
    id: str
    account: str
    symbol: str
    side: str
    quantity: int
    status: str = "sent"
    reason: str = ""


@dataclass(frozen=True)
class Fill:
    order: Order
    quantity: int
    price: Decimal


class Oms:
    def __init__(self, host, port):
        self.orders, self.fills = {}, {}  # by ClOrdID, and by ExecID
        self._socket, self._parser = socket.create_connection((host, port), 30), simplefix.FixParser()
        self._next_out, self._next_in, self._ids = 1, 1, count(1)
        self._send("A", [(98, 0), (108, 0), (141, "Y")])
        self.catch_up()

    def close(self):
        self._socket.close()

    def position(self, account, symbol):
        lots = Counter()
        for fill in self.fills.values():
            lots[fill.order.account, fill.order.symbol] += fill.quantity * (1 if fill.order.side == "buy" else -1)
        return lots[account, symbol]

    def place(self, account, side, symbol, quantity, price):
        order = self._new(account, symbol, side, quantity)
        self._request("D", [*_side(order), (55, symbol), (40, 2), (44, price)])
        return order

    def cancel(self, order):
        self.orders[cancel_id := f"C{next(self._ids)}"] = order
        self._request("F", [(41, order.id), *_side(replace(order, id=cancel_id)), (55, order.symbol)])

    def cross(self, buyer, seller, symbol, quantity, price):
        buy, sell = self._new(buyer, symbol, "buy", quantity), self._new(seller, symbol, "sell", quantity)
        sides = [(552, 2), *_side(buy), *_side(sell)]
        self._request("s", [(548, f"X{buy.id}"), (549, 2), (550, 0), *sides, (55, symbol), (40, 2), (44, price)])
        return buy, sell

    def catch_up(self):
        """Reads all that the exchange has sent, and asks again for whatever went missing."""
        while not self._read_to_echo():
            self._send("2", [(7, self._next_in), (16, 0)])

    def _read_to_echo(self):
        self._send("1", [(112, echo := f"E{next(self._ids)}")])
        while True:
            while (message := self._parser.get_message()) is None:
                if not (data := self._socket.recv(4096)):
                    raise ConnectionError("The exchange hung up.")
                self._parser.append_buffer(data)
            fields = {tag: value.decode() for tag, value in message}
            in_sequence = int(fields[34]) == self._next_in
            if in_sequence:
                self._next_in = int(fields.get(36, self._next_in + 1))
                if fields[35] == "8":
                    self._book(fields)
            if fields.get(112) == echo:
                return in_sequence

    def _book(self, report):
        order = self.orders[report[11]]
        order.status, order.reason = STATUSES.get(report[39], order.status), report.get(58, "")
        # Fills are kept by ExecID, so one that is sent twice counts once.
        if report[150] == "F":
            self.fills[report[17]] = Fill(order, int(report[32]), Decimal(report[31]))
        elif report[150] == "G":
            self.fills[report[19]] = Fill(order, int(report[32]), Decimal(report[31]))
        elif report[150] == "H":
            self.fills.pop(report[19], None)

    def _new(self, *terms):
        order = Order(f"O{next(self._ids)}", *terms)
        self.orders[order.id] = order
        return order

    def _request(self, msg_type, fields):
        self._send(msg_type, fields, stamps=(60,))
        self.catch_up()

    def _send(self, msg_type, fields, stamps=()):
        message = simplefix.FixMessage()
        for tag, value in [(8, "FIX.4.4"), (35, msg_type), (49, "OMS"), (56, "CROSSGATE"), (34, self._next_out)]:
            message.append_pair(tag, value)
        message.append_utc_timestamp(52, datetime.now(UTC))
        for tag, value in fields:
            message.append_pair(tag, value)
        for tag in stamps:
            message.append_utc_timestamp(tag, datetime.now(UTC))
        self._next_out += 1
        self._socket.sendall(message.encode())


def _side(order):
    return [(54, SIDES[order.side]), (11, order.id), (1, order.account), (38, order.quantity)]

"""Writes a day's log as a firm's FIX engine would, and runs the commands on it."""

import json
from collections import Counter
from decimal import Decimal
from types import SimpleNamespace

from crossgate.config import parse
from crossgate.fix.formats import timestamp
from crossgate.logs.audit import audit
from crossgate.logs.log import Log
from crossgate.logs.sessions import Sessions
from tests.docs import ROOT
from tests.engine.desk import MONDAY, ns
from tests.processes import crossgate  # noqa: F401
from tests.wire import frame

BUY, SELL = "1", "2"
SAMPLE = ROOT / "examples/logs/day.log"


def opened(*paths, config="", firms=()):
    return Log(list(map(str, paths)), Sessions(parse(config), firms))


def audited(*paths, **options):
    """The JSON, with `codes` and `unjudged` for short."""
    with opened(*paths, **options) as log:
        said = json.loads(json.dumps(audit(log).as_json()))
    codes, unjudged = ([each["code"] for each in said[key]] for key in ("findings", "not_judged"))
    held = {(each["account"], each["symbol"]): each["quantity"] for each in said["positions"]}
    return SimpleNamespace(**said, codes=codes, unjudged=unjudged, held=held)


class Day:
    """Each method that writes gives the number of its first line. Sessions that share `other`'s lines share a file."""

    def __init__(self, version="FIX.4.4", client="OMS", venue="VENUE", other=None, logon=True):
        self.version, self.client, self.venue = version, client, venue
        self._shared = other._shared if other else SimpleNamespace(lines=[], now_ns=ns(MONDAY), ids=0)
        self.lines, self.numbers, self.orders = self._shared.lines, Counter(), {}
        if logon:
            self.sent("A", "98=0|108=30")
            self.got("A", "98=0|108=30")

    @property
    def time(self):
        return timestamp(self._shared.now_ns)

    def wait(self, seconds):
        self._shared.now_ns += int(Decimal(str(seconds)) * 10**9)

    def write(self, sender, target, msg_type, body, number=None):
        self.numbers[sender] += number is None
        head = f"35={msg_type}|49={sender}|56={target}|34={number or self.numbers[sender]}|52={self.time}"
        self.lines.append(f"{self.time} : {frame(self.version, f'{head}|{body}').decode('latin-1')}")
        return len(self.lines)

    def sent(self, msg_type, body="", number=None):
        return self.write(self.client, self.venue, msg_type, body, number)

    def got(self, msg_type, body="", number=None):
        return self.write(self.venue, self.client, msg_type, body, number)

    def resend(self, line, flags="43=Y", is_new=False):
        """The venue sends again what that line has, or had."""
        pairs = [each.split("=", 1) for each in line.split(" : ", 1)[1].split("\x01")[2:-2]]
        body = "|".join(map("=".join, pairs[5:]))
        return self.got(pairs[0][1], f"{flags}|122={pairs[4][1]}|{body}", None if is_new else int(pairs[3][1]))

    def report(self, name, exec_type, status, extra="", **changes):
        """`changes` are by tag, as in t14=3. None leaves a tag out."""
        order, self._shared.ids = self.orders[name], self._shared.ids + 1
        filled = sum(lots for lots, _ in order.fills.values())
        average = sum(lots * Decimal(price) for lots, price in order.fills.values()) / filled if filled else 0
        fields = {37: order.id, 11: name, 17: f"E{self._shared.ids}", 150: exec_type, 39: status, 1: order.account}
        fields |= {20: "0" if self.version == "FIX.4.2" else None, 55: order.symbol, 54: order.side, 38: order.lots}
        fields |= {40: "2", 44: order.price, 151: 0 if status in "248C" else order.lots - filled, 14: filled}
        fields |= {6: round(average, 6), 60: self.time} | {int(key[1:]): value for key, value in changes.items()}
        body = [f"{tag}={value}" for tag, value in fields.items() if value is not None]
        return self.got("8", "|".join(filter(None, [*body, order.echo, extra])))

    def know(self, name, side, lots, price, symbol="SBH27", account="FUND", echo=""):
        terms = {"side": side, "lots": lots, "price": price, "symbol": symbol, "account": account, "echo": echo}
        self.orders[name] = SimpleNamespace(id=f"V-{self.client}-{name}", fills={}, **terms)

    def request(self, name, side, lots, price, symbol="SBH27", account="FUND", echo="", extra=""):
        self.know(name, side, lots, price, symbol, account, echo)
        terms = f"11={name}|21=1|1={account}|55={symbol}|54={side}|38={lots}|40=2|44={price}|60={self.time}"
        return self.sent("D", "|".join(filter(None, (terms, echo, extra))))

    def order(self, name, *terms, **named):
        line = self.request(name, *terms, **named)
        self.wait("0.002")
        self.report(name, "0", "0")
        return line

    def fill(self, name, lots, price=None, extra="", **changes):
        order = self.orders[name]
        order.fills[f"E{self._shared.ids + 1}"] = lots, (price := price or order.price)
        status = "1" if sum(lots for lots, _ in order.fills.values()) < order.lots else "2"
        trade = {"t32": lots, "t31": price} | changes
        return self.report(name, status if self.version == "FIX.4.2" else "F", status, extra, **trade)

    def amend(self, name, index, lots, price):
        """Corrects one of the order's fills, or with no lots busts it. The order keeps its quantity."""
        order = self.orders[name]
        exec_id = list(order.fills)[index]
        was, order.fills[exec_id] = order.fills[exec_id][0], (lots, price)
        filled = sum(lots for lots, _ in order.fills.values())
        status = "2" if filled == order.lots else "1" if filled else "0"
        return self.report(name, "G" if lots else "H", status, t19=exec_id, t32=lots or was, t31=price)

    def replace(self, name, new, lots, price):
        order = self.orders[new] = self.orders[name]
        terms = f"21=1|1={order.account}|55={order.symbol}|54={order.side}|38={lots}|40=2|44={price}|60={self.time}"
        line = self.sent("G", f"41={name}|11={new}|{terms}|{order.echo}")
        order.lots, order.price = lots, price
        self.wait("0.002")
        self.report(new, "5", "1" if order.fills else "0", t41=name)
        return line

    def ask_cancel(self, name, new):
        order = self.orders[new] = self.orders[name]
        return self.sent("F", f"41={name}|11={new}|55={order.symbol}|54={order.side}|38={order.lots}|60={self.time}")

    def cancel(self, name, new):
        line = self.ask_cancel(name, new)
        self.wait("0.002")
        self.report(new, "4", "4", t41=name)
        return line

    def cross(self, name, lots, price, symbol="SBH27", accounts=("FUND", "MILL")):
        """Its sides are `name`B and `name`S."""
        sides = list(zip((BUY, SELL), (f"{name}B", f"{name}S"), accounts, strict=True))
        entries = "|".join(f"54={side}|11={each}|1={account}|38={lots}" for side, each, account in sides)
        line = self.sent("s", f"548={name}|549=2|550=0|552=2|{entries}|55={symbol}|60={self.time}|40=2|44={price}")
        self.wait("0.002")
        for side, each, account in sides:
            self.know(each, side, lots, price, symbol, account, f"548={name}")
            self.report(each, "0", "0")
        return line

    def crossed(self, name):
        for side in (f"{name}B", f"{name}S"):
            self.fill(side, self.orders[side].lots)

    def book(self, symbol, bid, offer):
        self.sent("V", f"262=M|263=1|264=1|265=0|267=2|269=0|269=1|146=1|55={symbol}")
        return self.got("W", f"262=M|55={symbol}|268=2|269=0|270={bid}|271=10|269=1|270={offer}|271=10")

    def save(self, path):
        path.write_bytes("".join(f"{line}\n" for line in self.lines).encode("latin-1"))
        return path

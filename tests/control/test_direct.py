"""A test exchange's calls skip FastAPI, and must get just what it would answer."""

import json
import pkgutil
import re
import subprocess
import sys
from importlib import import_module

import pytest

from crossgate.control import direct, routes
from crossgate.testing import Exchange

ORDER = {"symbol": "SBH27", "side": "buy", "quantity": 10, "price": 20.0, "account": "Zoë"}
BOTH = {"symbol": "SBH27", "quantity": 500, "price": "20.00", "buy_account": "FUND", "sell_account": "MILL"}
SOUND = [
    ("GET", "health"),
    ("GET", "info"),
    ("GET", "products"),
    ("GET", "instruments?root=SB&kind=future"),
    ("POST", "orders", ORDER),
    ("POST", "orders", ORDER | {"price": "20.001"}),
    ("PATCH", "orders/1", {"quantity": 20}),
    ("POST", "orders", ORDER | {"side": "sell", "quantity": 4, "firm": "OTHER"}),
    ("POST", "orders/1/fill", {"quantity": 1, "price": "20.00"}),
    ("POST", "orders/1/restate", {"quantity": 15}),
    ("GET", "orders/1"),
    ("GET", "orders/%C3%AB"),
    ("GET", "orders?limit=5&limit=1&latest=True"),
    ("GET", "book?symbol=SBH27"),
    ("POST", "orders/1/expire", {}),
    ("DELETE", "orders/1"),
    ("GET", "trades"),
    ("GET", "trades/1"),
    ("POST", "trades/1/correct", {"price": "20.01"}),
    ("POST", "trades/1/bust", {}),
    ("POST", "rfqs", {"symbol": "SBH27", "quantity": 5}),
    ("GET", "rfqs"),
    ("POST", "blocks", BOTH),
    ("GET", "blocks"),
    ("POST", "crosses", BOTH),
    ("POST", "crosses", BOTH),
    ("GET", "findings?kind=violation"),
    ("POST", "clock/advance", {"seconds": 5}),
    ("POST", "clock/advance", {"to": "2027-01-04T15:01:00Z"}),
    ("POST", "clock/advance", {}),
    ("POST", "clock/pause", {}),
    ("POST", "clock/resume", {}),
    ("GET", "clock"),
    ("GET", "crosses"),
    ("GET", "crosses/99"),
    ("GET", "positions"),
    ("POST", "kill-switch", {"firm": "OTHER", "on": True}),
    ("GET", "kill-switch"),
    ("POST", "settlements", {"symbol": "SBH27", "price": "20.00"}),
    ("POST", "market-state", {"symbol": "SBH27", "state": "halted"}),
    ("POST", "faults", {"kind": "drop", "session": "OMS", "fields": {"ExecType": "trade"}}),
    ("GET", "faults/1"),
    ("GET", "faults?session=OMS"),
    ("DELETE", "faults/1"),
    ("DELETE", "faults"),
    ("POST", "counterparties", {"kind": "responder", "name": "R", "side": "sell", "quantity": 5}),
    ("GET", "counterparties"),
    ("DELETE", "counterparties/R"),
    ("DELETE", "counterparties"),
    ("GET", "messages?type=A&type=8&text="),
    ("GET", "messages?type=0"),
    ("POST", "messages/wait", {"type": "A", "timeout_seconds": 0.0}),
    ("POST", "messages/wait", {"type": "D", "timeout_seconds": 0.0}),
    ("GET", "sessions"),
    ("GET", "sessions/OMS"),
    ("PATCH", "sessions/OMS", {"next_in": 7}),
    ("GET", "dialects/default"),
    ("GET", "ports"),
    ("POST", "ports/backup", {"up": False}),
    ("POST", "reset", {"scope": "all"}),
]
UNSOUND = [
    ("POST", "orders", ORDER | {"quantity": "10"}),
    ("POST", "orders", [ORDER]),
    ("POST", "orders", ORDER | {"account": "x" * 2**20}),
    ("POST", "reset"),
    ("GET", "orders?limt=1"),
    ("GET", "orders?limit="),
    ("POST", "ports/third", {"up": True}),
    ("GET", "sessions/A%2FB%0A"),
    ("PUT", "orders/1"),
    ("GET", "nothing"),
]
# What differs between any two exchanges.
OWN = re.compile(
    rb'"(run_id|id_series|\w*port|number|peer|wall_time|\w+_at|since)":("[^"]*"|\d+)|\d{8}-[\d:.]+|10=\d+|"value":"\d{3}"'
)


def answers(calls):
    with Exchange() as exchange:
        exchange.client()
        for method, target, *body in calls:
            data = json.dumps(*body).encode() if body else b""
            status, answer = exchange._api.request(method, f"/v1/{target}", data)
            yield target, status, OWN.sub(b"", answer)


@pytest.mark.parametrize("calls", [SOUND, UNSOUND])
def test_the_answers_are_fastapis(calls, monkeypatch):
    taken, answer = [], direct.Direct.answer

    async def noting(*arguments):
        taken.append(found := await answer(*arguments))
        return found

    monkeypatch.setattr(direct.Direct, "answer", noting)
    ours = list(answers(calls))
    assert len(list(filter(None, taken))) == (len(calls) if calls is SOUND else 0)
    monkeypatch.setattr(direct, "find", lambda *_: None)
    assert ours == list(answers(calls))


def test_that_tries_every_route_of_every_module_that_needs_no_fastapi():
    apart = ("certification", "console", "events", "recording", "reference", "stories")
    names = [each.name for each in pkgutil.iter_modules(routes.__path__) if each.name not in apart]
    declared = {route for name in names for route in import_module(f"{routes.__name__}.{name}").router.routes}
    assert {direct.find(method, f"/v1/{target}").route for method, target, *_ in SOUND} == declared


def test_a_test_that_trades_imports_no_web_framework_and_no_logger():
    program = """
import sys
from crossgate.testing import Exchange
with Exchange() as exchange:
    exchange.client().cross("SBH27", 100, "20.00", buyer="FUND", seller="MILL")
    exchange.order("sell", "SBH27", 30, "19.99")
    exchange.fault("drop", "OMS")
    exchange.advance(5)
    exchange.expect("NewOrderCross")
    print(len(exchange.trades()), exchange.findings(), {"starlette", "uvicorn", "structlog"} & {*sys.modules})
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True, timeout=60) == "2 [] set()\n"

"""Who may use the control API. Every request goes to an exchange on loopback; only its headers claim otherwise."""

import json

import pytest

from crossgate.config.schema import ServerConfig
from crossgate.control.guard import LONGEST_BODY
from crossgate.control.service import token_for
from tests.control.raw import fetch
from tests.wire import Served

TOKEN, PASSWORD = "open-sesame", "hunter-two"
LOCKED = f'[server]\ntoken = "{TOKEN}"\n[[sessions]]\nclient = "OMS"\npassword = "{PASSWORD}"'
BEARER = {"Authorization": f"Bearer {TOKEN}"}


def advance(served, headers):
    status, answer = served.request("POST", "/v1/clock/advance", {"seconds": 1}, headers)
    return status, answer.get("code")


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    served = Served(tmp_path_factory.mktemp("locked"), LOCKED)
    yield served
    served.kill()


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Origin": "http://shop.example"}, "FOREIGN_ORIGIN"),
        ({"Origin": "null"}, "FOREIGN_ORIGIN"),
        ({"Origin": "http://127.0.0.1:1"}, "FOREIGN_ORIGIN"),
        ({"Sec-Fetch-Site": "cross-site"}, "FOREIGN_ORIGIN"),
        ({"Sec-Fetch-Site": "same-site"}, "FOREIGN_ORIGIN"),
        ({"Host": "rebound.example:9880", "Origin": "http://rebound.example:9880"}, "FOREIGN_HOST"),
        ({"Host": "127.0.0.1.rebound.example"}, "FOREIGN_HOST"),
        ({"Host": "[::1"}, "FOREIGN_HOST"),
    ],
)
def test_another_sites_page_can_neither_drive_nor_read_it(served, headers, code):
    assert advance(served, headers) == (403, code)
    assert served.request("GET", "/v1/messages", None, headers)[0] == 403
    assert served.get("clock")["now"] == "2027-01-04T15:00:00Z"


@pytest.mark.parametrize("host", ["localhost:9880", "127.0.0.1:9880", "[::1]:9880"])
def test_its_own_page_can(served, host):
    assert advance(served, {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}) == (200, None)


@pytest.mark.parametrize("chunked", [False, True])
def test_a_body_has_a_limit(served, chunked):
    def status(size):
        body = b'{"seconds": 1}'.ljust(size)
        return fetch(served, "POST", "/v1/clock/advance", iter([body]) if chunked else body)[0]

    assert (status(LONGEST_BODY), status(LONGEST_BODY + 1)) == (200, 413)


def test_beyond_loopback_there_is_always_a_token():
    assert token_for(ServerConfig()) is None
    made = {token_for(ServerConfig(host="0.0.0.0")) for _ in range(2)}
    assert len(made) == 2 and all(len(each) >= 32 for each in made)


def test_every_route_but_health_needs_the_token(locked):
    paths = locked.request("GET", "/openapi.json")[1]["paths"]
    open_routes = [path for path in paths for method in paths[path] if fetch(locked, method.upper(), path)[0] != 401]
    assert open_routes == ["/v1/health"]
    for wrong in ("Bearer open-sesam", "Bearer ", f"Basic {TOKEN}", TOKEN, "Bearer é"):
        assert advance(locked, {"Authorization": wrong}) == (401, "TOKEN_REQUIRED")
    assert advance(locked, BEARER | {"Host": "exchange.example"}) == (200, None)
    assert advance(locked, BEARER | {"Origin": "http://shop.example"}) == (403, "FOREIGN_ORIGIN")


def test_no_secret_is_in_any_answer_nor_can_a_search_find_one(locked):
    assert locked.connect().logon(f"554={PASSWORD}-typo")[35] == "5"
    assert locked.connect().logon(f"554={PASSWORD}")[35] == "A"
    paths = locked.request("GET", "/openapi.json")[1]["paths"]
    lists = [path for path in paths if "get" in paths[path] and not path.endswith("stream")]
    answers = "".join(fetch(locked, "GET", path, None, BEARER)[1] for path in lists)
    assert "554=***" in answers and PASSWORD not in answers + locked.log and TOKEN not in answers + locked.log
    for query in (f"text={PASSWORD[:4]}", f"field=554={PASSWORD}"):
        assert json.loads(fetch(locked, "GET", f"/v1/messages?{query}", None, BEARER)[1])["messages"] == []

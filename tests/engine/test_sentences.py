"""Times in sentences, under a clock that runs to the nanosecond."""

import re

import pytest

from crossgate.testing import Exchange, Refused
from crossgate_engine.reference.calendar import moment_text, seconds_text
from tests.control.venues import CONFIG

START_NS = 1_799_074_800 * 10**9


@pytest.mark.parametrize(
    ("duration_ns", "down", "up"),
    [(4_999_600_000, "4.999 s", "5 s"), (30_000_000_001, "30 s", "30.001 s"), (7_500_000_000, "7.5 s", "7.5 s")],
)
def test_a_duration_is_cut_to_milliseconds(duration_ns, down, up):
    assert (seconds_text(duration_ns), seconds_text(duration_ns, up=True)) == (down, up)


def test_so_is_an_instant():
    assert moment_text(START_NS + 123_999_999) == "2027-01-04T15:00:00.123Z"
    assert moment_text(START_NS + 999_000_001, up=True) == "2027-01-04T15:00:01Z"


def test_no_sentence_has_nanoseconds_or_reads_as_within_a_limit_that_was_missed():
    with Exchange(CONFIG, rules={"conduct": "flag"}) as exchange:

        def wait(seconds):
            exchange._api.call("POST", "clock/advance", seconds=seconds)

        wait("0.123456789")
        executed = exchange._api.call("GET", "clock")["now"]
        exchange.order("buy", "SBH27", 1, 20, firm="US", link_id="L")
        exchange.rfq("RXH27", firm="US")
        wait("4.9996")
        exchange.order("sell", "SBH27", 1, 20, firm="US", link_id="L")
        exchange.cross("SBH27", 1, 20, firm="US")
        wait("25.000400001")
        exchange.cross("RXH27", 1, 7, firm="US")
        wait("870")
        block = {"symbol": "CXH27", "quantity": 100, "price": "7", "firm": "US", "execution_time": executed}
        exchange._api.call("POST", "blocks", **block)
        with pytest.raises(Refused, match=r"market time is 2027-01-04T15:15:00\.124Z,"):
            exchange._api.call("POST", "clock/advance", to="2027-01-04T15:15:00.123Z")

        findings = exchange._api.call("GET", "findings")["findings"]
        stories = [exchange._api.call("GET", f"orders/{number}/story") for number in range(1, 9)]
        steps = [step for story in stories for step in story["steps"]]
        records = [*findings, *stories, *steps, *exchange._api.call("GET", "events")["events"]]
        said = " ".join(each.get(key, "") for each in records for key in ("text", "note", "why", "summary"))
        assert not re.findall(r"\S*\.\d{4}\S*", said)
        for words in ("came 4.999 s after", "came 30.001 s after", "900.001 s later", "until 2027-01-04T15:00:10.123Z"):
            assert words in said
        assert findings[0]["time"] == "2027-01-04T15:00:05.123056789Z"

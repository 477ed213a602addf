import contextlib
import json
from http.client import HTTPConnection

from tests.control.raw import opened
from tests.wire import TIMEOUT_S


def batches(response):
    return (json.loads(line.removeprefix(b"data: ")) for line in response if line.startswith(b"data: "))


def rfq(served):
    served.post("rfqs", symbol="SBH27")


def test_the_stream_tells_of_events_messages_the_clock_and_a_reset(served):
    rfq(served)
    with opened(served, "GET", "/v1/events/stream") as response:
        stream = batches(response)
        first = next(stream)
        assert response.headers["content-type"].startswith("text/event-stream") and first["events"] == []
        rfq(served)
        events = next(each for each in stream if each["events"])["events"]
        assert events == served.get(f"events?after={first['last']}")["events"]
        served.client()
        assert any(each["last_message"] == first["last_message"] + 2 for each in stream)
        served.post("clock/advance", seconds=1)
        assert any(each["now"] == "2027-01-04T15:00:01Z" for each in stream)
        served.post("reset")
        assert next(each for each in stream if each["was_reset"])["now"] == "2027-01-04T15:00:00Z"


def test_a_reader_that_is_behind_skips_ahead_and_is_told(served):
    start, client = served.get("events")["last"], served.client()
    terms = "55=SBH27|54=1|60=20270104-15:00:00|38=1|40=2|44=20.00"
    client.socket.sendall(b"".join(client.encode("D", f"11={number}|{terms}") for number in range(250)))
    client.sync()
    with opened(served, "GET", f"/v1/events/stream?after={start}") as response:
        batch = next(batches(response))
    assert (batch["skipped"], [each["client_id"] for each in batch["events"]]) == (150, list(map(str, range(150, 250))))
    with opened(served, "GET", "/v1/events/stream", headers={"Last-Event-ID": str(start + 249)}) as response:
        assert [each["client_id"] for each in next(batches(response))["events"]] == ["249"]


def test_streams_and_waits_end_at_shutdown(serve):
    served = serve()
    wait = b'{"type": "8", "timeout_seconds": 300}'
    with (
        contextlib.closing(HTTPConnection("127.0.0.1", served.http_port, timeout=TIMEOUT_S)) as waiting,
        contextlib.ExitStack() as stack,
    ):
        waiting.request("POST", "/v1/messages/wait", wait)
        response = stack.enter_context(opened(served, "GET", "/v1/events/stream"))
        stream = batches(response)
        next(stream), next(stream)
        assert served.stop() == 0
        assert response.read().endswith(b"\n")  # a stream that was cut off raises
        assert waiting.getresponse().status == 503
    assert "Traceback" not in served.log

"""Pausing market time, and the series that ids belong to."""

from datetime import timedelta

from crossgate.testing import Exchange
from tests.socketless import Venue

REAL = '[market]\nclock = "real"\nstart = 2027-01-04T15:00:00Z\n'


def pause(venue, paused=True):
    with venue.gateway.turn():
        venue.gateway.pause_clock(paused)


def test_a_window_stands_still_in_a_pause_and_then_runs_for_what_it_had_left():
    venue = Venue(REAL, clock="real")
    venue.client().cross("X1", 100, "20.00")
    venue.wait(2)
    pause(venue)
    venue.wait(20)
    pause(venue)  # twice is once
    venue.advance(1)
    pause(venue, False)
    pause(venue, False)
    venue.wait(1.999)
    assert venue.gateway.engine.pending_crosses
    venue.wait(0.001)
    assert not venue.gateway.engine.pending_crosses


def test_the_routes_pause_a_real_clock_until_a_resume_or_a_reset():
    with Exchange(REAL) as exchange:
        for end in (exchange.resume, exchange.reset):
            exchange.pause()
            stood = exchange.now
            exchange.order("buy", "SBH27", 1, "20.00")
            assert exchange.now == stood
            end()
            assert exchange.now < exchange.now


def test_advancing_to_an_activation_time_activates_the_cross_though_it_is_finer_than_a_datetime():
    with Exchange(REAL) as exchange:
        for _ in range(5):
            exchange.resume()
            exchange.pause()
            cross = exchange.cross("SBH27", 100, "20.00")
            exchange.advance(to=cross.activation_time - timedelta(microseconds=1))
            assert exchange.get_cross(cross).state == "pending"
            exchange.advance(to=cross.activation_time)
            assert exchange.get_cross(cross).state == "activated"


def test_a_manual_clock_is_neither_paused_nor_resumed(served):
    for verb in ("pause", "resume"):
        status, answer = served.request("POST", f"/v1/clock/{verb}")
        assert (status, answer["code"]) == (409, "MANUAL_CLOCK")
    assert served.get("clock") == {"now": "2027-01-04T15:00:00Z", "paused": False}


def test_a_pause_and_the_series_outlast_a_kill(serve, tmp_path):
    flags = "--clock", "real", "--data-dir", tmp_path / "data"
    before = serve("", *flags)
    stood, series = before.post("clock/pause"), before.get("info")["id_series"]
    before.kill()
    after = serve("", *flags)
    assert (after.get("clock"), after.get("info")["id_series"]) == (stood, series)
    assert stood["paused"]
    assert not after.post("clock/resume")["paused"]
    assert after.get("clock")["now"] != stood["now"]


def test_a_call_for_ids_of_another_series_does_nothing(served):
    header = {"Crossgate-Id-Series": served.get("info")["id_series"]}
    for scope, wanted in (("markets", (200, "cancelled")), ("all", (409, "new"))):
        served.post("reset", scope=scope)
        path = f"orders/{served.post('orders', symbol='SBH27', side='buy', quantity=1, price='20.00')['order_id']}"
        assert (served.request("DELETE", f"/v1/{path}", headers=header)[0], served.get(path)["status"]) == wanted

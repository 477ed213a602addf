"""A session's hours, as the API gives them."""

HOURS = """sessions = [
    { client = "OMS", hours = "08:00-17:00", days = "mon-fri", time_zone = "America/New_York", reset = "daily" },
    { client = "ANY" },
]"""


def test_a_session_is_open_or_shut_until_a_time(configured):
    served = configured(HOURS)
    hours = served.get("sessions/OMS")["hours"]
    assert (hours["times"], hours["open"], hours["until"]) == ("08:00-17:00", True, "2027-01-04T22:00:00Z")
    served.post("clock/advance", to="2027-01-08T22:00:00Z")
    timed, always = (each["hours"] for each in served.get("sessions")["sessions"])
    assert (timed["open"], timed["until"], always) == (False, "2027-01-11T13:00:00Z", None)

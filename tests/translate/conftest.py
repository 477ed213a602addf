import pytest


@pytest.fixture(params=["FIX.4.4", "FIXT.1.1"])
def later(venue, request):
    """A client on each version that has every message."""
    return venue.client("OMS", request.param)

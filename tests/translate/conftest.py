import pytest

from crossgate.fix.dictionary import BEGIN_STRINGS


@pytest.fixture(params=BEGIN_STRINGS[1:])
def later(venue, request):
    """A client on each version after FIX 4.2."""
    return venue.client("OMS", request.param)

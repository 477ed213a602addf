import pytest

from crossgate.fix.dictionary import BEGIN_STRINGS
from tests.socketless import Venue


@pytest.fixture
def venue():
    return Venue()


@pytest.fixture(params=BEGIN_STRINGS)
def version(request):
    return request.param


@pytest.fixture
def oms(venue, version):
    """A client on each version in turn."""
    return venue.client("OMS", version)


@pytest.fixture(params=BEGIN_STRINGS[1:])
def later(venue, request):
    """A client on each version after FIX 4.2."""
    return venue.client("OMS", request.param)

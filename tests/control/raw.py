"""HTTP with full control of the request, for what a JSON client would not send."""

import contextlib
from http.client import HTTPConnection

from tests.wire import TIMEOUT_S


@contextlib.contextmanager
def opened(served, method, path, body=None, headers=None):
    with contextlib.closing(HTTPConnection("127.0.0.1", served.http_port, timeout=TIMEOUT_S)) as connection:
        connection.request(method, path, body, headers or {})
        with connection.getresponse() as response:
            yield response


def fetch(served, method, path, body=None, headers=None):
    with opened(served, method, path, body, headers) as response:
        return response.status, response.read().decode(errors="replace")

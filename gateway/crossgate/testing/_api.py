"""Calls to the control API, and the way to one that runs elsewhere."""

import http.client
import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Any, TypeVar
from urllib.parse import quote, urlencode, urlsplit

from pydantic import TypeAdapter

from ._errors import Refused

T = TypeVar("T")
NULL = object()  # JSON's null, where None would leave a value out
CALL_TIMEOUT_S = 330  # longer than the longest poll


class Api(ABC):
    """The control API, however it is reached."""

    host: str
    url: str
    log: Iterable[str] = ()  # its last lines, where they can be had

    @abstractmethod
    def request(self, method: str, target: str, body: bytes) -> tuple[int, bytes]:
        """The status and the answer."""

    @abstractmethod
    def close(self) -> None: ...

    def may_have_findings(self) -> bool:
        """False saves a call, which every test would make twice."""
        return True

    def raw(self, method: str, path: str, /, **values: Any) -> bytes:
        """`values` are the query of a GET or DELETE, and otherwise the body. None leaves one out."""
        given, body = {key: _plain(value) for key, value in values.items() if value is not None}, b""
        if method not in ("GET", "DELETE"):
            body = json.dumps(given).encode()
        elif given:
            path += f"?{urlencode(given, doseq=True)}"
        status, answer = self.request(method, f"/v1/{path}", body)
        if status < 300:
            return answer
        try:
            error = json.loads(answer)
            refused = Refused(error["code"], error["message"])
        except (ValueError, LookupError, TypeError):
            raise ConnectionError(f"{self.url} answered {status} and is not crossgate: {answer[:200]!r}") from None
        raise refused

    def call(self, method: str, path: str, /, **values: Any) -> Any:
        return json.loads(self.raw(method, path, **values) or "null")

    def one(self, kind: type[T], method: str, path: str, /, **values: Any) -> T:
        return typed(kind, self.call(method, path, **values))

    def every(self, kind: type[T], path: str, /, **query: Any) -> list[T]:
        return [typed(kind, each) for each in self.pages(path, **query)]

    def pages(self, path: str, /, **query: Any) -> Iterator[Any]:
        while True:
            page = self.call("GET", path, **query)
            yield from page[path]
            if page.get("next") is None:
                return
            query["after"] = page["next"]


def typed(kind: type[T], value: Any) -> T:
    record: T = _adapter(kind).validate_python(value)  # type: ignore[arg-type]
    return record


@cache
def _adapter(kind: type[Any]) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def segment(name: str) -> str:
    return quote(str(name), safe="")


def _plain(value: Any) -> Any:
    match value:
        case Decimal():
            return f"{value:f}"
        case datetime() | date():
            return value.isoformat()
        case dict():
            return {str(key): _plain(each) for key, each in value.items()}
        case list() | tuple():
            return [_plain(each) for each in value]
    return None if value is NULL else value


class RemoteApi(Api):
    """The control API over HTTP."""

    def __init__(self, url: str, token: str | None) -> None:
        self._parts = parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError(f"The URL must be like http://127.0.0.1:9880, not {url!r}.")
        self.url, self.host = url.rstrip("/"), parts.hostname
        self._headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})

    def request(self, method: str, target: str, body: bytes) -> tuple[int, bytes]:
        kind = http.client.HTTPSConnection if self._parts.scheme == "https" else http.client.HTTPConnection
        connection = kind(self.host, self._parts.port, timeout=CALL_TIMEOUT_S)
        try:
            connection.request(method, self._parts.path.rstrip("/") + target, body, self._headers)
            with connection.getresponse() as answer:
                return answer.status, answer.read()
        except (OSError, http.client.HTTPException) as error:
            raise ConnectionError(f"No control API answers at {self.url}: {error}") from None
        finally:
            connection.close()

    def close(self) -> None:
        """Each call has a connection of its own, so nothing is open."""

"""How a route is declared. It names nothing of FastAPI, which takes longer to import than a test exchange to start.

`app.py` gives the routes to FastAPI, and `direct.py` calls them without it.
"""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar, get_type_hints

from crossgate.server.server import Server

Handler = TypeVar("Handler", bound=Callable[..., Awaitable[Any]])


async def _never() -> bool:
    return False


@dataclass(frozen=True)
class Call:
    """The exchange that is called, and what is known of the caller."""

    server: Server
    stop: asyncio.Event  # set at shutdown; a handler that waits or streams must end when it is
    run_id: str
    headers: Mapping[str, str] = field(default_factory=dict)
    is_disconnected: Callable[[], Awaitable[bool]] = _never


@dataclass(frozen=True)
class Given:
    """Marks a parameter whose value comes from the call, before the request is read."""

    get: Callable[[Call], Any]


class Query:
    """Marks a parameter whose model is read from the query."""


@dataclass(frozen=True, eq=False)
class Route:
    """A handler, and where it is served."""

    method: str
    path: str
    handler: Callable[..., Awaitable[Any]]
    options: dict[str, Any]  # for FastAPI's `add_api_route`

    def hints(self) -> dict[str, Any]:
        return get_type_hints(self.handler, include_extras=True)


def mark_of(hint: Any) -> object:
    return getattr(hint, "__metadata__", [None])[-1]


class Router:
    """A module's routes. Its keywords, and those of each route, are FastAPI's."""

    def __init__(self, prefix: str = "", **options: Any) -> None:
        self.routes: list[Route] = []
        self._prefix, self.options = prefix, options

    def get(self, path: str, **options: Any) -> Callable[[Handler], Handler]:
        return self._add("GET", path, options)

    def post(self, path: str, **options: Any) -> Callable[[Handler], Handler]:
        return self._add("POST", path, options)

    def patch(self, path: str, **options: Any) -> Callable[[Handler], Handler]:
        return self._add("PATCH", path, options)

    def delete(self, path: str, **options: Any) -> Callable[[Handler], Handler]:
        return self._add("DELETE", path, options)

    def _add(self, method: str, path: str, options: dict[str, Any]) -> Callable[[Handler], Handler]:
        def add(handler: Handler) -> Handler:
            self.routes.append(Route(method, self._prefix + path, handler, options))
            return handler

        return add

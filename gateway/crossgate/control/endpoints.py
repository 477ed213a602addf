"""The routes as FastAPI takes them."""

import importlib
import inspect
import pkgutil
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, get_args

import fastapi
from starlette.convertors import PathConvertor, register_url_convertor

from . import routes
from .routing import Call, Given, Query, Route, Router, mark_of


class _AnyText(PathConvertor):
    regex = r"[\s\S]+"  # a CompID can hold a slash, or even a line break


register_url_convertor("any_text", _AnyText())


def routers() -> list[fastapi.APIRouter]:
    """Each module in `routes` has one."""
    modules = pkgutil.iter_modules(routes.__path__, f"{routes.__name__}.")
    return [_router(importlib.import_module(each.name).router) for each in modules]


def _router(ours: Router) -> fastapi.APIRouter:
    router = fastapi.APIRouter(**ours.options)
    for route in ours.routes:
        router.add_api_route(route.path, _endpoint(route), methods=[route.method], **route.options)
    return router


def _endpoint(route: Route) -> Callable[..., Any]:
    """The handler, with FastAPI's marks on its parameters."""

    @wraps(route.handler)
    async def endpoint(**arguments: Any) -> Any:
        return await route.handler(**arguments)

    signature, hints = inspect.signature(route.handler), route.hints()
    parameters = [each.replace(annotation=_marked(hints[name])) for name, each in signature.parameters.items()]
    endpoint.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return endpoint


def _marked(hint: Any) -> Any:
    mark = mark_of(hint)
    if not isinstance(mark, Given):
        return Annotated[get_args(hint)[0], fastapi.Query()] if isinstance(mark, Query) else hint

    async def get(request: fastapi.Request) -> Any:
        state = request.app.state
        return mark.get(Call(state.server, state.stop, state.run_id, request.headers, request.is_disconnected))

    return Annotated[Any, fastapi.Depends(get)]

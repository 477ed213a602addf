"""The API's reference page, made here from its OpenAPI description so that it needs no network and no script."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request
from fastapi.responses import HTMLResponse

from ..routing import Router

router = Router(include_in_schema=False)

Schema = dict[str, Any]
_TEMPLATE = Path(__file__).parent.parent / "reference.html"
_HEADERS = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"}
_BOUNDS = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "to"}


@router.get("/docs")
async def reference(request: Request) -> HTMLResponse:
    return HTMLResponse(_page(request.app), headers=_HEADERS)


def _page(app: FastAPI) -> str:
    description = app.openapi()
    sections: dict[str, list[Schema]] = {"exchange": [], "orders": [], "crosses": [], "market": []}
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            section = sections.setdefault(operation.get("tags", ["other"])[0], [])
            section.append(operation | {"method": method.upper(), "path": path})
    schemas = description["components"]["schemas"]
    page: str = _template().render(info=description["info"], sections=sections, schemas=schemas)
    return page


@cache
def _template() -> Any:
    from jinja2 import Environment  # here, so that the API is up sooner

    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"bounds": _bounds, "literal": json.dumps}
    return environment.from_string(_TEMPLATE.read_text(encoding="utf-8"))


def _bounds(schema: Schema) -> str:
    return "".join(f" {word} {schema[key]:,}".removesuffix(".0") for key, word in _BOUNDS.items() if key in schema)

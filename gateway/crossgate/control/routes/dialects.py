"""The FIX that sessions speak."""

from typing import Any

from pydantic import BaseModel, Field

from ..access import LiveGateway
from ..errors import ApiError
from ..routing import Router

router = Router(prefix="/v1", tags=["sessions"])


class Dialect(BaseModel):
    """One venue's way of speaking FIX."""

    name: str
    keys: dict[str, Any] = Field(
        description="As a recording keeps them: what it extends is merged in, its files are read, and tags are numbers."
    )


@router.get("/dialects/{name:path}")
async def read_dialect(gateway: LiveGateway, name: str) -> Dialect:
    """One dialect, whole, so that a client can speak it."""
    configs = gateway.dialects.configs
    if name not in configs:
        raise ApiError(404, "UNKNOWN_DIALECT", f"No dialect has the name {name[:60]!r}; there is {', '.join(configs)}.")
    return Dialect(name=name, keys=configs[name].model_dump(mode="json", exclude={"why"}, exclude_defaults=True))

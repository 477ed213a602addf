"""The venues, products and rulebooks that come with crossgate."""

import tomllib
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

Table = dict[str, Any]

_PACKAGE = Path(__file__).resolve().parent.parent
# In a wheel the data is inside the package; in a checkout it is the top-level config directory.
DATA = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent.parent / "config"


@cache
def builtin() -> Table:
    rulebooks = {path.stem: _read(path) for path in sorted((DATA / "rulebooks").glob("*.toml"))}
    return _read(DATA / "products.toml") | {"rulebooks": rulebooks}


def _read(path: Path) -> Table:
    return tomllib.loads(path.read_text("utf-8"), parse_float=Decimal)

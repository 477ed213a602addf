"""dialects.json, in which a data directory keeps each dialect that it has been run with, whole."""

import json
import os
from pathlib import Path

from pydantic import TypeAdapter

from .dialects import DialectConfig
from .files import ConfigError


def read(data_dir: Path) -> dict[str, DialectConfig]:
    path = data_dir / "dialects.json"
    try:
        return TypeAdapter(dict[str, DialectConfig]).validate_python(json.loads(path.read_bytes()))
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (OSError, ValueError, RecursionError):
        why = "is damaged, or was written by a later crossgate; upgrade, or delete it and name each dialect again"
        raise ConfigError([why], str(path)) from None


def write(data_dir: Path, dialects: dict[str, DialectConfig]) -> None:
    """Writes beside the file and then renames, so that a kill leaves the old one whole."""
    tables = {
        name: each.model_dump(mode="json", exclude={"why"}) for name, each in dialects.items() if each.model_fields_set
    }
    if tables:
        with (partial := data_dir / "dialects.json.partial").open("w", encoding="ascii") as file:
            json.dump(tables, file)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(data_dir / "dialects.json")

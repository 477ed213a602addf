"""The data directory: a journal of every turn, and snapshots that keep a restart short (docs/recovery.md)."""

from .directory import open_data_dir

__all__ = ["open_data_dir"]

"""Writes a configuration as TOML, with comments, for a person to read."""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

_WIDTH = 110


@dataclass
class Table:
    """A TOML table to be written."""

    heading: str
    keys: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unused: dict[str, str] = field(default_factory=dict)  # keys to be written as comments
    remarks: dict[str, str] = field(default_factory=dict)  # on keys

    def __str__(self) -> str:
        lines = [self.heading, *_comments(self.notes)]
        for key, value in self.keys.items():
            line, remark = f"{key} = {toml(value)}", list(_comments([self.remarks.get(key, "")]))
            lines += (
                [f"{line}  {remark[0]}"] if len(remark) == 1 and len(line + remark[0]) < _WIDTH else [*remark, line]
            )
        lines += [f"# {key} = {toml(value)}" for key, value in self.unused.items()]
        return "".join(f"{line}\n" for line in lines if line)


def _comments(notes: list[str]) -> Iterator[str]:
    for note in dict.fromkeys(notes):
        plain = re.sub(r"[^ -~]", "?", note)
        yield from textwrap.wrap(
            plain, _WIDTH, initial_indent="# ", subsequent_indent="#   ", break_long_words=False, break_on_hyphens=False
        )


def toml(value: Any) -> str:
    """In ASCII, which outlives any shell's redirection."""
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{toml_key(key)} = {toml(each)}' for key, each in value.items())} }}"
    if isinstance(value, int):
        return str(value).lower()
    escaped = re.sub(r'["\\]', r"\\\g<0>", str(value))
    return '"' + re.sub(r"[^ -~]", lambda match: f"\\U{ord(match[0]):08X}", escaped) + '"'


def toml_key(key: object) -> str:
    return str(key) if re.fullmatch(r"[A-Za-z0-9_-]+", str(key)) else toml(str(key))

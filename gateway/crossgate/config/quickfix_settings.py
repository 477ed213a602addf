"""Reads a QuickFIX settings file. No error quotes the file, since any line of it may hold a password."""

import re
from collections import ChainMap
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from .files import ConfigError, read_text

LONGEST_FILE = 1024 * 1024
MOST_SESSIONS = 1000
LONGEST_VALUE = 4096
_HEADING = re.compile(r"\[([^\]]*)\]")
_COMMENT = re.compile(r"(?:^|\s)(?:[#;]|//).*")
_QUOTED = re.compile(r"""(["'])(.*)\1""")
_VARIABLE_WITH_DEFAULT = re.compile(r"\$\{[\w.-]+:-?([^${}]*)\}")
_SECRET_KEY = re.compile(r"pass|pwd|secret|key|token|rawdata|credential|signature", re.IGNORECASE)


class Setting(NamedTuple):
    """One Key=Value line."""

    key: str  # as it is written
    value: str
    line: int

    @property
    def is_secret(self) -> bool:
        return bool(_SECRET_KEY.search(self.key))


class SessionSettings(NamedTuple):
    """A [SESSION], with what it inherits from [DEFAULT]."""

    line: int
    settings: Mapping[str, Setting]  # by key, in lower case

    def get(self, key: str) -> str:
        setting = self.settings.get(key.lower())
        return setting.value if setting else ""

    def says(self, key: str, default: bool = False) -> bool:
        value = self.get(key).lower()
        return value not in ("n", "no", "false", "0") if default else value in ("y", "yes", "true", "1")


class SettingsFile(NamedTuple):
    """All that a QuickFIX settings file says."""

    sessions: list[SessionSettings]
    settings: list[Setting]  # all of them, in the file's order
    unread_lines: list[int]  # which are not settings of [DEFAULT] or a [SESSION]


def read_settings(path: Path) -> SettingsFile:
    file = SettingsFile([], [], [])
    defaults: dict[str, Setting] = {}
    section: dict[str, Setting] | None = defaults
    for number, line in enumerate(read_text(path, LONGEST_FILE, "cp1252").split("\n"), 1):
        line = _COMMENT.sub("", line.strip("\ufeff\x1a")).strip()
        key, equals, value = (each.strip() for each in line.partition("="))
        if heading := _HEADING.match(line):
            name = heading[1].strip().upper()
            section = defaults if name == "DEFAULT" else None
            if name == "SESSION":
                section = {}
                file.sessions.append(SessionSettings(number, ChainMap(section, defaults)))
        if section is not None and key and equals and not heading and len(value) <= LONGEST_VALUE:
            section[key.lower()] = setting = Setting(key, _plain(value), number)
            file.settings.append(setting)
        elif line and (section is None or not heading):
            file.unread_lines.append(number)
    if not file.sessions:
        raise ConfigError(["has no [SESSION] line, so it is not a QuickFIX settings file"], str(path))
    if len(file.sessions) > MOST_SESSIONS:
        raise ConfigError([f"has more than {MOST_SESSIONS} sessions"], str(path))
    return file


def _plain(value: str) -> str:
    """A variable's own value is never looked up: it is the initiator's, and may be a secret."""
    quoted = _QUOTED.fullmatch(value)
    return _VARIABLE_WITH_DEFAULT.sub(r"\1", quoted[2] if quoted else value).strip()

"""The end of a test exchange's log. Only a failed test shows it, so its lines are put into words only if read."""

import io
import logging
import sys
from collections import deque
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import partialmethod
from typing import Any

from crossgate.config.schema import ServerConfig
from crossgate.server.logs import make_log

_LINES_KEPT = 200


class Tail:
    """A Log that gives its last lines as `crossgate serve` would have written them."""

    def __init__(self, config: ServerConfig) -> None:
        self._config, self._least = config, getattr(logging, config.log_level.upper())
        self._entries: deque[tuple[int, str, dict[str, Any], datetime]] = deque(maxlen=_LINES_KEPT)

    def _add(self, level: int, event: str, /, **values: Any) -> None:
        if level >= self._least:
            self._entries.append((level, event, values, datetime.now(UTC)))

    debug, info = partialmethod(_add, logging.DEBUG), partialmethod(_add, logging.INFO)
    warning, error = partialmethod(_add, logging.WARNING), partialmethod(_add, logging.ERROR)

    def exception(self, event: str, /, **values: Any) -> None:
        self.error(event, **values, exc_info=sys.exc_info())

    def __iter__(self) -> Iterator[str]:
        for level, event, values, moment in list(self._entries):
            log = make_log(self._config, line := io.StringIO(), moment)
            getattr(log, logging.getLevelName(level).lower())(event, **values)
            yield line.getvalue()

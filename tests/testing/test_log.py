import io
import re

import pytest

from crossgate.config.schema import ServerConfig
from crossgate.server.logs import make_log
from crossgate.testing._log import Tail


@pytest.mark.parametrize("log_format", ["console", "json"])
@pytest.mark.parametrize("log_level", ["debug", "warning"])
def test_a_tests_log_reads_as_a_servers(log_format, log_level):
    config, written = ServerConfig(log_format=log_format, log_level=log_level), io.StringIO()
    tail = Tail(config)
    try:
        raise KeyError("a bug")
    except KeyError:
        for log in (tail, make_log(config, written)):
            for level in ("debug", "info", "warning", "error", "exception"):
                getattr(log, level)("order refused", session="OMS\x1b", count=2)
    late, at_once = (re.sub(r"\d", "0", text) for text in ("".join(tail), written.getvalue()))
    assert late == at_once and "a bug" in late

import json
import os
import signal
import socket

import pytest

from tests.processes import crossgate
from tests.wire import TIMEOUT_S

FREE_PORTS = ["--fix-port", "0", "--http-port", "0"]


@pytest.fixture
def refused(tmp_path):
    """What `crossgate serve` says as it exits with an error."""

    def run(*flags, **variables):
        result = crossgate("serve", *FREE_PORTS, *flags, cwd=tmp_path, env=os.environ | variables, timeout=TIMEOUT_S)
        assert result.returncode != 0 and "Traceback" not in result.stderr
        return result.stderr

    return run


def test_a_flag_beats_a_variable_which_beats_the_file(serve):
    config = '[market]\nstart = 2027-01-05T15:00:00Z\n[server]\nlog_format = "console"\nmessage_log_dir = "from-file"'
    variables = {"CROSSGATE_START": "2027-01-06T15:00:00Z", "CROSSGATE_LOG_FORMAT": "json"}
    served = serve(config, "--start", "2027-01-07T15:00:00Z", env=os.environ | variables)
    served.client()
    assert served.get("clock")["now"].startswith("2027-01-07T15:00:00")
    assert any(json.loads(line)["event"] == "logon" for line in served.log.splitlines() if line.startswith("{"))
    assert (served.log_path.parent / "from-file" / "OMS.log").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_says_where_to_connect_and_a_signal_logs_clients_out(serve, number):
    served = serve(fresh=True)
    oms = served.client()
    assert f"127.0.0.1:{served.fix_port}" in served.log and "SBH27" in served.log
    assert json.loads((served.log_path.parent / "ready.json").read_text()).keys() == {"fix_port", "http_port"}
    served.process.send_signal(number)
    assert oms.read()[35] == "5"
    oms.logout()
    assert served.process.wait(TIMEOUT_S) == 0
    assert "Traceback" not in served.log


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--fix-prot", "1"], "--fix-port"),
        (["--clock", "fast"], "--clock"),
        (["--config", "missing.toml"], "missing.toml"),
        (["--tls-cert", "missing.pem"], "missing.pem does not exist"),
        (["--ready-file", "missing/ready.json"], "Cannot write the ready file missing/ready.json"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_bad_flag_is_named(refused, flags, cause):
    assert cause in refused(*flags)


def test_a_bad_variable_is_named(refused):
    assert "CROSSGATE_SPEED" in refused(CROSSGATE_SPEED="quick")


@pytest.mark.parametrize(("flag", "what"), [("--fix-port", "FIX"), ("--http-port", "HTTP")])
def test_a_taken_port_is_named_and_no_ready_file_is_written(refused, tmp_path, flag, what):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"{what} on 127.0.0.1 port {port}: Address already in use" in refused(
            flag, port, "--ready-file", "ready"
        )
    assert not (tmp_path / "ready").exists()

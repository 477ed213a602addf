import json
import os
import pty
import re
import shlex
import signal
import socket
import subprocess

import pytest

from tests.docs import blocks
from tests.processes import crossgate
from tests.wire import CROSSGATE, TIMEOUT_S


def load(port, *flags):
    return crossgate("load", "--fix-port", port, *flags, timeout=2 * TIMEOUT_S)


def test_the_manuals_examples_run_and_its_json_has_the_real_keys(served):
    outputs = []
    for line in blocks("docs/load.md", "sh")[0].splitlines():
        program, command, *flags = shlex.split(line, comments=True)
        done = load(served.fix_port, *flags, "--seconds", "0.1")
        assert (program, command, done.returncode, done.stderr) == ("crossgate", "load", 0, "")
        outputs.append(done.stdout)
    assert re.search(r"Rate +[1-9][0-9,]* orders a second\nLatency, ms +p50 .* p99\.9 .* max ", outputs[0])
    printed, shown = json.loads(outputs[-1]), json.loads(blocks("docs/load.md", "json")[0])
    assert (list(printed), list(printed["latency_us"])) == (list(shown), list(shown["latency_us"]))
    assert printed["reports"] == 2 * printed["orders"] > 0


def test_a_terminal_shows_progress_and_an_interrupt_still_prints_the_figures(served):
    screen, terminal = pty.openpty()
    command = [*CROSSGATE, "load", "--fix-port", str(served.fix_port), "--seconds", "20", "--rate", "100", "--json"]
    environment = {"TERM": "xterm", "COLUMNS": "120", "PATH": os.environ["PATH"]}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        while not re.search(rb"[1-9][0-9]* orders, [0-9]+ a second", shown):
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        figures = json.loads(process.communicate(timeout=TIMEOUT_S)[0])
    os.close(screen)
    assert process.returncode == 0
    assert 0 < figures["orders"] < 2000


def test_refusals_are_counted_and_make_the_command_fail(configured):
    served = configured("[fix]\nmax_messages_per_second = 10")
    done = load(served.fix_port, "--orders", "100", "--symbol", "SBH27", "--price", "20", "--json")
    figures = json.loads(done.stdout)
    assert (done.returncode, figures["orders"]) == (1, 100)
    assert f"{figures['refused']} orders were refused, the first with {figures['first_refusal']}" in done.stderr


def test_a_desk_works_the_books_that_are_named_at_their_tick(served):
    flags = ["--pattern", "desk", "--orders", "500", "--price", "150", "--json", "--symbol"]
    figures = json.loads(load(served.fix_port, *flags, "KCH27, KCK27", "--tick", "0.05").stdout)
    assert [figures[key] for key in ("symbol", "orders", "refused", "changes_refused")] == ["KCH27,KCK27", 500, 0, 0]
    assert "--tick: give the step" in load(served.fix_port, *flags, "KCH27").stderr
    assert "name each book once" in load(served.fix_port, *flags, "KCH27,KCH27", "--tick", "0.05").stderr


def test_a_port_with_no_exchange_is_explained():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        done = load(held.getsockname()[1])
    assert done.returncode == 1
    assert "nothing listens there. Start an exchange with `crossgate serve`." in done.stderr


@pytest.mark.integration
def test_tls_is_used_with_the_certificate_given(serve, tmp_path):
    pem = tmp_path / "both.pem"
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=crossgate -days 2"
    where = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", pem, "-out", pem]
    subprocess.run([*make.split(), *where], check=True, capture_output=True)
    port = serve("", "--tls-cert", pem).fix_port
    assert json.loads(load(port, "--orders", "10", "--tls-ca", pem, "--json").stdout)["reports"] == 20
    assert "whether it needs TLS" in load(port, "--orders", "10").stderr


@pytest.mark.parametrize(
    "flags",
    [
        "--tick 0.05",
        "--tick 0 --pattern desk",
        "--rate nan",
        "--client ''",
        "--fix-version FIX.4.1",
        "--price 1e3",
        "--symbol KCH27",
        "--tls-ca absent.pem",
    ],
)
def test_a_bad_flag_is_named(served, flags):
    done = load(served.fix_port, *shlex.split(flags))
    assert done.returncode == 2
    assert flags.split()[0].replace("--symbol", "--price") in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    ("venues", "symbol", "price"),
    [*((each, "6EH27", "1.10005") for each in ("CME", "cme-rfq", "cme-globex")), ("EUREX", "FESXH27", "5000")],
)
def test_it_trades_under_cmes_and_eurexs_rules(serve, venues, symbol, price):
    done = load(serve("", "--venues", venues).fix_port, "--symbol", symbol, "--price", price, "--orders", "100")
    assert (done.returncode, done.stderr) == (0, "")
    assert f"100 in {symbol}" in done.stdout and "with 200 reports" in done.stdout

"""`crossgate run`. Each start of a process is dear, so each test looks at many things."""

import csv
import json
import os
import pty
import resource
import signal
import subprocess
import sys
import xml.etree.ElementTree as ET

import pytest

from tests.docs import ROOT, blocks, play, shell_environment
from tests.wire import CROSSGATE, TIMEOUT_S

PRELUDE = f"""
import json, os, signal, subprocess, sys, urllib.request
sys.path.insert(0, {str(ROOT)!r})
from tests.wire import Wire

def client(name="OMS", extra="", **options):
    wire = Wire(int(os.environ["CROSSGATE_FIX_PORT"]), name, **options)
    assert wire.logon(extra)[35] == "A"
    return wire

def post(path, **body):
    headers = {{"Content-Type": "application/json", "Authorization": "Bearer " + os.environ.get("CROSSGATE_TOKEN", "")}}
    request = urllib.request.Request(os.environ["CROSSGATE_URL"] + "/v1/" + path, json.dumps(body).encode(), headers)
    urllib.request.urlopen(request).close()
"""
ENVIRONMENT = {name: value for name, value in shell_environment().items() if not name.startswith("CROSSGATE_")}


class Runs:
    """Runs in one folder, and reads the reports."""

    def __init__(self, folder):
        self.folder, self.reports = folder, folder / "crossgate-run"

    def start(self, *words, **popen):
        streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        command = [*CROSSGATE, "run", "--clock", "manual", *words]
        return subprocess.Popen(command, cwd=self.folder, env=ENVIRONMENT, text=True, **streams | popen)

    def script(self, text, *flags, **popen):
        return self.start(*flags, "--", sys.executable, "-c", PRELUDE + text, **popen)

    def finish(self, process, given=None):
        """Its status, once the reports are seen to agree with that."""
        self.out, self.err = process.communicate(given, TIMEOUT_S)
        assert "Traceback" not in self.err
        self.json = json.loads((self.reports / "audit.json").read_text())
        self.failures = [each.get("message") for each in ET.parse(self.reports / "audit.xml").iter("failure")]
        assert (self.json["verdict"] == "failed") == bool(self.failures) == bool(process.returncode), self.err
        return process.returncode


@pytest.fixture
def runs(tmp_path):
    return Runs(tmp_path)


def test_the_manual(tmp_path):
    play(blocks("docs/ci.md", "console")[0], tmp_path)


SOUND = """
oms = client()
for _ in range(2):  # the same ids, at the same market time
    oms.cross("X", 10, "20.00")
    post("clock/advance", seconds=5)
    oms.cross("Y", 10, "20.00")
    post("reset")
oms.logout()
oms = client(extra="141=Y")
oms.cross("X", 10, "20.00")
post("reset", scope="all")

oms = client()
post("faults", session="OMS", kind="drop")
assert oms.order("LOST", 1, 1, "19.00") == []
post("faults", session="OMS", kind="send", type="3", body="45=1")
post("faults", session="OMS", kind="send", type="8", body="11=NONSENSE")
oms.send("3", f"45={oms.sync()[-1][34]}|58=No OrderID")
assert client("HOUSE").order("OFF-TICK", 1, 1, "19.001")[0][35] == "j"

print(sys.stdin.read().upper(), os.environ["CROSSGATE_HOST"], os.environ["CROSSGATE_TOKEN"], flush=True)
inner = subprocess.run(["crossgate", "run", "--report-dir", "inner", "--", "sh", "-c", "exit 7"], capture_output=True)
assert inner.returncode == 7, inner
subprocess.Popen(["sleep", "300"], pass_fds=[oms.socket.fileno()])  # it holds the connection, and our output
"""
HOUSE = """
sessions = [{client = "OMS"}, {client = "HOUSE", dialect = "house"}]
dialects.house.refuse_by_j = ["D"]
server.token = "sesame"
"""


def test_a_sound_suite_passes_whatever_it_does_to_the_exchange_and_leaves_behind(runs):
    (runs.folder / "exchange.toml").write_text(HOUSE)
    assert runs.finish(runs.script(SOUND, "--config", "exchange.toml"), "typed") == 0
    assert runs.out == "TYPED 127.0.0.1 sesame\n"
    assert runs.json["logons"] == 4
    assert [(each["code"], each["kind"]) for each in runs.json["findings"]] == [("REJECT", "review")]
    assert json.loads((runs.folder / "inner/audit.json").read_text())["problems"][0] == "The command exited with 7."


WRONG = """
oms = client()
oms.cross("X", 10, "20.00")
oms.cross("Y", 10, "20.00")
post("reset", scope="all")
post("crosses", symbol="SBH27", quantity=1, price="20.00", firm="BROKER")
try:
    post("crosses", symbol="SBH27", quantity=1, price="20.00", firm="BROKER")
except OSError:
    pass
oms = client()
oms.ask("D", "11=BARE")
oms.ask("B", "148=Headline|33=1|58=News")
report = oms.order("A", 1, 1, "19.00")[0]
oms.ask("j", f"45={report[34]}|372=8|380=0|58=<b>Unwanted</b>")
for number in range(50):
    oms.order(number, 1, 1, "19.00")
oms.socket.sendall(b"".join(oms.encode("0") for _ in range(5000)) + oms.encode("3", "45=1|58=Last words"))
os._exit(0)
"""


def test_every_violation_and_reject_fails_it_and_the_next_run_shows_none_of_them(runs):
    (runs.folder / "exchange.toml").write_text("server.history = 100")
    assert runs.finish(runs.script(WRONG, "--config", "exchange.toml")) == 1
    found = sorted((each["code"], each["session"], len(each["messages"])) for each in runs.json["findings"])
    assert found == [
        *[("CROSS_PENDING", "BROKER", 0), ("CROSS_PENDING", "OMS", 2)],
        *[("REJECT", "OMS", 1), *[("REJECT", "OMS", 2)] * 3],
    ]
    assert "VIOLATION CROSS_PENDING" in runs.err and "Last words" in runs.err and len(runs.failures) == 6
    page = (runs.reports / "audit.html").read_text()
    assert "548=Y" in page and "&lt;b&gt;Unwanted" in page
    assert len(list(csv.DictReader((runs.reports / "findings.csv").read_text().splitlines()))) == 6

    refused = 'Wire(int(os.environ["CROSSGATE_FIX_PORT"]), seq=0).logon()'
    assert runs.finish(runs.script(refused, "--data-dir", "data")) == 1
    (failure,) = runs.failures
    assert failure.startswith("No client logged on. The last to try failed: ") and "MsgSeqNum" in failure
    assert not (runs.reports / "run.jsonl").exists()
    assert not any(b"548=" in path.read_bytes() for path in runs.reports.rglob("*.*"))


def test_a_signal_reaches_all_of_the_command_and_the_reports_are_still_written(runs):
    (runs.reports).mkdir()
    (runs.reports / "audit.xml").write_text("stale")
    process = runs.start("--", "sh", "-c", "sh -c 'echo ready; exec sleep 300'; echo never")
    assert process.stdout.readline() == "ready\n"
    assert not (runs.reports / "audit.xml").exists()
    second = runs.start("--", "true")
    assert "Another run is using crossgate-run" in second.communicate(timeout=TIMEOUT_S)[1] and second.returncode == 2
    process.terminate()
    assert runs.finish(process) == 128 + signal.SIGTERM
    assert runs.out == "" and runs.json["status"] == 128 + signal.SIGTERM


AT_A_TERMINAL = """
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
oms = client()
print(input(), flush=True)
signal.sigwait([signal.SIGINT])
oms.sync()  # the exchange is still there
sys.exit(9 if signal.SIGINT in signal.sigpending() else 0)
"""


def test_at_a_terminal_the_command_reads_the_keys_and_gets_ctrl_c_once(runs):
    keys, terminal = pty.openpty()
    own_it = {"start_new_session": True, "preexec_fn": lambda: os.close(os.open(os.ttyname(0), os.O_RDWR))}
    process = runs.script(AT_A_TERMINAL, stdin=terminal, **own_it)
    os.write(keys, b"typed\n")
    assert process.stdout.readline() == "typed\n"
    os.write(keys, b"\x03")
    assert runs.finish(process) == 0
    os.close(keys), os.close(terminal)


def test_an_exchange_that_fails_ends_the_command(runs):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    flood = "oms = client()\ntry:\n    while True: oms.order(oms.seq, 1, 1, 19)\nexcept Exception: signal.pause()"
    assert runs.finish(runs.script(flood, "--data-dir", "data", preexec_fn=small_disk)) == 1
    assert "cannot write to disk" in runs.failures[0] and runs.json["status"] is None


@pytest.mark.parametrize(("program", "status"), [("./missing", 127), ("./crossgate-run", 126)])
def test_a_command_that_cannot_start(runs, program, status):
    assert runs.finish(runs.start("--", program)) == status
    assert f"Cannot start {program}: " in runs.err

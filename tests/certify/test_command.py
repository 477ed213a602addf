"""`crossgate certify` as a user runs it: real processes, with a driver, over HTTP, or with a person at the keyboard."""

import json
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.docs import ROOT, blocks, play, shell_environment
from tests.processes import crossgate
from tests.wire import CROSSGATE, TIMEOUT_S, Wire

SAMPLES = Path(__file__).parent / "format-1"
REFERENCE = f"python {ROOT / 'examples/reference_oms'}"
BROKEN = "python -m tests.certify.broken"


@pytest.fixture
def start(tmp_path):
    started = []

    def launch(*flags):
        command = [*CROSSGATE, "certify", "--report-dir", tmp_path, "--ready-file", tmp_path / "ready", *flags]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        started.append(subprocess.Popen(command, cwd=ROOT, env=shell_environment(), text=True, **pipes))
        return started[-1]

    yield launch
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def certify(tmp_path):
    def run(*flags, fresh=False):
        files = "--report-dir", tmp_path, "--ready-file", tmp_path / "ready"
        options = {"cwd": ROOT, "env": shell_environment(), "timeout": 4 * TIMEOUT_S, "fresh": fresh}
        done = crossgate("certify", *files, *flags, **options)
        assert "Traceback" not in done.stderr
        return done.returncode, " ".join((done.stdout + done.stderr).split())

    return run


def outcomes(folder):
    return {case["id"]: case["outcome"] for case in json.loads((folder / "report.json").read_text())["cases"]}


def junit(folder):
    return {key: int(count) for key, count in ElementTree.parse(folder / "report.xml").getroot().items()[1:]}


def read_until(process, words):
    seen = ""
    while words not in seen:
        seen += (character := process.stdout.read(1))
        assert character, seen
    return seen


def ports(process, folder):
    read_until(process, "Type 'skip'" if "--http-driver" not in process.args else "crossgate is ready")
    deadline = time.monotonic() + TIMEOUT_S
    while not (folder / "ready").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    return json.loads((folder / "ready").read_text())


def answer_test_requests(oms, count):
    for _ in range(count):
        while (message := oms.read())[35] != "1":
            pass
        oms.send("0", f"112={message[112]}")


def test_the_manuals_commands(tmp_path):
    for name in ("examples", "tests"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tmp_path / "bust-after-cross.case").write_text(blocks("docs/cases.md", "text")[0])
    for page in ("docs/certification.md", "docs/suites.md", "docs/cases.md"):
        for session in blocks(page, "console"):
            play(session, tmp_path)


def test_the_manuals_step_is_one_that_a_driver_gets_and_answers(certify, tmp_path):
    assert certify("--case", "order-rest", "--driver", f"tee {tmp_path}/in | {REFERENCE} | tee {tmp_path}/out")[0] == 0
    for line, name in zip(blocks("docs/driver.md", "json")[0].splitlines(), ("in", "out"), strict=True):
        assert line in (tmp_path / name).read_text().splitlines()


def test_a_failure_is_told_in_every_report_and_only_it_is_run_again(certify, tmp_path):
    code, said = certify("--case", "order-fill,ops-bust", "--driver", f"{BROKEN} IgnoresABust")
    assert code == 1 and "PASS order-fill FAIL ops-bust" in said and "Likely cause: The OMS ignores the bust" in said
    assert junit(tmp_path) == {"tests": 2, "failures": 1, "errors": 0, "skipped": 0}
    assert "Not ready" in (tmp_path / "report.html").read_text()
    code, said = certify("--failed", "--driver", REFERENCE)
    assert code == 0 and "order-fill" not in said
    assert outcomes(tmp_path) == {"order-fill": "passed", "ops-bust": "passed"}
    assert certify("--failed", "--driver", REFERENCE) == (2, "crossgate: The last run left no case to run again.")


def test_the_first_formats_of_a_case_and_a_report_still_open(certify, tmp_path):
    shutil.copy(SAMPLES / "report.json", tmp_path)
    assert outcomes(tmp_path) == {"order-rest": "passed", "house-rules": "failed"}
    assert certify("--failed", "--case-file", SAMPLES, "--driver", REFERENCE)[0] == 0
    assert outcomes(tmp_path) == {"order-rest": "passed", "house-rules": "passed"}


YES_MAN = """python -u -c '
import json, sys
for line in sys.stdin: print(json.dumps({"step": json.loads(line)["step"]}))'"""


@pytest.mark.parametrize(
    ("driver", "why"),
    [
        ("exit 3", "The driver exited with 3 before the run had ended."),
        ("true", "The driver exited with 0 before the run had ended."),
        ("echo hello; cat", "is not a JSON object"),
        ("echo {}; cat", "must repeat the step's number"),
        ("cat > /dev/null", "waiting for the driver's reply to hello"),
        (YES_MAN, "waiting for a Logon (35=A) from the OMS"),
    ],
    ids=["dies", "leaves", "chatters", "numbers nothing", "is mute", "has no OMS"],
)
def test_a_driver_that_does_nothing_fails(certify, tmp_path, driver, why):
    # A fresh process writes to pipes, which a driver that outlived it would hold open.
    code, said = certify("--driver", driver, "--timeout", "1" if "waiting" in why else "30", fresh=True)
    assert code == 1 and why in said
    assert "passed" not in outcomes(tmp_path).values() and junit(tmp_path)["failures"] == 1


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_keeps_its_results(start, tmp_path, ending):
    process = start("--case", "order-rest,order-fill", "--driver", f"sed -u /order-fill/d | {REFERENCE}")
    read_until(process, "PASS order-rest")
    deadline = time.monotonic() + TIMEOUT_S
    while ending == signal.SIGKILL and outcomes(tmp_path)["order-rest"] != "passed" and time.monotonic() < deadline:
        time.sleep(0.05)
    process.send_signal(ending)
    assert process.wait(TIMEOUT_S) != 0
    assert outcomes(tmp_path)["order-rest"] == "passed" and junit(tmp_path)["errors"]
    assert json.loads((tmp_path / "report.json").read_text())["verdict"] == "incomplete"


@pytest.mark.parametrize(
    ("flags", "why"),
    [
        (["--suite", "crosing"], "the nearest is 'crossing'"),
        (["--case", "cross-klean"], "the nearest is 'cross-clean'"),
        (["--product", "SBB"], "the nearest is SB"),
        (["--accounts", "A"], "two different accounts"),
        (["--timeout", "0"], "more than 0 seconds"),
        (["--failed"], "Cannot read the last run's results"),
        (["--case-file", "missing.case"], "Cannot read missing.case"),
        (["--driver", "true", "--http-driver"], "does not go with --http-driver"),
        (["--report-dir", "/dev/null/reports"], "Cannot write the reports"),
    ],
)
def test_a_bad_call_exits_with_2(certify, flags, why):
    code, said = certify(*flags)
    assert code == 2 and why in said


def test_a_list_runs_nothing(certify, tmp_path):
    code, said = certify("--list", "--suite", "order-book")
    assert code == 0 and said.count("order-book book-") == 5 and not list(tmp_path.iterdir())


def test_a_title_that_the_locale_lacks_is_escaped(certify, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    (tmp_path / "mine.case").write_text("title Zo\xeb's case\nexchange halt", "utf-8")
    listed = certify("--list", "--suite", "custom", "--case-file", tmp_path)
    assert listed == (0, r"custom mine required Zo\xeb's case")


def test_a_driver_over_http(start, tmp_path):
    process = start("--http-driver", "--suite", "tas")
    url = f"http://127.0.0.1:{ports(process, tmp_path)['http_port']}"
    oms = subprocess.run(
        f"{REFERENCE} --url {url}", shell=True, env=shell_environment(), capture_output=True, text=True
    )
    assert (oms.returncode, process.wait(TIMEOUT_S)) == (0, 0), oms
    assert oms.stdout.startswith("7 of 7 required cases passed")


@pytest.mark.parametrize(("filled", "code"), [("0", 0), ("10", 1)])
def test_a_person_follows_the_prompts(start, tmp_path, filled, code):
    process = start("--case", "order-rest", "--clock", "manual")
    oms = Wire(ports(process, tmp_path)["fix_port"])

    def type_in(prompt, text):
        read_until(process, prompt)
        print(text, file=process.stdin, flush=True)

    read_until(process, "Log the OMS on")
    oms.logon("141=Y")
    answer_test_requests(oms, 2)
    quantity, price = re.search(r"Buy (\d+) SBH27 at ([\d.]+),", read_until(process, "(order A)")).groups()
    oms.send("D", f"11=A|1=ACCT1|21=1|55=SBH27|54=1|60=20270104-15:00:00|38={quantity}|40=2|44={price}")
    answer_test_requests(oms, 1)
    type_in("Status (", "nwe")
    type_in("status must be one of", "New")
    type_in("Filled quantity:", filled)
    type_in("Quantity:", quantity)
    type_in("Limit price", price)
    answer_test_requests(oms, 1 - code)
    read_until(process, "FAIL order-rest" if code else "PASS order-rest")
    oms.close()
    assert process.wait(TIMEOUT_S) == code


@pytest.mark.parametrize(("price", "code"), [("19.98", 0), ("19.99", 1)])
def test_the_wire_alone_needs_no_driver_and_no_keyboard(start, tmp_path, price, code):
    process = start("--wire-only", "--case", "order-rest", "--clock", "manual")
    process.stdin.close()
    oms = Wire(ports(process, tmp_path)["fix_port"])
    oms.logon("141=Y")
    answer_test_requests(oms, 2)
    read_until(process, "Buy 10 SBH27 at 19.98")
    oms.send("D", f"11=A|1=ACCT1|21=1|55=SBH27|54=1|60=20270104-15:00:00|38=10|40=2|44={price}")
    answer_test_requests(oms, 0 if code else 2)
    read_until(process, "Price(44) was 19.99" if code else "PASS order-rest (1 step not graded)")
    oms.close()
    assert "The result is partial" in " ".join(process.stdout.read().split()) and process.wait(TIMEOUT_S) == code


def test_a_scenario_that_fails_is_saved_shown_and_run_again(certify, tmp_path):
    broken = f"{BROKEN} FindsNoCorrectionToBust"
    code, said = certify("--suite", "exploration", "--driver", broken)
    again = re.search(r"To repeat (\S+), add: (.*)", said)
    saved = (tmp_path / f"{again[1]}.case").read_text()
    assert code == 1 and "exchange bust trade 1" in saved and saved in (tmp_path / "report.html").read_text()
    code, said = certify(*again[2].split(), "--driver", broken)
    assert code == 1 and "which named the correction in message" in said
    assert certify(*again[2].split(), "--driver", REFERENCE)[0] == 0


def test_an_oms_that_logs_on_and_sends_nothing_fails(start, tmp_path):
    process = start("--timeout", "2")
    oms = Wire(ports(process, tmp_path)["fix_port"])
    oms.logon()
    assert "waiting for a Heartbeat (35=0)" in " ".join(process.stdout.read().split())
    oms.close()
    assert process.wait(TIMEOUT_S) == 1

"""A fork of the template does as a fresh `crossgate` does."""

import os
import signal
import subprocess

import pytest

from tests.processes import crossgate
from tests.processes.forked import Forked, can_fork
from tests.wire import frame

pytestmark = pytest.mark.skipif(not can_fork(), reason="every process is fresh here")


@pytest.mark.parametrize("arguments", [["decode"], ["decode", "none.log"]], ids=" ".join)
def test_input_output_and_status_are_the_same(arguments, tmp_path):
    options = {"cwd": tmp_path, "input": frame("FIX.4.4", "35=0|112=ping").decode()}
    fork, fresh = (crossgate(*arguments, **options, fresh=each) for each in (False, True))
    assert (fork.returncode, fork.stdout, fork.stderr) == (fresh.returncode, fresh.stdout, fresh.stderr)
    assert "ping" in fork.stdout or "none.log" in fork.stderr


@pytest.mark.parametrize(("ending", "status"), [("stop", 0), ("kill", -signal.SIGKILL)])
def test_a_fork_runs_until_a_signal_ends_it(serve, ending, status):
    served = serve()
    assert isinstance(served.process, Forked)
    with pytest.raises(subprocess.TimeoutExpired):
        served.process.wait(0.01)
    getattr(served, ending)()
    assert served.process.poll() == status


def test_a_variable_that_a_test_sets_reaches_the_process(serve, monkeypatch):
    serve()
    monkeypatch.setenv("CROSSGATE_START", "2027-01-06T15:00:00Z")
    assert serve().get("clock")["now"] == "2027-01-06T15:00:00Z"


def test_a_variable_that_python_reads_as_it_starts_takes_effect():
    assert "import time:" in crossgate("--version", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr

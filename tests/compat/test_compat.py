"""`make compat` cannot pass by testing the ordinary installation again."""

import os
import re
import subprocess
import sys

import pytest

from tests.compat.__main__ import OLDEST, windows
from tests.docs import ROOT
from tests.wire import CROSSGATE, TIMEOUT_S

ON_WINDOWS = os.environ | windows()[1]


@pytest.mark.parametrize("missing", ["import uvloop", "import fcntl", "from os import fork"])
def test_a_child_of_the_simulated_windows_lacks_what_windows_lacks(missing):
    parent = f"import subprocess, sys; sys.exit(subprocess.call([sys.executable, '-c', {missing!r}]))"
    done = subprocess.run([sys.executable, "-c", parent], env=ON_WINDOWS, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith(("ImportError", "ModuleNotFoundError"))


def test_a_data_directory_is_locked_on_the_simulated_windows(serve, tmp_path):
    serve("", "--data-dir", tmp_path / "data", env=ON_WINDOWS)
    with pytest.raises(RuntimeError, match="is in use by another crossgate"):
        serve("", "--data-dir", tmp_path / "data", env=ON_WINDOWS)


def test_a_snapshot_is_written_while_trading_on_the_simulated_windows(serve, tmp_path):
    served = serve("", "--data-dir", tmp_path / "data", env=ON_WINDOWS)
    load = [*CROSSGATE, "load", "--fix-port", str(served.fix_port), "--orders", "51000", "--timeout", str(TIMEOUT_S)]
    subprocess.run(load, env=ON_WINDOWS, check=True)
    served.kill()
    restarted = serve("", "--data-dir", tmp_path / "data", "--log-format", "json", env=ON_WINDOWS)
    assert 0 < int(re.search(r'"replayed": ?(\d+)', restarted.log)[1]) < 5000


@pytest.mark.parametrize(("name", "why"), [("old", f"newer than {OLDEST}"), ("absent", "is not a program")])
def test_it_fails_without_a_newer_python(tmp_path, name, why):
    (tmp_path / "old").write_text(f"#!/bin/sh\necho {OLDEST}.99\n")
    (tmp_path / "old").chmod(0o755)
    command, variables = [sys.executable, "-m", "tests.compat", "newest"], {"NEWEST_PYTHON": str(tmp_path / name)}
    done = subprocess.run(command, cwd=ROOT, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 1 and why in done.stderr

"""The examples in quickstart.md, testing.md and replay.md, and the sample OMS's suite."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from crossgate.testing import Exchange, Missing
from tests.docs import ROOT, blocks
from tests.test_pytest_plugin import run_pytest

PATIENT = "from crossgate.testing import Exchange\nExchange.timeout = 30\n"


def play(session, folder):
    """Runs each `$` line of a console example. In the output shown, ... stands for anything."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for command, shown in re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n)*)", session):
        options = {"cwd": folder, "env": os.environ | {"PATH": path, "no_proxy": "*"}, "text": True}
        result = subprocess.run(command, shell=True, capture_output=True, **options)
        pattern = ".*".join(map(re.escape, shown.strip().split("...")))
        assert re.fullmatch(pattern, result.stdout.strip(), re.S), result


def test_the_demo_of_the_quick_start(tmp_path):
    play(blocks("docs/quickstart.md", "console")[0], tmp_path)


@pytest.mark.integration  # for curl
def test_the_rest_of_the_quick_start(serve, tmp_path):
    program, verb, *flags = shlex.split(blocks("docs/quickstart.md", "sh")[0])
    assert (program, verb) == ("crossgate", "serve")
    served = serve("", *flags)
    exec(blocks("docs/quickstart.md", "python")[0].replace("9878", str(served.fix_port)), {})
    play(blocks("docs/quickstart.md", "console")[1].replace("9880", str(served.http_port)), tmp_path)


def test_the_testing_guide_and_the_sample_oms(tmp_path):
    shutil.copytree(ROOT / "examples/oms", tmp_path, dirs_exist_ok=True)
    (tmp_path / "conftest.py").write_text(PATIENT)
    for number, block in enumerate(blocks("docs/testing.md", "python")):
        (tmp_path / f"test_guide_{number}.py").write_text(block)
    count = sum(path.read_text().count("def test_") for path in tmp_path.glob("test_*.py"))
    assert f"= {count} passed in" in run_pytest(tmp_path, "-W", "error")


def test_the_miss_that_the_testing_guide_shows():
    with Exchange() as exchange:
        oms = exchange.client(timeout=30)
        oms.cross("SBH27", 100, "20.00", buyer="A", seller="B")
        exchange.advance(5)
        oms.rfq("SBK27")  # once this is answered, the fills have come
        with pytest.raises(Missing) as missing:
            oms.expect_fill(Side="sell", LastPx="19.99", timeout=0)
    assert str(missing.value).startswith(blocks("docs/testing.md", "text")[0])


def test_the_replay_guide(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(blocks("docs/replay.md", "python")[0], {})
    for session in blocks("docs/replay.md", "console"):
        play(session, tmp_path)

"""The benchmark runs and keeps its results. How fast anything is, is not tested."""

import re
import shlex
import subprocess
import sys
from contextlib import nullcontext

import pytest

from benchmarks import commits
from benchmarks.__main__ import ON_REQUEST, SECTIONS, run_section
from benchmarks.report import Row, table
from tests.docs import ROOT, blocks


def bench(*arguments):
    command = [sys.executable, "-m", "benchmarks", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)


def measures(done):
    assert done.returncode == 0, done.stderr
    return re.findall(r"^\| (.*?) \|", done.stdout, re.M)[2:]


def test_the_table_is_markdown():
    assert table([Row("a|b", "1", "2\n3", True), Row("c", "1", "0", False), Row("d", "", "5")]).splitlines()[2:] == [
        r"| a\|b | 1 | 2 3 | met |",
        "| c | 1 | 0 | **missed** |",
        "| d |  | 5 |  |",
    ]


@pytest.mark.parametrize(
    ("ending", "timeout_s", "problem"), [("1 / 0", 60, "ended with status 1"), ("time.sleep(60)", 3, "took over 3 s")]
)
def test_a_section_that_fails_keeps_its_rows_and_says_so(tmp_path, monkeypatch, ending, timeout_s, problem):
    source = "import time\nfrom benchmarks.report import Row\ndef measure(scale):\n yield Row('a', '', str(scale))"
    (tmp_path / "broken.py").write_text(f"{source}\n {ending}")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    rows = [Row("a", "", "0.5"), Row("Section `broken`", "runs to its end", problem, False)]
    assert run_section("broken", 0.5, timeout_s, []) == (rows, False)


def test_a_time_is_judged_by_its_ratio_to_the_releases(monkeypatch):
    monkeypatch.setattr(commits, "source_of", lambda _: nullcontext({"RELEASE": "yes"}))
    seconds = iter([1, 4, 8, 3, 2, 5])  # this checkout's and the release's, first in turn
    times = commits.Times(3, lambda _: {"it": next(seconds)})
    assert times.row("it", "It", 0.4)[2:] == ("2.00 s against 5.00 s: 0.40 (0.25 to 0.40)", True)
    assert times.row("it", "It", 0.39).met is False


def test_a_clone_without_the_release_gives_a_time_and_says_so(monkeypatch):
    monkeypatch.setattr(commits, "RELEASE", "0000000")
    row = commits.Times(1, lambda _: {"it": 0.002}).row("it", "It", 0.5)
    assert row[2:] == ("2.0 ms; no ratio, since this clone lacks the commit 0000000", None)


def test_an_unknown_section_is_refused_with_the_choices():
    done = bench("thruput")
    assert done.returncode == 2
    assert "no section thruput; there are throughput" in done.stderr


def test_every_section_exists_and_is_in_the_manual():
    manual = (ROOT / "docs/benchmark.md").read_text()
    for name in SECTIONS + ON_REQUEST:
        assert f"| `{name}`" in manual


@pytest.mark.integration
def test_the_manuals_commands_run():
    """Each is run small. Plain `make bench` is the sections of the tests here and beside their own code."""
    for line in blocks("docs/benchmark.md", "sh")[0].splitlines()[1:]:
        make, target, arguments = shlex.split(line, comments=True)
        assert (make, target) == ("make", "bench")
        assert measures(bench(*arguments.removeprefix("ARGS=").split(), "--scale", "0.01"))


@pytest.mark.integration
@pytest.mark.parametrize(
    ("section", "rows"),
    [
        ("features", 10),
        ("punctuality", 2),
        ("broadcast", 1),
        ("memory", 2),
        ("startup", 3),
        ("costs", 20),
        ("audit", 3),
        ("harness", 5),
        ("recovery", 4),
    ],
)
def test_a_section_gives_its_rows(section, rows):
    assert len(measures(bench(section, "--scale", "0.01"))) == rows

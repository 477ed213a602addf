"""Runs the sections, each in a process of its own, and prints one table."""

import argparse
import contextlib
import json
import math
import os
import platform
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .report import Row, table

SECTIONS = ("throughput", "features", "punctuality", "broadcast", "depth", "implied", "memory", "startup")
SECTIONS += ("costs", "recovery", "harness", "certification", "console", "audit")
ON_REQUEST = ("finished", "crashes", "profile", "earlier")
AGAINST = "BENCHMARK_AGAINST"  # the variable that gives a section `--against`
ROOT = Path(__file__).resolve().parent.parent
# QuickFIX listens on every interface, so a section gets a network that has loopback alone.
_ISOLATORS = (["unshare", "--net"], ["unshare", "--net", "--map-root-user"])


def _isolator() -> list[str]:
    for command in _ISOLATORS:
        with contextlib.suppress(FileNotFoundError):
            if not subprocess.run([*command, "true"], capture_output=True).returncode:
                return command
    return []


def run_section(module: str, scale: float, timeout_s: float, isolator: list[str]) -> tuple[list[Row], bool]:
    """Its rows, and whether it ran to its end. One that fails keeps the rows that it had."""
    with tempfile.TemporaryDirectory() as folder:
        rows_file = Path(folder, "rows")
        rows_file.touch()
        arguments = [module, str(scale), str(rows_file), *(["isolated"] if isolator else [])]
        command = [*isolator, sys.executable, "-m", "benchmarks.section", *arguments]
        process = subprocess.Popen(command, cwd=ROOT, stdout=sys.stderr, start_new_session=True)
        try:
            problem = f"ended with status {process.returncode}" if process.wait(timeout_s) else ""
        except subprocess.TimeoutExpired:
            problem = f"took over {timeout_s:g} s"
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)  # and whatever it started
            process.wait()
        rows = [Row(*json.loads(line)) for line in rows_file.read_text().splitlines()]
    failure = [Row(f"Section `{module.rpartition('.')[2]}`", "runs to its end", problem, False)] if problem else []
    return rows + failure, not problem


def _machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    cpu = next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), platform.machine())
    memory_gb = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    python = f"{platform.python_implementation()} {platform.python_version()}"
    return f"{len(os.sched_getaffinity(0))} cores of {cpu}, {memory_gb:.0f} GB, {platform.system()}, {python}"


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description="Measures crossgate against its targets.")
    choices = f"{', '.join(SECTIONS)}; and only by name, {', '.join(ON_REQUEST)}"
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=choices)
    parser.add_argument("--scale", type=float, default=1, help="below 1 for a quick look; targets are for 1")
    parser.add_argument("--timeout", type=float, default=1200, metavar="SECONDS", help="for each section")
    parser.add_argument("--against", default="HEAD", metavar="COMMIT", help="for the section `earlier`")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in SECTIONS + ON_REQUEST]:
        parser.error(f"there is no section {unknown[0]}; there are {choices}")
    if not (0 < arguments.scale < math.inf and 0 < arguments.timeout < math.inf):
        parser.error("--scale and --timeout must be above zero")
    if sys.platform != "linux":
        parser.error("the benchmark reads /proc, so it needs Linux; `crossgate load` runs anywhere")
    return arguments


def main() -> int:
    """A missed target is a result. Only a section that could not finish makes the run fail."""
    arguments, isolator = _arguments(), _isolator()
    os.environ[AGAINST] = arguments.against
    if not isolator:
        print("No network namespace is to be had, so the peer will listen on every interface.", file=sys.stderr)
    rows: list[Row] = []
    failed = False
    try:
        for name in arguments.sections or SECTIONS:
            started = time.monotonic()
            found, finished = run_section(f"benchmarks.{name}", arguments.scale, arguments.timeout, isolator)
            print(f"{name} took {time.monotonic() - started:.0f} s", file=sys.stderr)
            rows += found
            failed |= not finished
    except KeyboardInterrupt:
        failed = True
    scale = "" if arguments.scale == 1 else f" At scale {arguments.scale:g}; the targets are for 1."
    print(f"\n{_machine()}.{scale}\n\n{table(rows)}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

"""A whole unattended certification of the reference OMS, from launch to exit, on each FIX version."""

import json
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from crossgate.fix.dictionary.versions import BEGIN_STRINGS

from .report import Row

_OMS = Path(__file__).resolve().parent.parent / "examples" / "reference_oms"
_TARGET_S = 20


def _row(version: str, selection: list[str]) -> Row:
    driver = shlex.join([sys.executable, str(_OMS), "--fix-version", version])
    command = [sys.executable, "-m", "crossgate", "certify", "--fix-port", "0", "--http-port", "0", "--driver", driver]
    with tempfile.TemporaryDirectory() as folder:
        started = time.monotonic()
        subprocess.run([*command, *selection, "--report-dir", folder], stdout=subprocess.DEVNULL, check=False)
        taken_s = time.monotonic() - started
        cases = json.loads(Path(folder, "report.json").read_text())["cases"]
    passed = sum(case["outcome"] == "passed" for case in cases)
    return Row(
        f"Certifying the reference OMS on {version}",
        f"every case, under {_TARGET_S} s",
        f"{passed} of {len(cases)} cases and scenarios in {taken_s:.1f} s",
        passed == len(cases) and taken_s < _TARGET_S,
    )


def measure(scale: float) -> Iterator[Row]:
    for version in BEGIN_STRINGS:
        yield _row(version, [] if scale >= 1 else ["--case", "cross-clean"])

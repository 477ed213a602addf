"""Runs the source of an earlier commit beside this checkout's. The machine's speed drifts, so only a ratio lasts."""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from .__main__ import ROOT
from .report import Row

RELEASE = "a779697"
Environment = dict[str, str]
_WHERE = "import crossgate, crossgate_engine; print(crossgate.__file__, crossgate_engine.__file__, sep='\\n')"


@contextmanager
def source_of(commit: str) -> Iterator[Environment | None]:
    """The environment in which Python runs it; None if this clone lacks it."""
    archive = shutil.which("git") and subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if not archive or archive.returncode:
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
        yield _environment(Path(folder))


def _environment(root: Path) -> Environment:
    folders = [str(root / "gateway"), str(root / "engine")]
    for each in folders:
        compileall.compile_dir(each, quiet=1)  # as installing does
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(folders)}
    found = subprocess.check_output([sys.executable, "-c", _WHERE], env=environment, text=True).splitlines()
    if not all(Path(each).is_relative_to(root) for each in found):
        raise RuntimeError(f"Python takes {found}, and not the source in {root}")
    return environment


class Times:
    """Named times in seconds, of this checkout and of the release, which take turns."""

    def __init__(self, rounds: int, run: Callable[[Environment], dict[str, float]]) -> None:
        self._ours, self._theirs = defaultdict[str, list[float]](list), defaultdict[str, list[float]](list)
        with source_of(RELEASE) as release:
            sides = [(self._ours, _environment(ROOT)), *([(self._theirs, release)] if release else [])]
            for number in range(rounds):
                for times, environment in reversed(sides) if number % 2 else sides:
                    for name, seconds in run(environment).items():
                        times[name].append(seconds)

    def row(self, name: str, what: str, most: float | None = None) -> Row:
        """`most` is the target: a share of the release's time."""
        ours, target = median(self._ours[name]), f"at most {most:g} of {RELEASE}'s time" if most else ""
        if not self._theirs:
            return Row(what, target, f"{_text(ours)}; no ratio, since this clone lacks the commit {RELEASE}")
        theirs = median(self._theirs[name])
        ratios = [one / other for one, other in zip(self._ours[name], self._theirs[name], strict=True)]
        result = f"{_text(ours)} against {_text(theirs)}: {ours / theirs:.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        return Row(what, target, result, ours / theirs <= most if most else None)


def _text(seconds: float) -> str:
    return f"{seconds * 1000:.1f} ms" if seconds < 0.1 else f"{seconds:.2f} s"

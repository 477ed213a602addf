"""python -m tests.compat newest|lowest|windows [pytest's arguments]"""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from tests.docs import ROOT

WORK = ROOT / "build/compat"
UV = [sys.executable, "-m", "uv", "--quiet"]
# Where Python keeps no bytecode of its own, each process that a test starts would compile it all.
PIP_INSTALL = [*UV, "pip", "install", *["--compile-bytecode"] * sys.dont_write_bytecode]
OLDEST = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["requires-python"].removeprefix(">=")


def run(*command, **variables):
    if status := subprocess.run(command, cwd=ROOT, env=os.environ | variables).returncode:
        sys.exit(f"compat: exit status {status} from {' '.join(map(str, command))}")


def version_of(python):
    script = "import platform; print(platform.python_version())"
    return subprocess.check_output([python, "-c", script], text=True).strip()


def release(version):
    return [int(number) for number in version.split(".")[:2]]


def install(name, python):
    """Makes a fresh environment with the pinned packages, and returns its interpreter."""
    run(*UV, "venv", "--clear", "--python", python, WORK / name)
    python = WORK / name / "bin/python"
    run(*PIP_INSTALL, "--python", python, "--constraint", "constraints.txt", "--editable", ".[test]")
    return python


def fetch_newest_python():
    print("compat: fetching the newest Python. To use one that you have, set NEWEST_PYTHON.", flush=True)
    folder = WORK / "python"
    shutil.rmtree(folder, ignore_errors=True)
    if shutil.which("micromamba"):
        run("micromamba", "create", "--quiet", "--yes", "--prefix", folder, "--channel", "conda-forge", "python")
        return folder / "bin/python"
    run(*UV, "python", "install", "--no-bin", "--install-dir", folder)
    return next(folder.glob("*/bin/python"))


def newest():
    python = os.environ.get("NEWEST_PYTHON") or fetch_newest_python()
    if not shutil.which(python):
        sys.exit(f"compat: {python} is not a program. Set NEWEST_PYTHON to a Python.")
    if release(version := version_of(python)) <= release(OLDEST):
        sys.exit(f"compat: {python} is Python {version}. Set NEWEST_PYTHON to one that is newer than {OLDEST}.")
    return install("newest", shutil.which(python)), {}


def lowest():
    python = install("lowest", sys.executable if release(version_of(sys.executable)) == release(OLDEST) else OLDEST)
    pins = WORK / "lowest/requirements.txt"
    run(*UV, "pip", "compile", "--python", python, "--resolution", "lowest-direct", "-o", pins, "pyproject.toml")
    run(*PIP_INSTALL, "--python", python, "--requirement", pins)
    print("compat:", *(line for line in pins.read_text().splitlines() if line[:1].isalpha()))
    return python, {}


def windows():
    return sys.executable, {"PYTHONPATH": str(Path(__file__).with_name("windows"))}


if __name__ == "__main__":
    legs = {leg.__name__: leg for leg in (newest, lowest, windows)}
    if len(sys.argv) < 2 or sys.argv[1] not in legs:
        sys.exit(__doc__)
    python, variables = legs[sys.argv[1]]()
    print(f"compat: {sys.argv[1]}, on Python {version_of(python)}", flush=True)
    run(python, "-m", "pytest", "-n", "auto", *sys.argv[2:], **variables)

"""The examples and tables in the manual, for the tests that run and check them."""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def blocks(path, language):
    """The fenced blocks of one language in a document, given from the repository's root."""
    found = re.findall(rf"^```{language}\n(.*?)^```$", (ROOT / path).read_text(), re.M | re.S)
    assert found, f"{path} has no {language} example"
    return found


def rows(page, heading, table=0):
    """The cells of a table under a heading of a page in docs/, with no backticks."""
    text = re.split(rf"(?m)^#+ `?{re.escape(heading)}`?$", (ROOT / "docs" / page).read_text())[1]
    lines = re.findall(r"(?m)(?:^\|.*\n)+", text)[table].splitlines()[2:]
    return [[cell.strip().replace("`", "") for cell in line.split("|")[1:-1]] for line in lines]


def shell_environment():
    """Finds this installation's `crossgate` and `python`, and gives each exchange free ports."""
    own = {name: value for name, value in os.environ.items() if not name.startswith("CROSSGATE_")}
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return own | {"PATH": path, "no_proxy": "*", "CROSSGATE_FIX_PORT": "0", "CROSSGATE_HTTP_PORT": "0"}


def run_commands(session, folder):
    """Runs each `$` line of a console example, and yields its result with the output shown.

    A command must exit with 0, unless the example goes on to `$ echo $?` and shows its status.
    """
    steps = re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)(?:\$ echo \$\?\n(\d+)\n)?", session)
    assert steps, f"there is no command in {session!r}"
    for command, shown, status in steps:
        shell = ["bash", "-o", "pipefail", "-c", command]
        result = subprocess.run(shell, cwd=folder, env=shell_environment(), capture_output=True, text=True)
        assert result.returncode == int(status or 0), f"the exit status should be {status or 0}: {result}"
        yield result, shown


def play(session, folder, served=None):
    """Holds a console example to its exit statuses and its output, in which ... stands for anything."""
    session = session.replace("9880", str(served.http_port)) if served else session
    for result, shown in run_commands(session, folder):
        pattern = ".*".join(map(re.escape, shown.strip().split("...")))
        assert re.fullmatch(pattern, result.stdout.strip(), re.S), result

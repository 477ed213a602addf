"""--help and --version."""

import importlib.metadata
import locale
import os
import pkgutil
import re
import tomllib

from crossgate import __version__
from crossgate.cli import commands
from tests.docs import ROOT
from tests.processes import crossgate


def printed(*words):
    plain = os.environ | {"COLUMNS": "300", "TERM": "dumb"}
    if locale.getencoding() != "UTF-8":
        plain["PYTHONUTF8"] = "1"
    done = crossgate(*words, input=b"", env=plain)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode().replace(os.linesep, "\n")


def help_pages(*command):
    """The help of a command, and of every command that it lists."""
    page = printed(*command, "--help")
    yield command, page
    for name in re.findall(r"(?m)^│ (\w+)", page.partition("─ Commands ")[2]):
        yield from help_pages(*command, name)


def test_no_switch_is_shown_with_a_value():
    pages = dict(help_pages())
    assert pages.keys() > {("config", "check"), *((each.name,) for each in pkgutil.iter_modules(commands.__path__))}
    for command, page in pages.items():
        assert re.search(r"--help +Show this message", page), command
        assert not re.search(r"(?i)\bbool(ean)?\b", page), command
    assert re.search(r"--liquidity +Keep the books", pages["serve",])
    assert re.search(r"--fix-port +PORT +The FIX port", pages["serve",])


def test_the_version_has_one_source():
    assert "version" not in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert importlib.metadata.version("crossgate") == __version__
    assert printed("--version") == f"crossgate {__version__}\n"

"""Each import rule fires. `make check` shows that the source keeps them."""

import configparser
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.docs import ROOT
from tests.source import copy_of_source

# A rule, a module that may be new, and a line that breaks the rule there.
BREACHES = [
    ("gateway-layers", "crossgate/certify/link.py", "import crossgate.control.errors"),
    ("gateway-layers", "crossgate/load/plan.py", "import crossgate.config"),
    ("gateway-layers", "crossgate/in_no_layer.py", ""),
    ("engine-layers", "crossgate_engine/conduct/window.py", "from ..state import records"),
    ("engine-layers", "crossgate_engine/events.py", "from .state import levels"),
    ("engine-layers", "crossgate_engine/in_no_layer.py", ""),
    ("no-circles", "crossgate/server/gateway.py", "if TYPE_CHECKING:\n    from .faults import Faults"),
    ("no-circles", "crossgate_engine/book/stops.py", "def later():\n    from . import matching"),
    ("engine-is-pure", "crossgate_engine/reference/ticks.py", "import pydantic"),
    ("engine-is-pure", "crossgate_engine/engine.py", "import time"),
    ("engine-is-pure", "crossgate_engine/refusals.py", "import crossgate"),
    ("engine-is-closed", "crossgate/control/views.py", "from crossgate_engine.state.records import Order"),
    ("engine-is-closed", "crossgate/translate/status.py", "from crossgate_engine.day import schedule"),
    ("fix-knows-no-exchange", "crossgate/fix/gap.py", "import crossgate_engine.refusals"),
    ("no-sockets", "crossgate/translate/rfqs.py", "import socket"),
    ("no-sockets", "crossgate/server/gateway.py", "import asyncio"),
    ("no-clocks", "crossgate/fix/liveness.py", "import time"),
]


def rules():
    config = configparser.ConfigParser()
    config.read(ROOT / ".importlinter")
    return {name.rpartition(":")[2] for name in config.sections() if name.count(":") == 2}


def test_every_rule_has_a_breach():
    assert {rule for rule, _, _ in BREACHES} == rules()


@pytest.mark.integration
@pytest.mark.parametrize(("rule", "module", "line"), BREACHES)
def test_a_rule_fires(rule, module, line, tmp_path):
    environment = copy_of_source(tmp_path)
    shutil.copy(ROOT / ".importlinter", tmp_path)
    with (tmp_path / ("engine" if module.startswith("crossgate_engine") else "gateway") / module).open("a") as file:
        file.write(f"\n{line}\n")
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache", "--contract", rule]
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert result.returncode == 1 and "0 kept, 1 broken" in result.stdout, result.stdout + result.stderr
    assert Path(module).stem in result.stdout.partition("Broken contracts")[2]


def test_no_module_reaches_past_the_engines_queries():
    """An attribute needs no import, so the rules cannot see this."""
    assert [path.name for path in (ROOT / "gateway").rglob("*.py") if re.search(r"engine\._", path.read_text())] == []

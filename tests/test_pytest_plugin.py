"""The plugin as a user's project meets it: pytest in another process, with the plugin found by its entry point."""

import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from tests.wire import CROSSGATE

CONFTEST = """
import pytest
from crossgate.testing import Exchange

Exchange.timeout = 30

@pytest.fixture
def crossgate_config():
    return "exchange.toml"

@pytest.fixture(scope="session")
def shared():
    with Exchange(rules={"conduct": "flag"}) as exchange:
        yield exchange
"""
SUITE = """
import pytest

pytestmark = pytest.mark.crossgate(rules={"tas_spread_legs": "differential"})

def violate(client):
    client.cross("SBH27", 100, "20.00", buyer="A", seller="B")
    client.order("buy", "SBH27", 1, "20.01", Account="A")

@pytest.mark.parametrize("again", range(3))
def test_passes_clean(crossgate_exchange, crossgate_client, again):
    assert crossgate_client.order("buy", "SBH27", 1, 20).OrderID == "1"
    assert crossgate_exchange.now.isoformat() == "2027-01-04T15:00:00+00:00"
    crossgate_exchange.advance(60)

@pytest.mark.asyncio
async def test_passes_on_a_loop(crossgate_exchange, crossgate_client):
    async with crossgate_exchange.async_client("OTHER") as other:
        await other.order("buy", "SBH27", 1, 20)
        crossgate_client.order("sell", "SBH27", 1, 20)
        await other.expect_fill()

@pytest.mark.crossgate(market={"start": "2027-02-01T15:00:00Z"}, rules={"ifus": "2013"})
def test_passes_marked(crossgate_exchange):
    info = crossgate_exchange.info()
    assert (info.now.month, info.conduct, "2013" in info.rulebooks["IFUS"]) == (2, "flag", True)

def test_passes_expected(crossgate_exchange, crossgate_client):
    violate(crossgate_client)
    crossgate_exchange.expect_violation("WINDOW_IMPROVEMENT")

@pytest.mark.crossgate(allow_violations=["WINDOW_IMPROVEMENT"])
def test_passes_allowed(crossgate_client):
    violate(crossgate_client)

@pytest.mark.crossgate(allow_violations=["WASH_TRADE"])
def test_fails_violation(crossgate_client):
    violate(crossgate_client)

def test_fails_violation_before_a_reset(crossgate_exchange, crossgate_client):
    violate(crossgate_client)
    crossgate_exchange.reset()

def test_fails_violation_in_its_own_fixture(shared):
    violate(shared.client())

def test_passes_after_that(shared):
    pass

def test_fails_miss(crossgate_client):
    violate(crossgate_client)
    crossgate_client.expect("QuoteRequest", Symbol="SBK27", timeout=0)

@pytest.mark.crossgate(rules={"ifuss": "2013"})
def test_errs(crossgate_exchange):
    pass
"""


def run_pytest(folder, *flags):
    command = [sys.executable, "-m", "pytest", "-p", "no:hypothesispytest", "-p", "no:schemathesis", *flags]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout


@pytest.mark.parametrize("flags", [[], ["-n", "2"]], ids=["plain", "xdist"])
def test_a_suite_passes_and_fails_as_it_should_and_a_failure_explains_itself(tmp_path, flags):
    for name, text in {"conftest.py": CONFTEST, "test_it.py": SUITE, "exchange.toml": 'rules.conduct = "flag"'}.items():
        (tmp_path / name).write_text(text)
    output = run_pytest(tmp_path, "-rN", "--strict-markers", "--junit-xml=results.xml", *flags)
    cases = list(ElementTree.parse(tmp_path / "results.xml").iter("testcase"))
    assert len(cases) == 13
    for case in cases:
        expected = {"passes": [], "fails": ["failure"], "errs": ["error"]}[case.get("name").split("_")[1]]
        assert [each.tag for each in case] == expected, output
    assert output.count("did not expect:\n  WINDOW_IMPROVEMENT: At 2027-01-04") == 3
    assert "rules.ifuss: is not a known key" in output
    assert "15:00:00.000 OMS <- QuoteRequest MsgSeqNum=4 QuoteReqID=RFQ1 NoRelatedSym=[Symbol=SBH27" in output
    assert "_client.py" not in output
    recordings = re.findall(r"(?m)^crossgate replay (.*)", output)
    assert len(recordings) == 4
    assert subprocess.check_output([*CROSSGATE, "replay", recordings[-1]], text=True).startswith("No difference")


def test_a_run_that_does_not_use_it_imports_nothing_more(tmp_path):
    (tmp_path / "test_it.py").write_text(
        "import sys\n"
        "def test_it():\n"
        "    heavy = [name for name in sys.modules if name.startswith(('crossgate', 'fastapi', 'simplefix'))]\n"
        "    assert sorted(heavy) == ['crossgate', 'crossgate._pytest_plugin']\n"
    )
    assert "1 passed" in run_pytest(tmp_path)

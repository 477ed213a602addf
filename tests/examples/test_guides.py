"""The examples in the README and the guides, and the sample OMS's suite."""

import shlex
import shutil
import subprocess

import pytest

from crossgate.testing import Exchange, Missing
from tests.docs import ROOT, blocks, play
from tests.test_pytest_plugin import run_pytest

PATIENT = "from crossgate.testing import Exchange\nExchange.timeout = 30\n"


@pytest.mark.parametrize("page", ["README.md", "docs/quickstart.md", "docs/fix-versions.md"])
def test_the_first_commands_of_a_page(page, tmp_path):
    play(blocks(page, "console")[0], tmp_path)


@pytest.mark.parametrize(
    ("page", "first"), [("README.md", 1), *((f"docs/{name}.md", 0) for name in ("logs", "learn", "audit", "extract"))]
)
def test_the_commands_on_the_sample_log(page, first, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for session in blocks(page, "console")[first:]:
        play(session, tmp_path)


def test_the_readme_names_real_targets():
    for line in blocks("README.md", "sh")[0].splitlines():
        assert subprocess.run([*shlex.split(line, comments=True), "--dry-run"], cwd=ROOT).returncode == 0


@pytest.mark.integration  # for curl
def test_the_rest_of_the_quick_start(serve, tmp_path):
    program, verb, *flags = shlex.split(blocks("docs/quickstart.md", "sh")[0])
    assert (program, verb) == ("crossgate", "serve")
    served = serve("", *flags)
    exec(blocks("docs/quickstart.md", "python")[0].replace("9878", str(served.fix_port)), {})
    play(blocks("docs/quickstart.md", "console")[1], tmp_path, served)


def test_the_testing_guide_and_the_sample_oms(tmp_path):
    shutil.copytree(ROOT / "examples/oms", tmp_path, dirs_exist_ok=True)
    (tmp_path / "conftest.py").write_text(PATIENT)
    pages = ["README.md", "docs/testing.md", "docs/client.md", "docs/test-recipes.md", "docs/failover.md"]
    for number, block in enumerate(block for page in pages for block in blocks(page, "python")):
        (tmp_path / f"test_guide_{number}.py").write_text(block)
    count = sum(path.read_text().count("def test_") for path in tmp_path.glob("test_*.py"))
    assert f"= {count} passed in" in run_pytest(
        tmp_path, "-W", "error", "-o", "asyncio_default_fixture_loop_scope=function"
    )


def test_the_miss_that_the_testing_guide_shows():
    with Exchange() as exchange:
        oms = exchange.client(timeout=30)
        oms.cross("SBH27", 100, "20.00", buyer="A", seller="B")
        exchange.advance(5)
        oms.rfq("SBK27")  # once this is answered, the fills have come
        with pytest.raises(Missing) as missing:
            oms.expect_fill(Side="sell", LastPx="19.99", timeout=0)
    assert str(missing.value).startswith(blocks("docs/client.md", "text")[0])


def test_the_replay_guide(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(blocks("docs/replay.md", "python")[0], {})
    for session in blocks("docs/replay.md", "console"):
        play(session, tmp_path)


@pytest.mark.parametrize(("page", "count"), [("docs/fix.md", 6), ("docs/fix-crosses.md", 4)], ids=["cross", "block"])
def test_the_examples_on_the_wire(served, page, count):
    oms, answers = served.connect(), []
    for line in blocks(page, "text")[0].splitlines():
        mark, _, message = line.partition(" ")
        if mark == ">":
            oms.send(*message.removeprefix("35=").split("|", 1))
        elif mark == "<":
            answers.append("|".join(f"{t}={v}" for t, v in oms.read().pairs if t not in (8, 9, 49, 56, 34, 52, 10)))
            assert answers[-1] == message
        else:
            served.post("clock/advance", seconds=int(message.split()[0]))
    assert len(answers) == count and oms.sync() == []


@pytest.mark.integration  # for curl
@pytest.mark.parametrize("page", ["docs/api.md", "docs/faults.md", "docs/failover.md", "docs/counterparties.md"])
def test_the_calls_of_a_page(page, serve, tmp_path):
    served = serve("server.backup_fix_port = 0")
    first, *later = blocks(page, "console")
    play(first, tmp_path, served)
    served.client().cross("X", 100, "20.00")
    for session in later:
        play(session, tmp_path, served)


def test_the_faults_from_python():
    for example in blocks("docs/faults.md", "python"):
        exec(example, {})


def test_the_counterparties_of_the_manual():
    with Exchange(blocks("docs/counterparties.md", "toml")[0]) as exchange:
        exchange.order("sell", "SBH27", 5, "20.05", firm="OTHER")
        exchange.rfq("SBH27", 100)
        exchange.order("buy", "KCH27", 9, "150.00", firm="OTHER")
        exchange.advance(3)
        best = exchange.book("SBH27").offers[0]
        assert (best.quantity, str(best.price)) == (30, "20.04")
        assert [trade.quantity for trade in exchange.trades()] == [3, 3, 3]

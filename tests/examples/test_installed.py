"""crossgate as others install it: by the Dockerfile's steps from a wheel, and by the CI job's from a git URL."""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from crossgate.testing import Exchange, Refused
from tests.docs import ROOT, blocks
from tests.wire import TIMEOUT_S

pytestmark = pytest.mark.integration
SOURCE = ("pyproject.toml", "constraints.txt", "README.md", "LICENSE", "config", "engine", "gateway")
NOT_PASSED_ON = ("PYTHON", "PYTEST", "CROSSGATE", "MAKE")
# A user's own modules, with the names of this repository's top-level directories.
SHADOWED = """
import config, engine, gateway

def test_a_cross(crossgate_exchange, crossgate_client):
    crossgate_client.cross("SBH27", 100, "20.00", buyer="A", seller="B")
    crossgate_exchange.advance(5)
    crossgate_client.expect_fill(LastQty=100, timeout=30)
    assert config.MINE and engine.MINE and gateway.MINE
"""


def shell(command, folder, env):
    result = subprocess.run(["bash", "-ec", command], cwd=folder, env=env, capture_output=True, text=True)
    assert result.returncode == 0, result
    return result.stdout


def environment(bin_folder):
    kept = {key: value for key, value in os.environ.items() if not key.startswith(NOT_PASSED_ON)}
    return kept | {"PATH": f"{bin_folder}{os.pathsep}{kept['PATH']}"}


def copy(source, target):
    if source.is_dir():
        shutil.copytree(source, target, ignore=shutil.ignore_patterns("__pycache__"))
    else:
        shutil.copy(source, target)


def build_image(root):
    """Carries out the build stage under `root`, and returns the instructions of the last."""
    text = re.sub(r"(?<= )/(?=opt|src|data)", f"{root}/", (ROOT / "docker/Dockerfile").read_text())
    text = text.replace("PATH=/opt", f"PATH={root}/opt")
    build, final = ([line.split(" ", 1) for line in s.splitlines()[1:] if line] for s in text.split("FROM ")[1:])
    for word, rest in build:
        if word == "WORKDIR":
            (folder := Path(rest)).mkdir()
        elif word == "COPY":
            *sources, target = rest.split()
            for source in sources:
                copy(ROOT / source, folder / target)
        else:
            assert word == "RUN"
            shell(rest, folder, environment(Path(sys.executable).parent))
    shutil.rmtree(folder)
    return final


@contextmanager
def container(image, folder, arguments, variables):
    """The image's entry point and environment, but on loopback and free ports."""
    said, env = dict(image), environment("")
    env |= dict(os.path.expandvars(rest).split("=", 1) for word, rest in image if word == "ENV")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    env |= variables | {"CROSSGATE_HOST": "127.0.0.1", "CROSSGATE_FIX_PORT": "0", "CROSSGATE_HTTP_PORT": str(port)}

    def is_healthy():
        check = json.loads(said["HEALTHCHECK"].partition("CMD ")[2])
        return subprocess.run(check, env=env, capture_output=True).returncode == 0

    assert not is_healthy()
    command = json.loads(said["ENTRYPOINT"]) + (arguments or json.loads(said["CMD"]))
    with subprocess.Popen(command, cwd=folder, env=env) as process:
        try:
            deadline = time.monotonic() + TIMEOUT_S
            while not is_healthy():
                assert process.poll() is None
                assert time.monotonic() < deadline
            with pytest.raises(Refused, match="TOKEN_REQUIRED"):
                Exchange.attach(f"http://127.0.0.1:{port}")
            with Exchange.attach(f"http://127.0.0.1:{port}", token=variables["CROSSGATE_TOKEN"]) as exchange:
                exchange.timeout = TIMEOUT_S
                yield exchange
        finally:
            process.terminate()
    assert process.returncode == 0


def test_the_image_s_wheel_serves_and_its_plugin_lives_beside_a_project_s_own_modules(tmp_path):
    image, env = build_image(tmp_path), environment(tmp_path / "opt/crossgate/bin")
    assert dict(image)["USER"] == "10001:10001"
    assert "Trades: 100 at" in shell("crossgate demo", tmp_path, env)

    run = shlex.split(blocks("docs/docker.md", "sh")[0].splitlines()[1])
    variables = dict([run[run.index("-e") + 1].split("=")])
    with container(image, tmp_path, run[run.index("crossgate") + 1 :], variables) as exchange:
        assert exchange.client().order("buy", "SBH27", 1, 20).TransactTime.year == 2027

    compose = (ROOT / "docker/compose.yaml").read_text().replace(" /data/", f" {tmp_path}/data/")
    variables = dict(re.findall(r"(?m)^ +(CROSSGATE_\w+): (.*)", compose)) | variables
    for orders in (1, 2):  # the volume outlives the container
        with container(image, tmp_path, [], variables) as exchange:
            exchange.order("buy", exchange.instruments("SB")[1].symbol, 1, 20, time_in_force="gtc")
            assert len(exchange.orders()) == orders

    (project := tmp_path / "project").mkdir()
    (project / "gateway").mkdir()
    for name in ("config.py", "engine.py", "gateway/__init__.py"):
        (project / name).write_text("MINE = True")
    (project / "test_mine.py").write_text(SHADOWED)
    shell(f"{sys.executable} -m pip --python {tmp_path}/opt/crossgate/bin/python install -q pytest", project, env)
    assert "1 passed" in shell("python -m pytest", project, env)
    assert not list((tmp_path / "opt").glob("**/crossgate/testing/__pycache__/*-pytest-*"))


def test_the_ci_job_installs_from_a_git_url_and_runs_the_python_and_java_examples(tmp_path):
    (repository := tmp_path / "repository").mkdir()
    for name in SOURCE:
        copy(ROOT / name, repository / name)
    env = environment(tmp_path / "venv/bin") | {"SOURCE": f"git+{repository.as_uri()}"}
    commit = "git -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false commit -qm source"
    shell(f"git init -q; git add .; {commit}; {sys.executable} -m venv ../venv", repository, env)
    copy(ROOT / "examples/oms", project := tmp_path / "project")
    copy(ROOT / "examples/java/BreakUpACross.java", project)
    (project / "Makefile").write_text("test:\n\t@java BreakUpACross.java\n\t@crossgate load --orders 1 >/dev/null\n")

    steps = re.findall(r"(?m)^ +run: (.*)", (ROOT / "examples/ci/github-actions.yml").read_text())
    _, python, java = (shell(step, project, env) for step in steps)
    assert re.search(r"= \d+ passed in", python)
    assert java == "MAKER sold 30 at 19.99\nBROKER sold 70 at 20.00\n"
    assert shell("crossgate replay crossgate-run/run.jsonl", project, env).startswith("No difference: ")
    assert "Trades: 100 at" in shell("crossgate demo", project, env)

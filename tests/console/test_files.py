"""How the console's files are served, and the manual's example."""

import http.client
import json
import os
import re
import subprocess

import pytest

from tests.docs import ROOT, blocks

FOLDER = ROOT / "gateway/crossgate/control/console"


def fetch(served, path):
    connection = http.client.HTTPConnection("127.0.0.1", served.http_port)
    connection.request("GET", path)
    answer = connection.getresponse()
    body = answer.read()
    connection.close()
    return answer.status, answer.headers, body


def test_the_page_may_run_only_its_own_files_and_cannot_be_framed(served):
    status, headers, body = fetch(served, "/")
    assert (status, body) == (200, (FOLDER / "index.html").read_bytes())
    policy = dict(rule.split(" ", 1) for rule in headers["Content-Security-Policy"].split("; "))
    assert [policy[name] for name in ("default-src", "script-src", "frame-ancestors")] == ["'none'", "'self'", "'none'"]


def test_every_script_is_served_as_one_and_imports_only_its_neighbours(served):
    scripts = list(FOLDER.rglob("*.js"))
    assert scripts
    for script in scripts:
        status, headers, body = fetch(served, f"/console/{script.relative_to(FOLDER)}")
        assert (status, headers.get_content_type()) == (200, "text/javascript")
        for imported in re.findall(r'^import .* from "(.*)";$', body.decode(), re.M):
            assert (script.parent / imported).resolve() in scripts


@pytest.mark.parametrize("name", ["../app.py", "%2E%2E/app.py", "views", "missing.js"])
def test_nothing_else_is_served(served, name):
    assert fetch(served, f"/console/{name}")[0] == 404


def test_the_manuals_example_gives_the_answer_that_it_shows(served):
    script = blocks("docs/console.md", "sh")[0].replace("9880", str(served.http_port))
    direct = os.environ | {"no_proxy": "*"}
    done = subprocess.run(["sh", "-ec", script], capture_output=True, check=True, text=True, env=direct)
    story, shown = json.loads(done.stdout), json.loads(blocks("docs/console.md", "json")[0])
    assert shown.pop("steps")[0] in story["steps"]
    assert shown.items() <= story.items()

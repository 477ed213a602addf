"""The OMS on jspurefix, by the commands of its README."""

import shutil

import pytest

from tests.docs import ROOT, blocks, play

pytestmark = pytest.mark.integration
LEFT_BY_A_USER = shutil.ignore_patterns("node_modules", "package-lock.json", "certification", "crossgate-run")


def test_its_test_and_its_certification_pass_and_the_engine_alone_fails_where_the_readme_says(tmp_path):
    shutil.copytree(ROOT / "examples/node", tmp_path, ignore=LEFT_BY_A_USER, dirs_exist_ok=True)
    for session in blocks("examples/node/README.md", "console"):
        play(session, tmp_path)

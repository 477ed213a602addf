"""A copy of the source for a test to change."""

import os
import shutil

from tests.docs import ROOT


def copy_of_source(folder):
    """Returns the environment in which a new process imports the copy."""
    for top in ("engine", "gateway", "config"):
        shutil.copytree(ROOT / top, folder / top, ignore=shutil.ignore_patterns("__pycache__"))
    paths = [str(folder / "engine"), str(folder / "gateway"), os.environ.get("PYTHONPATH")]
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}

"""The examples in the manual, for the tests that run them."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def blocks(path, language):
    """The fenced blocks of one language in a document, given from the repository's root."""
    found = re.findall(rf"^```{language}\n(.*?)^```$", (ROOT / path).read_text(), re.M | re.S)
    assert found, f"{path} has no {language} example"
    return found

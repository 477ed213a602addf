"""The runner of the manual's console examples fails when an example is untrue."""

import pytest

from tests.docs import play


@pytest.mark.parametrize(
    ("session", "why"),
    [
        ("$ echo hello; exit 1\nhello\n", "should be 0"),
        ("$ false | cat\n", "should be 0"),
        ("$ true\n$ echo $?\n1\n", "should be 1"),
        ("$ exit 2\n$ echo $?\n1\n", "should be 1"),
        ("$ exit 1\n$ echo $?\n1\n$ exit 1\n", "should be 0"),
        ("$ echo hello\n...\n\n$ exit 1\n", "should be 0"),
        ("$ echo hello; exit 1\ngoodbye\n$ echo $?\n1\n", "stdout='hello"),
        ("crossgate demo\n", "no command"),
    ],
)
def test_an_untrue_example_fails(session, why, tmp_path):
    with pytest.raises(AssertionError, match=why):
        play(session, tmp_path)


def test_an_example_goes_on_after_a_failure_that_it_shows(tmp_path):
    play("$ echo no; exit 3\nno\n$ echo $?\n3\n$ touch reached\n", tmp_path)
    assert (tmp_path / "reached").exists()

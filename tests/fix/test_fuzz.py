from random import Random

from tests.fix import fuzz


def test_seeded_scripts_break_nothing():
    random = Random(1)
    answers = {answer[35] for _ in range(60) for answer in fuzz.run(random.randbytes(200))}
    assert answers >= {"0", "2", "3", "4", "5", "8", "9", "R", "W"}

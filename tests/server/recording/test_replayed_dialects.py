"""A recording keeps each session's dialect and version."""

import json
import shutil
from pathlib import Path

import pytest

from crossgate.server.recording.replay import replay
from tests.server.recording.test_replay import run
from tests.server.recovery import house

SAMPLE = Path(__file__).parent / "format-2.jsonl"


def test_format_2_replays():
    result = run(SAMPLE)
    assert (result.returncode, result.stdout) == (0, "No difference: 11 inputs gave the same 14 results.\n")


def test_the_recorded_dialect_is_the_one_that_is_replayed():
    header, *rows = SAMPLE.read_text().splitlines(keepends=True)
    changed = json.loads(header)
    changed["config"]["dialects"]["house"]["echo"].remove(7001)
    difference = replay([json.dumps(changed), *rows]).difference
    assert ["|7001=desk 4|" in each["fix"] for each in (difference.recorded, difference.replayed)] == [True, False]


def test_a_recording_replays_with_the_dialects_files_deleted(serve, tmp_path):
    dialect = house.copy_dialect(tmp_path)
    served = serve(house.config(dialect), "--record", path := tmp_path / "run.jsonl")
    house.trade_monday(served)
    house.trade_tuesday(served)
    served.stop()
    shutil.rmtree(dialect.parent)
    assert run(path).stdout == run(SAMPLE).stdout
    assert tmp_path.name not in path.read_text()


@pytest.mark.parametrize("application", "78")
def test_the_application_version_is_replayed(serve, tmp_path, application):
    served = serve("", "--record", path := tmp_path / "run.jsonl")
    five = house.on_fixt(served, application)
    five.order("F", 1, 9, "19.80", header=f"1128={application}")
    five.logout()
    house.sell(served, 1, "19.80")
    house.on_fixt(served, "9", five.seq).order("G", 1, 1, "19.00")
    served.stop()
    rows = path.read_text().splitlines(keepends=True)
    versions = [line["version"] for line in map(json.loads, rows) if "logon" in line]
    assert versions == [{"7": "FIX.5.0", "8": "FIX.5.0SP1"}[application], "FIX.5.0SP2"]
    outcome = replay(rows)
    assert (outcome.difference, outcome.inputs, outcome.is_whole) == (None, 7, True)

"""The second promise: what users stored with the release opens whole."""

import numpy as np
import pytest

from tests.released import survey
from tests.released.survey import FILES, OFFERED


@pytest.mark.parametrize("name", OFFERED["files"])
def test_a_file_that_the_release_wrote_reads_as_it_did(name):
    facts, values = survey.contents(FILES / name)
    released = OFFERED["files"][name]
    if released["unit"] == "unknown":  # learning it would be no break
        facts["unit"] = "unknown"
    assert facts == released
    with np.load(FILES / "samples.npz") as stored:
        np.testing.assert_allclose(values, stored[name], rtol=1e-12, atol=1e-9)


@pytest.mark.parametrize("name", ["board.toml", "lsl.toml", "xdf.toml"])
def test_a_released_configuration_is_accepted(name):
    """With run.toml, which test_programs.py runs, these hold every released key."""
    assert str(FILES / name) in survey.streamclean("service", "--config", FILES / name)


def test_a_raw_recording_is_cleaned_again(tmp_path):
    survey.streamclean("clean", FILES / "recorded_raw.bdf", "-o", tmp_path / "again.bdf")
    facts, values = survey.contents(tmp_path / "again.bdf")
    assert facts["channels"] == OFFERED["files"]["recorded_raw.bdf"]["channels"]
    assert len(values) == len(survey.contents(FILES / "recorded_raw.bdf")[1])


def test_new_tables_keep_the_released_columns_so_that_one_script_reads_both(tmp_path):
    cleaned, events = tmp_path / "cleaned.csv", tmp_path / "events.tsv"
    survey.streamclean("clean", FILES / "gap.csv", "-o", cleaned, "--events", events)
    today, released = (path.read_text().splitlines() for path in (events, FILES / events.name))
    assert today[0] == released[0]
    assert [row for row in today if "gap" in row] == [row for row in released if "gap" in row]
    assert {row.split("\t")[2] for row in today[1:]} == {"blink", "gap"}
    today, released = (survey.contents(path) for path in (cleaned, FILES / cleaned.name))
    assert today[0]["channels"] == released[0]["channels"]
    np.testing.assert_array_equal(today[1][:, 0], released[1][:, 0])

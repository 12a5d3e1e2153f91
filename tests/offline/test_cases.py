"""Files as devices and other programs leave them. tests/files/cases/expected.toml has the right outcome for each."""

import tomllib
from pathlib import Path

import pytest

from streamclean import read

FOLDER = Path(__file__).parents[1] / "files" / "cases"
CASES = tomllib.loads((FOLDER / "expected.toml").read_text())


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "output" not in case])
def test_read(name):
    expected = dict(CASES[name])
    recording = read(FOLDER / name, **expected.pop("given", {}))
    for part, label in zip(expected.pop("channels", recording.channels), recording.channels, strict=True):
        assert part in label
    found = {
        "rate": recording.rate,
        "unit": recording.unit,
        "shape": list(recording.samples.shape),
        "last_s": pytest.approx(recording.times[-1], abs=0.002),
        "onsets": pytest.approx([note.onset for note in recording.annotations], abs=0.006),
    }
    assert {key: found[key] for key in expected} == expected


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "output" in case])
def test_clean(clean_command, name):
    case = CASES[name]
    result = clean_command(FOLDER / name, "-o", case["output"], code=2 if case.get("refused") else 0)
    said = (result.out + result.err).replace(name, "")
    assert [word for word in case.get("says", []) if word not in said] == []
    assert Path(case["output"]).exists() != case.get("refused", False)

"""Whatever has happened to a file, it is cleaned or refused with a message."""

import random
import re
from collections import Counter

import numpy as np
import pytest

from streamclean import InputError
from streamclean.offline.job import JobSettings, clean_file
from streamclean.offline.plan import Job
from streamclean.pipeline import Options
from tests.recordings import UV_PER_COUNT, brainflow, eeg, gui, sd_card, table, xdf

SAMPLES = eeg(0.2)
HEADSET = ("Headset", "EEG", 250, [("Fp1", "EEG", "uV")] * 8, np.arange(50) / 250, SAMPLES)
WHOLE = {
    "table": "\n".join(table(SAMPLES[:, :2])).encode(),
    "gui": "\n".join(gui(SAMPLES, 6)).encode(),
    "brainflow": "\n".join(brainflow(SAMPLES, 250, 24)).encode(),
    "sd card": "\n".join(sd_card(np.rint(SAMPLES / UV_PER_COUNT).astype(int))).encode(),
    "xdf": xdf(HEADSET, ("Cues", "Markers", 0, [("", "", "")], [0.1], ["left"])),
}
DEBRIS = [b"nan", b"-inf", b"1e308", b"99999999999999", b"", b",", b"\n", b'"', b"\0", b"\xff", b"0", b" ", b"%", b":"]


def damaged(data, rng):
    at, debris = rng.randrange(rng.choice([300, len(data)])), rng.choice(DEBRIS)
    return rng.choice(
        [
            data[:at],
            data[:at] + debris + data[at + len(debris) :],
            data[:at] + re.sub(rb"(?<=[,\s])[-\d.]+", lambda _: debris, data[at:], count=rng.choice([1, 0])),
        ]
    )


@pytest.mark.parametrize("kind", WHOLE)
def test_damage_raises_nothing_but_input_errors(tmp_path, kind):
    rng, outcomes = random.Random(0), Counter()
    for extension in ["csv", "edf"] * 30:
        (tmp_path / "in").write_bytes(damaged(WHOLE[kind], rng))
        try:
            job = Job(tmp_path / "in", tmp_path / f"out.{extension}", None, None)
            clean_file(job, JobSettings(Options(), force=True), lambda message: None)
            outcomes["cleaned"] += 1
        except InputError:
            outcomes["refused"] += 1
    assert outcomes.keys() == {"cleaned", "refused"}

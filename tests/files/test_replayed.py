"""A file's other channels, from the disk to an LSL consumer."""

import numpy as np
from numpy.testing import assert_array_equal

from tests.background import STREAMCLEAN, background, unique_name
from tests.recordings import eeg, save, table


def test_a_trigger_keeps_its_value_and_its_sample(tmp_path):
    rows = np.arange(15_000)
    values = np.column_stack([eeg(60, channels=1), rows % 200 == 0, rows])
    path, name = save(tmp_path, table(values, ["Fp1", "Trigger", "Packet"])), unique_name()
    with background(*STREAMCLEAN, "run", "--file", path, "--name", name, "--publish", "aux") as service:
        inlet = service.inlet(f"{name}-aux")
        assert (inlet.info().get_channel_labels(), inlet.info().get_channel_types()[0]) == (
            ["Trigger", "Packet"],
            "stim",
        )
        got, _ = service.pull(inlet, 250)
    assert_array_equal(got, values[int(got[0, 1]) :][: len(got), 1:])

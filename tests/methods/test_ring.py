import numpy as np
import pytest

from streamclean.methods.ring import Ring

SIGNAL = np.arange(200.0).reshape(-1, 2)


@pytest.mark.parametrize("chunk", [1, 3, 10])
def test_it_holds_the_newest_samples_however_they_came(chunk):
    ring = Ring(10, 2)
    for start in range(0, len(SIGNAL), chunk):
        ring.append(SIGNAL[start : start + chunk])
        oldest = max(0, ring.count - 10)
        np.testing.assert_array_equal(ring.read(oldest, ring.count), SIGNAL[oldest : start + chunk])


def test_writing_across_the_seam_does_not_change_what_was_read():
    ring = Ring(10, 2)
    ring.append(SIGNAL[:7])
    ring.append(SIGNAL[7:14])
    before = ring.read(8, 12)
    ring.write(8, -before)
    np.testing.assert_array_equal(before, SIGNAL[8:12])
    np.testing.assert_array_equal(ring.read(7, 13), SIGNAL[7:13] * np.c_[[1, -1, -1, -1, -1, 1]])


@pytest.mark.parametrize(("start", "stop"), [(3, 5), (13, 15), (9, 8)])
def test_samples_that_are_not_held_are_refused(start, stop):
    ring = Ring(10, 2)
    ring.append(SIGNAL[:7])
    ring.append(SIGNAL[7:14])
    with pytest.raises(IndexError):
        ring.read(start, stop)

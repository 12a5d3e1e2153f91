"""The blink times are model-labelled, from plots."""

import numpy as np
import pytest

from streamclean import clean, read
from tests.methods.adaptive.signals import distance_s

SINGLES_S = [1.34, 4.36, 5.92, 9.95, 12.86, 14.97, 19.98, 22.10, 25.03, 30.15, 35.05]
PAIRS_S = [39.99, 45.03, 49.73, 54.92, 60.05, 64.89]


def cleaned(samples, rate):
    output = clean(samples, rate)
    return output.samples, np.array([blink.peak / rate for blink in output.blinks])


def swing(samples, rate, start_s, stop_s):
    """From lowest to highest, without mains, and without the drift, which bends while electrodes settle."""
    smooth = np.convolve(samples[round(start_s * rate) : round(stop_s * rate)], np.hanning(rate // 12), "valid")
    rows = np.arange(len(smooth))
    return np.ptp(smooth - np.polynomial.Polynomial.fit(rows, smooth, 2)(rows))


def test_single_and_double_blinks_on_a_cyton(data_dir):
    raw = read(data_dir / "files/cyton-doubles-gui-v5.txt").samples
    samples, found_s = cleaned(raw, 250)
    assert found_s[:11] == pytest.approx(SINGLES_S, abs=0.1)
    assert found_s[11::2] == pytest.approx(PAIRS_S, abs=0.1)
    assert found_s[12::2] == pytest.approx(np.add(PAIRS_S, 0.26), abs=0.1)
    for time_s in SINGLES_S + PAIRS_S:
        span_s = (time_s - 0.3, time_s + 0.7)
        assert swing(samples[:, 0], 250, *span_s) < 0.4 * swing(raw[:, 0], 250, *span_s)


def test_bursts_but_neither_jaw_clenches_nor_a_step(data_dir):
    raw = read(data_dir / "files/cyton-gui-v6.txt").samples[: 20 * 250]
    samples, found_s = cleaned(raw, 250)
    assert found_s == pytest.approx([4.29, *np.linspace(4.95, 6.23, 7), 13.88, *np.linspace(15.42, 16.46, 6)], abs=0.08)
    for span_s in [(4.7, 6.7), (15.2, 16.9)]:
        assert swing(samples[:, 0], 250, *span_s) < 0.5 * swing(raw[:, 0], 250, *span_s)
    clenched = distance_s(len(raw), [9, 12]) < 0.5
    np.testing.assert_array_equal(samples[clenched], raw[clenched])


@pytest.mark.parametrize(
    ("name", "rate", "times_s"),
    [("mindwave-three-blinks.dat", 512, [6.93, 9.74, 11.43]), ("muse-lsl.csv", 256, [6.5, 13.1, 25.2])],
)
def test_two_lobed_blinks_get_one_marker_and_lose_both_lobes(data_dir, name, rate, times_s):
    path = data_dir / "files" / name
    raw = read(path).samples if name.startswith("muse") else np.loadtxt(path)[:, 2:3]
    samples, found_s = cleaned(raw, rate)
    for time_s in times_s:
        assert found_s[np.abs(found_s - time_s) < 0.8] == pytest.approx([time_s], abs=0.1)
        span_s = (time_s - 0.3, time_s + 0.6)
        assert swing(samples[:, 0], rate, *span_s) < 0.25 * swing(raw[:, 0], rate, *span_s)

import numpy as np
import pytest
from scipy.signal import welch

from streamclean.service.bands import BandPowers
from streamclean.simulate import simulate
from streamclean.sinks.sink import BANDS_HZ
from streamclean.stream import Flag

RATE = 256
EEG = simulate(10, RATE, 3).samples
STAMPS = 100 + np.arange(len(EEG)) / RATE


def powers(samples=EEG, flags=None, stamps=None, rate=RATE, chunk=5):
    flags = np.zeros(samples.shape, np.uint8) if flags is None else flags
    stamps = 100 + np.arange(len(samples)) / rate if stamps is None else stamps
    bands, pieces = BandPowers(rate), (slice(start, start + chunk) for start in range(0, len(samples), chunk))
    return [power for rows in pieces for power in bands.update(samples[rows], flags[rows], stamps[rows])]


def by_scipy(samples, rate=RATE):
    hz, density = welch(samples, rate, nperseg=rate, noverlap=rate - rate // 4, detrend="linear", axis=0)
    return np.array([density[(low <= hz) & (hz < high)].sum(axis=0) for low, high in BANDS_HZ.values()])


@pytest.mark.parametrize("rate", [100, 256, 2000])
@pytest.mark.parametrize("chunk", [3, 1000])
def test_it_is_welchs_estimate_of_the_last_two_seconds_on_any_offset(rate, chunk):
    samples = simulate(6, rate, 3).samples
    found = powers(samples, rate=rate, chunk=chunk)
    assert [power.usable[0] for power in found] == pytest.approx([0.2, 0.4, 0.6, 0.8, *[1] * 17])
    for power in found:
        stop = round((power.stamp - 100) * rate) + 1
        np.testing.assert_allclose(power.power, by_scipy(samples[max(0, stop - 2 * rate) : stop], rate), rtol=1e-8)


@pytest.mark.parametrize("rate", [125, 250, 250.33])
def test_a_sine_has_its_power_in_its_band_four_times_a_second_at_any_rate(rate):
    sine = 10 * np.sin(2 * np.pi * 10.3 * np.arange(round(61 * rate))[:, None] / rate)
    found = powers(sine, rate=rate)
    assert (len(found) - 1) / (found[-1].stamp - found[0].stamp) == pytest.approx(4, rel=1e-4)
    np.testing.assert_allclose(found[-1].power.ravel(), [0, 0, 50, 0, 0], atol=0.1)


@pytest.mark.parametrize("flag", [flag for flag in Flag if flag is not Flag.CORRECTED])
def test_a_stretch_with_a_warning_is_left_out_of_its_own_channel_only(flag):
    samples, flags = EEG.copy(), np.full(EEG.shape, Flag.CORRECTED, np.uint8)
    samples[-RATE // 2 :, 0] += 5000 * np.random.default_rng(0).standard_normal(RATE // 2)
    flags[-RATE // 2 :, 0] = flag
    last = powers(samples, flags)[-1]
    assert last.usable == pytest.approx([0.6, 1, 1])
    np.testing.assert_allclose(last.power[:, 0], by_scipy(EEG[-2 * RATE : -RATE // 2])[:, 0], rtol=1e-8)
    np.testing.assert_allclose(last.power[:, 1:], by_scipy(EEG[-2 * RATE :])[:, 1:], rtol=1e-8)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_with_nothing_usable_the_power_is_nan_and_it_recovers(value):
    samples = EEG.copy()
    samples[RATE : 5 * RATE : 7, 0] = value
    found = powers(samples)
    assert found[14].usable.tolist() == [0, 1, 1]
    assert np.isnan(found[14].power).all(axis=0).tolist() == [True, False, False]
    np.testing.assert_allclose(found[-1].power, by_scipy(EEG[-2 * RATE :]), rtol=1e-8)


def test_no_power_is_taken_across_a_gap_or_from_before_it():
    stamps = STAMPS + 30 * (np.arange(len(EEG)) >= len(EEG) - RATE)
    found = powers(stamps=stamps)
    assert [power.usable[0] for power in found[-5:]] == [1, 0, 0, 0, 0.2]
    np.testing.assert_allclose(found[-1].power, by_scipy(EEG[-RATE:]), rtol=1e-8)

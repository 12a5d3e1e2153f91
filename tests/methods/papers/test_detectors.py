"""What sets each detector apart. That of VME-DWT is in test_vme_dwt.py."""

import numpy as np
import pytest

from streamclean import clean
from streamclean.methods.papers.bhattacharyya import distances

RATE = 128
TIME_S = np.arange(40 * RATE) / RATE


def noise(channels):
    return np.random.default_rng(0).normal(0, 5, (len(TIME_S), channels))


def bumps(size_uv, *peaks_s):
    return sum(size_uv * np.exp(-0.5 * ((TIME_S[:, None] - peak_s) / 0.08) ** 2) for peak_s in peaks_s)


def found_s(detector, samples, **options):
    return [blink.peak / RATE for blink in clean(samples, RATE, method=f"{detector}+dwt-skew", **options).blinks]


def near(*times_s):
    return pytest.approx(times_s, abs=0.06)


def test_energy_judges_a_peak_against_the_last_ten_seconds():
    samples = 5 * np.sin(2 * np.pi * 3 * TIME_S[:, None]) + bumps(50, 5.08, 16.08, 32.08) + bumps(500, 12.08)
    assert found_s("energy", samples, polarity="positive") == near(5.08, 12.08, 32.08)


@pytest.mark.parametrize("size_uv", [100, -100])
def test_energy_finds_either_sign_by_itself(size_uv):
    assert found_s("energy", 5 * np.sin(2 * np.pi * 3 * TIME_S[:, None]) + bumps(size_uv, 5, 9)) == near(5, 9)


def test_correlation_ignores_what_only_one_prefrontal_channel_shows():
    assert found_s("correlation", noise(2) + bumps(150, 4, 8, 12) * [1, 0]) == []


def test_correlation_learns_a_template_that_then_finds_blinks_on_one_channel_alone():
    one_sided = bumps(30, 2, 20, 30) * [1, 0]
    assert found_s("correlation", noise(2) + bumps(150, 6, 10) + one_sided) == near(6, 10, 20, 30)


def test_correlation_with_a_template_passes_over_another_shape():
    burst = bumps(150, 20) * np.sin(2 * np.pi * 20 * TIME_S[:, None])
    assert found_s("correlation", noise(2) + bumps(150, 6, 10, 30) + burst) == near(6, 10, 30)


def test_bhattacharyya_distance_on_known_spectra():
    spectra = np.array([[0.5, 0.5], [0.9, 0.1]])
    apart = -np.log(np.sqrt(0.45) + np.sqrt(0.05))
    np.testing.assert_allclose(distances(spectra, spectra), [[0, apart], [apart, 0]], atol=1e-12)


def test_bhattacharyya_goes_by_the_spectrums_shape_and_not_by_size():
    second = noise(1)[:RATE]
    steady = np.tile(second, (40, 1)) + 0.3 * noise(1)
    swell = np.interp(TIME_S, [24, 30], [1, 20])[:, None]
    found = np.array(found_s("bhattacharyya", steady * swell + bumps(100, 20)))
    assert abs(found - 20).min() < 0.06
    assert not (found > 31).any()

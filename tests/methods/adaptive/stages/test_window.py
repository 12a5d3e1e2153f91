import numpy as np
import pytest

from streamclean.kernels.vme import BLINK_ALPHA_PER_HZ2, BLINK_CENTRE_HZ, cosine_basis, extract_mode
from streamclean.methods.adaptive.mix import MIX
from streamclean.methods.adaptive.ticks import TICK_HZ
from streamclean.methods.adaptive.window import (
    BANDS,
    CENTRES_HZ,
    HOP_TICKS,
    LEVELS,
    LOOK_AHEADS,
    TAPS,
    WINDOW,
    WINDOW_TICKS,
    design_filters,
    lift,
    slide,
)
from tests.methods.adaptive.stages.state import blank, unpacked

MODE, RISE = LEVELS + 1, LEVELS + 2


def heard(slopes, look_ahead=LOOK_AHEADS[-1], scale=1):
    """The window after the slopes, and its bands after each."""
    window, mix, filters = map(unpacked, (blank(WINDOW), blank(MIX), design_filters(look_ahead)[0]))
    mix.scale, bands = scale, np.empty((len(slopes), BANDS))
    for tick, slope in enumerate(slopes):
        slide(window, filters, slope, mix, False)
        bands[tick] = window.bands[tick % HOP_TICKS]
    return window, bands


def wave(hz, ticks):
    return np.sin(2 * np.pi * hz * np.arange(ticks) / TICK_HZ)


def noise(ticks):
    return np.random.default_rng(0).standard_normal(ticks)


@pytest.mark.parametrize("levels", [1, 2, LEVELS])
def test_the_lifting_bands_add_up_to_the_signal(levels):
    parts = lift(noise(100), levels)
    assert len(parts) == levels + 1
    np.testing.assert_allclose(sum(parts), noise(100), atol=1e-12)


@pytest.mark.parametrize(("hz", "band"), [(28, 0), (11, 1), (6, 2), (1, 3)])
def test_each_lifting_band_holds_its_octave(hz, band):
    assert np.argmax([part[20:-20].std() for part in lift(wave(hz, 200), 3)]) == band


@pytest.mark.parametrize("look_ahead", LOOK_AHEADS)
def test_the_streamed_bands_add_up_to_the_signal_a_look_ahead_back(look_ahead):
    _, bands = heard(noise(60), look_ahead)
    np.testing.assert_allclose(bands[look_ahead:, :MODE].sum(axis=1), noise(60)[:-look_ahead], atol=1e-12)


def test_given_room_to_look_ahead_the_streamed_bands_are_those_of_the_whole_signal():
    slopes, late = np.pad(noise(40), (10, 30)), LOOK_AHEADS[-1]
    _, bands = heard(slopes)
    np.testing.assert_allclose(bands[late:, :MODE].T, np.array(lift(slopes, LEVELS))[:, :-late], atol=1e-12)


def test_the_recent_rise_is_a_mean_of_the_slopes_up_to_a_look_ahead_back():
    rise = heard(np.r_[np.zeros(5), np.ones(60)])[1][:, RISE]
    assert not rise[: 5 + LOOK_AHEADS[-1]].any()
    assert np.all(np.diff(rise) >= -1e-12)
    assert rise[-1] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("hz", [2.5, 4])
def test_the_centre_and_the_mode_are_those_of_vme_on_the_whole_window(hz):
    ticks, late = 2 * WINDOW_TICKS, TAPS // 2  # room for the mode's whole response
    slopes = wave(hz, ticks) + 0.3 * noise(ticks) + wave(15, ticks)
    window, bands = heard(slopes, late)
    mode, basis = np.empty(WINDOW_TICKS), cosine_basis(WINDOW_TICKS, TICK_HZ)
    centre_hz = extract_mode.py_func(slopes[-WINDOW_TICKS:], *basis, BLINK_CENTRE_HZ, BLINK_ALPHA_PER_HZ2, mode)
    assert window.centre_hz == pytest.approx(centre_hz, abs=0.1)
    np.testing.assert_allclose(bands[-100:, MODE], mode[-100 - late : -late], atol=0.03)


@pytest.mark.parametrize("slopes", [np.zeros(100), np.ones(100), wave(8, 100)], ids=["silence", "ramp", "alpha"])
def test_the_centre_stays_among_those_that_have_a_filter(slopes):
    assert CENTRES_HZ[0] <= heard(slopes)[0].centre_hz <= CENTRES_HZ[-1]


def test_the_features_are_relative_to_the_eeg_in_the_mix():
    np.testing.assert_allclose(heard(3 * noise(40), scale=3)[0].features, heard(noise(40))[0].features, atol=1e-5)


def test_a_huge_signal_gives_modest_features():
    assert 1 < abs(heard(1e4 * noise(40))[0].features).max() < 10

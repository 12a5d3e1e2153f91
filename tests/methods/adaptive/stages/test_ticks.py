import numpy as np
import pytest
from scipy import signal

from streamclean.methods.adaptive.step import STREAM
from streamclean.methods.adaptive.ticks import CHANNEL, MAX_TAPS, TICK_HZ, mains_filter, take_sample, take_tick
from tests.methods.adaptive.stages.state import blank

RATE = 250


def steps_of(values):
    channel, stream, taps = blank(CHANNEL), blank(STREAM), mains_filter(RATE)
    stream.rate, stream.tap_count, stream.taps[: len(taps)] = RATE, len(taps), taps
    channel.still_samples = RATE
    return np.array([take_sample(channel, value, stream) for value in values])


def eeg_rises(seconds):
    return np.diff(np.random.default_rng(0).standard_normal(seconds * TICK_HZ + 1))


def follow(rises, channel=None):
    """The channel's state after each tick."""
    channel, states = blank(CHANNEL) if channel is None else channel, np.zeros(len(rises), CHANNEL)
    for tick, rise in enumerate(rises):
        take_tick(channel, rise, RATE)
        states[tick] = channel
    return states


@pytest.mark.parametrize("rate", [100, 110, 125, 128, 200, 250, 256, 333.3, 512, 1000, 2000])
def test_the_mains_filter_stops_both_mains_and_passes_a_blink_undistorted(rate):
    taps = mains_filter(rate)
    at_0, at_5, at_50, at_60 = abs(signal.freqz(taps, worN=[0, 5, 50, 60], fs=rate)[1])
    assert (at_0, at_50, at_60) == pytest.approx((1, 0, 0), abs=1e-9)
    assert at_5 > 0.95
    np.testing.assert_allclose(taps, taps[::-1])
    assert len(taps) < MAX_TAPS


def test_steps_are_the_filtered_differences_and_the_offset_makes_none():
    values = 50_000 + np.random.default_rng(0).standard_normal(200)
    expected = signal.lfilter(mains_filter(RATE), 1, np.diff(values, prepend=values[0]))
    np.testing.assert_allclose(steps_of(values), expected, atol=1e-9)


@pytest.mark.parametrize("missing", [np.nan, np.inf, -1e200, 0])
def test_a_missing_sample_counts_as_a_repeat_of_the_last(missing):
    values = 50_000 + np.random.default_rng(0).standard_normal(100)
    gapped, repeated = values.copy(), values.copy()
    gapped[50], repeated[50] = missing, values[49]
    np.testing.assert_array_equal(steps_of(gapped), steps_of(repeated))


def test_the_jump_off_a_rail_makes_no_step():
    values = np.r_[np.full(RATE, 187_500), np.random.default_rng(0).standard_normal(50)]
    assert 0 < abs(steps_of(values)).max() < 5


@pytest.mark.parametrize("unit", [1e-9, -1, 1e6])
def test_slopes_do_not_depend_on_the_unit(unit):
    plain, scaled = follow(eeg_rises(4)), follow(unit * eeg_rises(4))
    assert plain["live"][TICK_HZ // 2 :].all()
    np.testing.assert_allclose(np.sign(unit) * scaled["slope"], plain["slope"], atol=1e-9)


def test_a_steady_drift_leaves_the_slopes():
    slopes = follow(eeg_rises(20) + 2)["slope"][-5 * TICK_HZ :]
    assert abs(slopes.mean()) < 0.05 * slopes.std()


def test_blinks_hardly_raise_the_scale():
    time_s = np.arange(12 * TICK_HZ + 1) / TICK_HZ
    blinks = np.diff(30 * np.exp(-(((time_s % 2 - 1.5) / 0.08) ** 2)))
    calm, blinking = follow(eeg_rises(12)), follow(eeg_rises(12) + blinks)
    assert blinking["scale"][-1] == pytest.approx(calm["scale"][-1], rel=0.25)


def test_a_run_of_marked_blinks_slows_the_scales_rise_but_cannot_stop_it():
    channel = blank(CHANNEL)
    calm = follow(eeg_rises(8), channel)["scale"][-1]
    channel.blinking = True
    scales = follow(10 * eeg_rises(40), channel)["scale"] / calm
    assert scales[7 * TICK_HZ] < 2.5
    assert scales[-1] > 5


def test_a_clocks_ramp_is_never_live():
    channel = blank(CHANNEL)
    channel.last = 1.7e9
    assert not follow(1 / TICK_HZ + 2e-7 * eeg_rises(8), channel)["live"].any()


@pytest.mark.parametrize("size", [1e3, 1e25])
def test_a_wild_burst_silences_the_channel_and_is_then_forgotten(size):
    rises = eeg_rises(20)
    calm = follow(rises)
    rises[5 * TICK_HZ : 8 * TICK_HZ] *= size
    struck = follow(rises)
    assert not struck["heard"][5 * TICK_HZ + 5 : 6 * TICK_HZ].any()
    assert struck["heard"][-5 * TICK_HZ :].all()
    assert struck["scale"][-1] == pytest.approx(calm["scale"][-1], rel=0.1)


def test_a_flat_channel_is_not_live_and_keeps_its_scale():
    channel = blank(CHANNEL)
    before = follow(eeg_rises(8), channel)[-1]
    channel.still_samples = RATE
    after = follow(np.zeros(10 * TICK_HZ), channel)[-1]
    assert (before.live, after.live, after.slope, after.scale) == (True, False, 0, before.scale)
    assert after.trust < before.trust

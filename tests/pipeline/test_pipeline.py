import numpy as np
import pytest

from streamclean import InputError
from streamclean.pipeline import Options, Pipeline
from streamclean.simulate import simulate
from streamclean.stream import Block, Layout

LAYOUT = Layout(250, ("Fp1",))
TIME_S = np.arange(2500)[:, None] / 250


def through(options, *blocks):
    pipeline = Pipeline(LAYOUT, options)
    return np.concatenate([step.cleaned for step in [*map(pipeline.process, blocks), pipeline.flush()]])


def test_a_short_loss_is_bridged_by_a_straight_line():
    cleaned = through(Options(), Block(np.zeros((2, 1))), Block(np.full((1, 1), 4.0), lost=3))
    assert cleaned[:, 0].tolist() == [0, 0, 1, 2, 3, 4]


@pytest.mark.parametrize("gap", [{"lost": 26}, {"restart": True}])
def test_nothing_is_bridged_or_taken_for_a_blink_across_a_long_gap(gap):
    samples = simulate(10, 250, 1, blinks_per_min=0).samples
    samples[1000:] -= 200
    np.testing.assert_array_equal(through(Options(), Block(samples[:1000]), Block(samples[1000:], **gap)), samples)


def test_filters_remove_mains_and_offset_without_ringing_and_whatever_the_chunks():
    wanted = 10 * np.sin(2 * np.pi * 10 * TIME_S)
    samples = 60_000 + wanted + 50 * np.sin(2 * np.pi * 50 * TIME_S)
    options = Options(notch_hz=50, band_hz=(1, 100))
    filtered = through(options, Block(samples))
    assert np.abs(filtered).max() < 70
    assert filtered[1000:].std() == pytest.approx(wanted.std(), rel=0.02)
    np.testing.assert_allclose(through(options, *map(Block, np.array_split(samples, 37))), filtered, atol=1e-6)


@pytest.mark.parametrize("row", [0, 700])
def test_a_filter_does_not_spread_a_missing_value(row):
    samples = np.sin(2 * np.pi * 10 * TIME_S)
    samples[row] = np.nan
    np.testing.assert_array_equal(np.isnan(through(Options(band_hz=(1, 40)), Block(samples))), np.isnan(samples))


@pytest.mark.parametrize("options", [Options(notch_hz=125), Options(band_hz=(40, 1)), Options(band_hz=(1, 200))])
def test_a_filter_that_does_not_fit_the_rate_is_refused(options):
    with pytest.raises(InputError, match="below 125 Hz"):
        Pipeline(LAYOUT, options)

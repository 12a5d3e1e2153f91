import numpy as np
import pytest

from streamclean.methods.adaptive.mix import LOADING, MIX, SPACE, measure, steer, survey
from tests.methods.adaptive.stages.state import blank, settled_channels

BLINK, SIDEWAYS = np.array([1, 0.9, 0.3, 0.1]), np.array([1, -0.8, 0.4, -0.3])
COUNT = len(BLINK)
COVARIANCE = 0.6 ** abs(np.subtract.outer(range(COUNT), range(COUNT)))


def space_with(event=0):
    """The usual EEG, and lately the covariance `event` on top."""
    space = blank(SPACE)
    space.usual[:COUNT, :COUNT], space.recent[:COUNT, :COUNT] = COVARIANCE, COVARIANCE + event
    return space


def steered(space, channels, pattern=BLINK, main=None):
    mix = blank(MIX)
    mix.known, mix.pattern[:COUNT] = True, pattern
    for _ in range(50):
        measure(mix, space, channels)
        steer(mix, space, channels, mix if main is None else main, main is not None)
    return mix


def best_weights(kept):
    covariance = (COVARIANCE + LOADING * np.eye(COUNT))[np.ix_(kept, kept)]
    weights = np.zeros(COUNT)
    weights[kept] = np.linalg.solve(covariance, BLINK[kept])
    return weights / (weights @ BLINK)


def surveyed(bands, channels, space=None):
    space = blank(SPACE) if space is None else space
    for row in bands:
        channels["band"], channels["loudness"] = row, row**2
        survey(space, channels)
    return space


def eeg(hops):
    return 0.5 * np.random.default_rng(0).multivariate_normal(np.zeros(COUNT), COVARIANCE, hops)


def test_the_weights_are_those_that_pass_the_blink_with_the_least_eeg():
    mix = steered(space_with(), settled_channels(COUNT))
    np.testing.assert_allclose(mix.weights[:COUNT], best_weights([0, 1, 2, 3]), atol=5e-3)


@pytest.mark.parametrize("field", ["heard", "watched"])
def test_a_channel_that_is_left_out_gets_no_weight_and_the_rest_make_up_for_it(field):
    channels = settled_channels(COUNT)
    channels[field][0] = False
    mix = steered(space_with(), channels)
    assert mix.weights[0] == 0
    np.testing.assert_allclose(mix.weights[:COUNT], best_weights([1, 2, 3]), atol=5e-3)


def test_a_channel_with_a_fault_of_its_own_loses_its_weight_at_once():
    mix = steered(space_with(np.diag([0, 400, 0, 0])), settled_channels(COUNT))
    assert abs(mix.weights[1]) < 0.1 * best_weights([0, 1, 2, 3])[1]
    assert mix.weights[:COUNT] @ BLINK == pytest.approx(1)


def test_a_blink_fits_the_pattern_and_a_sideways_glance_does_not():
    blink, glance = (steered(space_with(100 * np.outer(a, a)), settled_channels(COUNT)) for a in (BLINK, SIDEWAYS))
    assert blink.misfit < 0.05
    assert glance.misfit > 0.5


def test_the_sideways_mix_hears_glances_whole_and_no_blink():
    space, channels = space_with(), settled_channels(COUNT)
    side = steered(space, channels, SIDEWAYS, steered(space, channels))
    assert (side.weights[:COUNT] @ SIDEWAYS, side.weights[:COUNT] @ BLINK) == pytest.approx((1, 0))


def test_without_a_pattern_the_loudest_watched_channel_is_heard_alone():
    channels, mix = settled_channels(COUNT), blank(MIX)
    channels["watched"][3] = False
    space = surveyed([*eeg(20), *np.tile([1, 4, 12, 15], (3, 1))], channels)
    steer(mix, space, channels, mix, False)
    assert list(mix.weights[:COUNT]) == [0, 0, 1, 0]


def test_a_blink_enters_the_recent_covariance_and_not_the_usual_one():
    channels = settled_channels(COUNT)
    space = surveyed(eeg(500), channels)
    surveyed(np.tile(15 * BLINK, (10, 1)), channels, space)
    np.testing.assert_allclose(space.usual[:COUNT, :COUNT], COVARIANCE / 4, atol=0.06)
    np.testing.assert_allclose(space.recent[0, :COUNT] / space.recent[0, 0], BLINK, atol=0.01)

import numpy as np
import pytest

from streamclean.methods.adaptive import gains
from streamclean.methods.adaptive.gains import BLINKS, EYES, KNOBS, PARTS, integrate
from streamclean.methods.adaptive.network import NETWORK
from streamclean.methods.adaptive.window import BANDS, HOP_TICKS, WINDOW
from tests.methods.adaptive.stages.state import blank

FULLY = 1e9


def turned(gate, gain=0, nudge=0, leak=-FULLY):
    net, knobs = blank(NETWORK), np.zeros((2 * HOP_TICKS, KNOBS))
    knobs[:, :BANDS], knobs[:, gains.NUDGE], knobs[:, gains.LEAK], knobs[:, gains.GATE] = gain, nudge, leak, gate
    net.knobs[: knobs.size] = knobs.ravel()
    return net


def hop(parts, net, band=0.0, awake=True):
    window = blank(WINDOW)
    window.bands[:, 0] = band
    integrate(parts, net, window, 1.0, awake)
    return parts


def test_behind_a_shut_gate_the_blinks_part_is_exactly_zero():
    assert not hop(blank(PARTS), turned(-FULLY, gain=FULLY, nudge=FULLY), band=100).blinks.any()


@pytest.mark.parametrize(("knob", "gain"), [(-FULLY, gains.LOWEST_GAIN), (FULLY, gains.HIGHEST_GAIN)])
def test_a_bands_gain_is_bounded(knob, gain):
    assert hop(blank(PARTS), turned(FULLY, gain=knob), band=10).blinks[0] == pytest.approx(10 * gain)


@pytest.mark.parametrize(("ticks", "since_blink", "begins"), [(2000, 100, True), (2000, 1000, False), (40, 10, False)])
def test_a_doubtful_correction_begins_only_if_a_blink_was_marked_lately(ticks, since_blink, begins):
    parts = blank(PARTS)
    parts.opening_logit = gains.opening_logit(ticks, since_blink)
    assert hop(parts, turned(0.2), band=10).blinks.any() == begins


def test_without_a_signal_the_network_can_only_nudge():
    assert hop(blank(PARTS), turned(FULLY, gain=FULLY, nudge=FULLY)).blinks[0] == pytest.approx(gains.LARGEST_NUDGE)


def test_once_the_gate_shuts_the_part_fades_to_exactly_zero_within_two_seconds():
    parts = hop(blank(PARTS), turned(FULLY), band=20)
    values = np.concatenate([parts.blinks.copy()] + [hop(parts, turned(-FULLY)).blinks.copy() for _ in range(64)])[1:]
    assert values[-1] == 0
    assert np.all(np.diff(values) <= 0)
    assert -np.diff(values).min() < 0.5 * values[0]


def test_even_an_open_gate_leaks():
    parts = hop(blank(PARTS), turned(FULLY), band=20)
    before = parts.now.copy()
    assert np.all(hop(parts, turned(FULLY)).now < before)


def test_the_steps_add_up_to_the_parts():
    rng, parts, total = np.random.default_rng(0), blank(PARTS), np.zeros(2)
    for _ in range(20):
        for steps in hop(parts, turned(*rng.normal(1, 2, 4)), band=rng.normal(0, 5)).steps.T:
            total = gains.GAZE_KEEP * total + steps
    assert parts.now[EYES] != 0
    np.testing.assert_allclose(total, parts.now, atol=1e-9)


def test_a_listener_that_sleeps_adds_nothing():
    parts = hop(blank(PARTS), turned(FULLY), band=20)
    assert parts.now[BLINKS] > 0
    assert not hop(parts, turned(FULLY), band=20, awake=False).steps.any()

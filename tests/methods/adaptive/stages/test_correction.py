import numpy as np
import pytest
from scipy.signal import lfilter

from streamclean.methods.adaptive.correction import (
    CORRECTION,
    RING_TICKS,
    STEEPEST,
    SWING_KEEP,
    SWING_MARGIN,
    correct,
    interpolate,
    note_tick,
)
from streamclean.methods.adaptive.gains import EYES
from streamclean.methods.adaptive.step import LISTENER, STREAM
from streamclean.methods.adaptive.window import HOP_TICKS, LOOK_AHEADS
from tests.methods.adaptive.stages.state import blank, settled_channels

TICKS, LOOK_AHEAD = 100, LOOK_AHEADS[2]
BLINK = 30 * np.exp(-(((np.arange(TICKS) - 50) / 6) ** 2))
GLANCE = 15 * (1 + np.tanh(np.arange(TICKS) - 50.0))
NOTHING = np.zeros(TICKS)


def corrected(signal, blinks, glance=NOTHING, *, held=1.0, dead=(), with_gaze=False):
    """A channel's correction and flags by tick. The pattern gives it the whole mix; lately it `held` this much."""
    correction, stream, main, side = blank(CORRECTION), blank(STREAM), blank(LISTENER), blank(LISTENER)
    stream.look_ahead, stream.sign, stream.with_gaze = LOOK_AHEAD, 1, with_gaze
    main.mix.known, main.mix.pattern[0], main.mix.power, main.mix.shared[0] = True, 1, 100, 100 * held
    stream.space.recent[0, 0], channels = 100 * held**2 + 1, settled_channels(1)
    channel = channels[0]
    for tick, slope in enumerate(np.diff(signal, prepend=signal[0])):
        stream.ticks, channel.slope, channel.live = tick, slope, tick not in dead
        note_tick(correction, channel, stream)
        if tick % HOP_TICKS == 0 and tick > LOOK_AHEAD + HOP_TICKS:
            due = slice(tick - LOOK_AHEAD - HOP_TICKS + 1, tick - LOOK_AHEAD + 1)
            main.parts.blinks, main.parts.steps[EYES] = blinks[due], np.diff(glance, prepend=0)[due]
            correct(correction, 0, channels, stream, main, side)
    return correction.ring[:TICKS], correction.flagged[:TICKS]


def test_a_blink_that_the_channel_holds_is_taken_whole_and_at_its_time():
    np.testing.assert_allclose(corrected(BLINK, BLINK)[0], BLINK, atol=1e-6)


@pytest.mark.parametrize("held", [0, 0.3, -0.5])
def test_a_channel_that_clearly_departs_from_the_pattern_loses_only_what_it_holds(held):
    np.testing.assert_allclose(corrected(held * BLINK, BLINK, held=held)[0], held * BLINK, atol=1e-6)


def test_a_sudden_correction_cannot_make_the_output_much_steeper_than_the_input():
    ramp = 0.1 * np.arange(TICKS)
    correction, _ = corrected(ramp, 1000.0 * (np.arange(TICKS) > 40))
    assert abs(np.diff(ramp - correction)[:80]).max() == pytest.approx(0.1 * STEEPEST)


def test_a_wrong_correction_cannot_make_the_output_swing_much_wider_than_the_input():
    wave = np.sin(np.arange(TICKS) / 2)
    correction, _ = corrected(wave, -20 * wave)
    before, after = (abs(lfilter([1, -1], [1, -SWING_KEEP], each)[40:80]).max() for each in (wave, wave - correction))
    assert before < after < 1.1 * (before + SWING_MARGIN)


def test_nothing_is_taken_from_a_channel_round_the_ticks_at_which_it_is_dead():
    correction, _ = corrected(BLINK, BLINK, dead=range(50, 53))
    assert not correction[49:54].any()


def test_by_default_a_glance_stays_and_is_flagged():
    correction, flagged = corrected(GLANCE, NOTHING, GLANCE)
    assert not correction.any()
    assert not flagged[:45].any()
    assert flagged[52:60].all()


def test_with_the_gaze_a_glance_goes_and_is_not_flagged():
    correction, flagged = corrected(GLANCE, NOTHING, GLANCE, with_gaze=True)
    np.testing.assert_allclose(correction[:56], GLANCE[:56], atol=2)
    assert not flagged.any()


def test_a_channel_that_dies_gets_its_gaze_back_without_a_cliff():
    correction, _ = corrected(GLANCE, NOTHING, GLANCE, dead=range(70, TICKS), with_gaze=True)
    assert 0 < correction[85] < 0.7 * correction[56]
    assert abs(np.diff(correction[56:86])).max() < 0.05 * correction[56]


@pytest.mark.parametrize("tick", [10, RING_TICKS + 1])
@pytest.mark.parametrize("short", [0, 0.3, 0.99])
def test_the_interpolation_is_exact_for_a_cubic_also_across_the_rings_end(tick, short):
    cubic, ring, back = np.polynomial.Polynomial([2, -1, 0.5, 0.25]), np.full(RING_TICKS, np.nan), np.arange(4)
    ring[(tick - back) % RING_TICKS] = cubic(-back)
    assert interpolate(ring, tick, short) == pytest.approx(cubic(-short))


def test_four_zeros_interpolate_to_exactly_zero():
    ring = np.ones(RING_TICKS)
    ring[7:11] = 0
    assert interpolate(ring, 10, 0.37) == 0

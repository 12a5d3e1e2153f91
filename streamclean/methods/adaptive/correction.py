"""From the eyes' parts of the mixes to what is subtracted from each channel."""

import math

import numpy as np

from streamclean.kernels.jit import Floats, Record, Records, inner_kernel, record
from streamclean.methods.adaptive.gains import BLINKS, EYES, GAZE_KEEP, NEGLIGIBLE
from streamclean.methods.adaptive.ticks import LARGEST_VALUE, TICK_HZ
from streamclean.methods.adaptive.window import HOP_TICKS

RING_TICKS = 128
FIT_NEEDED = 1.5
"""A channel's share departs from the pattern only if that explains this many times the power that is then left."""
LARGEST_SHARE = 1.5
AKIN = 20.0
"""A channel this many times larger or smaller than the lead is another kind of signal, unless it shows blinks well."""
STEEPEST = 2.0
"""The output moves at most this many times as fast as the input did within 0.2 s, so that it never has a cliff."""
NEAR_TICKS = 12
SWING_KEEP, SWING_MARGIN, SWING_TICKS = 0.9, 0.5, 2
"""Nor does it swing wider, above 1 Hz, than the input just then, by more than this many scales: it is not louder."""
RANGE_S, RANGE_MARGIN = 10.0, 2.0
"""Nor does a sample leave the input's range over about this time by more than this many scales and a second's drift."""
DEAD_KEEP = 0.98
"""A channel that dies gets its gaze back this gently, since all at once would be a cliff."""
EYES_SCALES = 3.0
"""Eye activity that is left in gets its flag from this size on."""

CORRECTION = record(
    share=float,
    gaze=float,
    glance=float,
    eyes_left=float,
    lives=int,  # a bit for each tick, the newest lowest
    rises=(float, RING_TICKS),
    moves=(float, RING_TICKS),
    swing=float,
    swings=(float, RING_TICKS),
    output_swing=float,
    high=float,
    low=float,
    ring=(float, RING_TICKS),
    flagged=(np.uint8, RING_TICKS),
)


@inner_kernel
def note_tick(correction: Record, channel: Record, stream: Record) -> None:
    now, rises = stream.ticks % RING_TICKS, correction.rises
    rises[now] = channel.slope * channel.scale
    correction.moves[now] = abs(rises[now] + rises[now - 1] + rises[now - 2]) / 3
    correction.swing = SWING_KEEP * correction.swing + rises[now]
    correction.swings[now] = abs(correction.swing)
    correction.lives = (correction.lives & 0xFFFFFFFF) << 1 | channel.live
    if stream.sign == 0 and channel.slope != 0:
        stream.sign = math.copysign(1.0, channel.slope)


@inner_kernel
def correct(correction: Record, c: int, channels: Records, stream: Record, main: Record, side: Record) -> None:
    """Set channel `c`'s correction for the hop that lies a look-ahead back."""
    # How much of each mix it holds: what the pattern says, unless the last 0.4 s clearly say otherwise.
    own, shared, power = stream.space.recent[c, c], main.mix.shared[c], main.mix.power + 1e-9
    expected = main.mix.pattern[c] * main.mix.known
    departure, left = shared / power - expected, abs(own - shared * shared / power)
    trust = min(max(2 - 2 * FIT_NEEDED * left / (departure * departure * power + 1e-9), 0.0), 1.0)
    scale, lead_scale = channels[c].scale, channels[main.mix.lead].scale
    akin = abs(expected) > 0.5 or lead_scale / AKIN < scale < lead_scale * AKIN
    share = correction.share = akin * min(max(expected + departure * trust, -LARGEST_SHARE), LARGEST_SHARE)
    most = akin * math.sqrt(2 * own / (side.mix.power + 1e-9))
    overlap = stream.patterns.overlaps[(stream.ticks - stream.look_ahead) % len(stream.patterns.overlaps)]
    side_share = min(max(side.mix.pattern[c] - overlap * expected, -most), most)

    for t in range(HOP_TICKS):
        ahead = stream.look_ahead + HOP_TICKS - 1 - t
        tick, steps = (stream.ticks - ahead) % RING_TICKS, main.parts.steps
        step = (
            (akin * expected if main.mix.known else share) * steps[EYES, t]
            - share * steps[BLINKS, t]
            + side_share * side.parts.steps[EYES, t]
        )
        # The interpolation reaches a few ticks on, and must not touch a rail.
        nearby = (4 << ahead) - (1 << max(ahead - 5, 0))
        live, before = correction.lives & nearby == nearby, correction.ring[tick - 1]
        if live:
            correction.gaze = GAZE_KEEP * correction.gaze + scale * step + 1e-300
        else:
            correction.gaze = DEAD_KEEP * stream.sign * before * (abs(before) > NEGLIGIBLE * scale)
        correction.glance = 0.93 * correction.glance + step + 1e-30
        correction.eyes_left = max(abs(correction.glance), 0.95 * correction.eyes_left)
        wanted = stream.sign * (live * share * scale * main.parts.blinks[t] + correction.gaze * stream.with_gaze)
        swing = SWING_KEEP * correction.output_swing + correction.rises[tick] + before
        if live and wanted != before:
            wanted = _restrained(wanted, swing, correction, tick, ahead, scale)
        correction.ring[tick], correction.output_swing = wanted, swing - wanted
        correction.flagged[tick] = not stream.with_gaze and correction.eyes_left > EYES_SCALES


@inner_kernel
def _restrained(wanted: float, swing: float, correction: Record, tick: int, ahead: int, scale: float) -> float:
    """As near to `wanted` as leaves the output neither louder nor much steeper than the input."""
    before, rise, steepest, widest = correction.ring[tick - 1], correction.rises[tick], 0.0, 0.0
    for then in range(tick - NEAR_TICKS, tick + min(ahead, NEAR_TICKS) + 1):
        steepest = max(steepest, STEEPEST * correction.moves[then % RING_TICKS])
        if abs(then - tick) <= SWING_TICKS:
            widest = max(widest, correction.swings[then % RING_TICKS] + SWING_MARGIN * scale)
    wanted = min(max(wanted, min(swing - widest, before)), max(swing + widest, before))
    return float(min(max(wanted, before + min(rise - steepest, 0.0)), before + max(rise + steepest, 0.0)))


@inner_kernel
def subtract(sample: float, amount: float, correction: Record, channel: Record, fade: float) -> float:
    """Ticks do not resolve single samples, such as those of a converter that wraps round at its rail."""
    if not abs(sample) < LARGEST_VALUE:
        return sample
    correction.high = max(sample, correction.high + fade * (sample - correction.high))
    correction.low = min(sample, correction.low + fade * (sample - correction.low))
    margin = RANGE_MARGIN * channel.scale + TICK_HZ * abs(channel.drift)
    return float(min(max(sample - amount, correction.low - margin), correction.high + margin))


@inner_kernel
def interpolate(ring: Floats, tick: int, short: float) -> float:
    """The cubic through `tick` and the three before it, `short` of a tick before it. Four zeros give exactly zero."""
    a, b, c, d = (
        ring[tick % RING_TICKS],
        ring[(tick - 1) % RING_TICKS],
        ring[(tick - 2) % RING_TICKS],
        ring[(tick - 3) % RING_TICKS],
    )
    return float(a + short * (b - a + (short - 1) / 2 * (c - 2 * b + a + (short - 2) / 3 * (d - 3 * c + 3 * b - a))))

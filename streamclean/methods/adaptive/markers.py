"""From the network's marks to one marker for each blink.

The marks are logits: that no lid has just reopened, or that one has, whose blink peaked 0, 1, 2, ... hops ago.
Two more give the logarithms of the ticks from that blink's start to its peak, and from its peak to its end.
"""

import math

from streamclean.kernels.jit import Floats, Record, inner_kernel, record
from streamclean.methods.adaptive.ticks import TICK_HZ
from streamclean.methods.adaptive.window import HOP_TICKS

AGES = 40
NONE, RISE, FALL, MARKS = range(AGES, AGES + 4)
SURE = 0.86
SURE_IF_REMOVED, REMOVED_SCALES = 0.15, 15.0
"""With no blink lately to go by, the marks hesitate. That so much is being taken out as a blink makes up for it."""
APART_TICKS = 8
"""The fastest real blinks are 0.2 s apart."""
HELD_TICKS, EDGE_TICKS = 32, 5

MARKER = record(earliest=float, peak=float, start=float, stop=float, height=float, wearer=(float, 3), shown=(float, 3))
WEARER_FADE, WEARER_HOPS = 0.85, 2000
"""The usual blink is an average that fades with each new blink, and within a minute or two without one."""
CLEAR = 6.0
"""In scales. Smaller blinks do not count towards it, or a few false markers would invite more."""
SHOWN_AFTER_TICKS = 40


@inner_kernel
def find_marker(marker: Record, net: Record, now: int, removed: float) -> bool:
    """Whether a blink without a marker has just become sure, with `removed` scales taken out. `marker` describes it."""
    top = float(net.marks[NONE])
    likeliest = 0
    for age in range(AGES):
        if now - age * HOP_TICKS > marker.earliest and net.marks[age] > net.marks[likeliest]:
            likeliest = age
    if net.marks[likeliest] < top - 3:
        return False
    total, fresh, near, moment = 1.0, 0.0, 0.0, 0.0
    for age in range(AGES):
        odds = math.exp(min(net.marks[age] - top, 60.0))
        total += odds
        if now - age * HOP_TICKS > marker.earliest:
            fresh += odds
            if abs(age - likeliest) <= 2 + likeliest // 3:
                near += odds
                moment += odds * age
    sure = SURE_IF_REMOVED if abs(removed) > REMOVED_SCALES and marker.wearer[0] < 0.5 else SURE
    if not fresh > sure * total:
        return False
    age_ticks = moment / near * HOP_TICKS
    marker.peak = now - age_ticks
    marker.start = marker.peak - math.exp(min(float(net.marks[RISE]), 5.0))
    marker.stop = marker.peak + math.exp(min(float(net.marks[FALL]), 5.0))
    marker.earliest = marker.peak + max(float(APART_TICKS), 0.8 * age_ticks)
    return True


@inner_kernel
def time_held_lid(marker: Record, slopes: Floats, now: int, since: float) -> None:
    """The network only guesses how long a lid was held. It shut at the steepest edge `since` the blink before."""
    if now - marker.start < HELD_TICKS:
        return
    rise = steepest = 0.0
    for tick in range(
        int(max(since, now - len(slopes), marker.peak - 2 * (marker.peak - marker.start))), int(marker.peak)
    ):
        rise = 0.7 * rise + slopes[tick % len(slopes)]
        if abs(rise) > steepest:
            steepest, marker.start = abs(rise), tick - EDGE_TICKS
    marker.stop = min(marker.stop, float(now + EDGE_TICKS))
    if now - marker.start > TICK_HZ:  # a plateau, whose peak is its middle
        marker.peak = (marker.start + marker.stop) / 2


@inner_kernel
def note_height(marker: Record, slopes: Floats, now: int, scale: float) -> None:
    """Measure the marked blink on a ring of the mix's slopes, and count it towards the wearer's usual blink."""
    height = level = 0.0
    for tick in range(int(max(marker.start, now - len(slopes) + 3)) - 2, min(int(marker.peak) + 2, now)):
        level += slopes[tick % len(slopes)]
        height = level if abs(level) > abs(height) else height
    marker.height, size = height, math.log(1 + abs(height) / scale) / 2
    if abs(height) < CLEAR * scale:
        return
    marker.wearer[0] = WEARER_FADE * marker.wearer[0] + 1
    marker.wearer[1] = WEARER_FADE * marker.wearer[1] + size
    marker.wearer[2] = WEARER_FADE * marker.wearer[2] + math.copysign(size, height)


@inner_kernel
def show_wearer(marker: Record, features: Floats, now: int) -> None:
    """The last three features: how many blinks were marked lately, their size, and their signed size."""
    for k in range(3):
        marker.wearer[k] = marker.wearer[k] * (1 - 1 / WEARER_HOPS) + 1e-30
        if now > marker.stop + SHOWN_AFTER_TICKS:  # or the network would hear of a blink from its own marker
            marker.shown[k] = marker.wearer[k] * (marker.wearer[0] > 1)  # one marker may be a mistake
    weight = marker.shown[0]
    features[-3], features[-2], features[-1] = (
        weight / (weight + 2),
        marker.shown[1] / (weight + 0.1),
        marker.shown[2] / (weight + 0.1),
    )

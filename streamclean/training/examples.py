"""From a scene to what the network is shown and what it should answer. The features come from the run time's code."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import ndimage

from streamclean.kernels.jit import Floats, Records, kernel
from streamclean.methods.adaptive import markers
from streamclean.methods.adaptive.markers import note_height, show_wearer
from streamclean.methods.adaptive.mix import MIX, SPACE, measure, steer, survey
from streamclean.methods.adaptive.ticks import CHANNEL, TICK_HZ, take_tick
from streamclean.methods.adaptive.window import BANDS, FEATURES, HOP_TICKS, WINDOW, slide
from streamclean.training import eyes
from streamclean.training.noise import HZ, TICKS, after, log_uniform, sign
from streamclean.training.scene import BLINKS, BRAIN, GAZE, MISHAPS, Scene, scene

HOPS = TICKS // HOP_TICKS
PIECE_TICKS = TICK_HZ // 2
"""Errors are judged in pieces of this length."""
IGNORED = -100
MARKED_HOPS = 7
"""For how long after a lid has reopened the network should say so."""
SMALLEST_MARKED, SMALLEST_REMOVED = 2.3, 0.6
"""In the EEG's deviations."""
LONGEST_TAIL_S = 0.35
"""Behind a slow high-pass a blink has a long, low tail. It stays in, so that the EEG is soon untouched again."""
STARE_S = 10.0
"""Of a wearer who has not blinked for so long, earlier markers often tell nothing any more."""

Array = NDArray[np.float32]


class Example(NamedTuple):
    """The first four are by hop, and about now. The rest lie a look-ahead back."""

    features: Array
    age: Array
    spans: Array
    """The logarithms of the ticks before and after the peak."""
    scale: Array
    bands: Array
    wanted: Array
    """The blinks, and all that the eyes did."""
    blinking: Array
    tolerated: Array
    """For each piece, the power against which an error is measured."""


def in_band(hz: Floats) -> Floats:
    return hz**2 / (hz**2 + 0.5**2)


@kernel
def _listen(
    rises: Floats,
    pattern: Floats,
    known_from: int,
    polarised: bool,
    filters: Records,
    channels: Records,
    spaces: Records,
    mixes: Records,
    windows: Records,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The run time's stages up to the network, with the pattern given instead of learned."""
    space, mix, window = spaces[0], mixes[0], windows[0]
    features, scales = np.empty((HOPS, FEATURES)), np.empty(HOPS)
    bands, weights = np.empty((TICKS, BANDS)), np.zeros((len(channels), TICKS))
    slopes = np.empty(TICKS)
    for tick in range(TICKS):
        for c in range(len(channels)):
            channels[c].still_samples = 0 if abs(rises[c, tick]) > 1e-9 else channels[c].still_samples + 1
            take_tick(channels[c], rises[c, tick], float(TICK_HZ))
        if tick % HOP_TICKS == 0:
            mix.known, largest = tick > known_from, 1e-300
            for c in range(len(channels)):
                mix.pattern[c] = pattern[c] / (channels[c].scale + 1e-9)
                largest = max(largest, abs(mix.pattern[c]))
            for c in range(len(channels)):
                mix.pattern[c] /= largest
            survey(space, channels)
            measure(mix, space, channels)
            steer(mix, space, channels, mix, False)
        slope = 0.0
        for c in range(len(channels)):
            if channels[c].heard:
                slope += mix.weights[c] * channels[c].slope
                weights[c, tick] = mix.weights[c] / channels[c].scale
        slopes[tick] = slope
        slide(window, filters[0], slope, mix, polarised)
        for band in range(BANDS):
            bands[tick, band] = window.bands[tick % HOP_TICKS, band]
        for feature in range(FEATURES):
            features[tick // HOP_TICKS, feature] = window.features[feature]
        scales[tick // HOP_TICKS] = mix.scale
    return features, scales, bands, weights, slopes


def _add_wearer(rng: Generator, features: Floats, slopes: Floats, scales: Floats, marked: list[eyes.Blink]) -> None:
    """What earlier markers told of the wearer: nothing, the truth, or something false.

    It never changes within a scene. If it followed the true blinks, the network would learn that what got no marker
    was no blink, and a wrong start would leave it deaf.
    """
    marker, chance = np.zeros(1, markers.MARKER)[0], rng.random()
    if marked and chance < 0.55:
        for index in rng.integers(len(marked), size=rng.integers(1, 12)):
            marker.start, marker.peak = marked[index].start_s * TICK_HZ + 1, marked[index].peak_s * TICK_HZ + 1
            now = min(int(marker.peak) + 2, TICKS)
            note_height(marker, slopes, now, scales[(now - 1) // HOP_TICKS])
    elif chance > (0.82 if marked else 0.7):
        size, sure = rng.uniform(0.6, 2), 1 if rng.random() < 0.7 else rng.random()
        marker.wearer = np.array([1, size, sign(rng) * sure * size]) * log_uniform(rng, 0.7, 6)
    marker.wearer *= log_uniform(rng, 0.3, 1.1)
    show_wearer(marker, features[0], TICKS)
    features[:, -3:] = features[0, -3:]


def example(rng: Generator, filters: Records, look_ahead: int, hard: bool) -> Example:
    wearer = scene(rng, hard)
    polarised = rng.random() < 0.1
    if polarised:
        _tell_polarity(wearer, wrongly=rng.random() < 0.35)
    count = len(wearer.pattern)
    learned = count > 1 and len(wearer.blinks) > 2 and rng.random() < 0.8
    known_from = int((wearer.blinks[1].stop_s + 0.5) * TICK_HZ * (rng.random() < 0.5)) if learned else TICKS
    lead = wearer.parts[BLINKS, 0]
    pattern = wearer.parts[BLINKS] @ lead / (lead @ lead + 1e-9) + rng.normal(0, 0.02, count)
    channels = np.zeros(count, CHANNEL)
    channels["watched"] = True
    state = channels, np.zeros(1, SPACE), np.zeros(1, MIX), np.zeros(1, WINDOW)
    rises = np.diff(wearer.signal, prepend=wearer.signal[:, :1])
    features, scale, bands, weights, slopes = _listen(rises, pattern, known_from, polarised, filters, *state)

    parts = np.cumsum((np.diff(wearer.parts, prepend=wearer.parts[..., :1]) * weights).sum(axis=1), axis=1)
    parts[BLINKS] = (wearer.parts[BLINKS] * weights).sum(axis=0)
    power = _power(parts[[BRAIN, MISHAPS]])
    eeg = ndimage.median_filter(power[0], 17, mode="mirror") + 0.1 * scale[:: PIECE_TICKS // HOP_TICKS] ** 2
    size = abs(parts[BLINKS]) / np.repeat(np.sqrt(eeg), PIECE_TICKS)
    near = np.zeros(TICKS)
    for blink in wearer.blinks:
        near[after(blink.start_s - 0.2, blink.stop_s - blink.start_s + 0.2 + LONGEST_TAIL_S)] = 1
    blinking = ndimage.maximum_filter1d(size * near, 2 * min(look_ahead // 2, 3) + 1) > SMALLEST_REMOVED
    clear = [blink for blink in wearer.blinks if _height(blink, size) > 3]
    forgotten = hard and clear and clear[0].start_s > STARE_S and rng.random() < 0.6
    _add_wearer(rng, features, slopes, scale, [] if forgotten else clear)
    wanted = np.c_[parts[BLINKS], parts[BLINKS] + parts[GAZE]]
    tolerated = eeg + 0.03 * ndimage.maximum_filter1d(power[1], 3)
    late = [np.concatenate([0 * rows[:look_ahead], rows[:-look_ahead]]) for rows in (wanted, blinking)]
    fields = features, *_marks(wearer, size), scale, bands, *late, tolerated
    return Example(*(field.astype(np.float32) for field in fields))


def _tell_polarity(wearer: Scene, wrongly: bool) -> None:
    """The run time turns the signal so that wanted blinks are positive. Those of the other sign must stay in."""
    lead = wearer.parts[BLINKS, 0]
    upright = sum(lead[after(blink.start_s, 0.08)].sum() for blink in wearer.blinks) > 0
    if upright == wrongly:
        wearer.parts, wearer.signal = -wearer.parts, -wearer.signal
    if wrongly:
        wearer.parts[MISHAPS] += wearer.parts[BLINKS]
        wearer.parts[BLINKS], wearer.blinks = 0, []


def _power(rows: Floats) -> Floats:
    ramp = rows[:, :1] + (rows[:, -1:] - rows[:, :1]) * np.linspace(0, 1, TICKS)
    banded = np.fft.irfft(np.fft.rfft(rows - ramp) * in_band(HZ))
    return np.asarray((banded**2).reshape(len(rows), -1, PIECE_TICKS).mean(axis=2))


def _height(blink: eyes.Blink, size: Floats) -> float:
    return float(size[after(blink.start_s, blink.reopened_s - blink.start_s + 0.02)].max())


def _marks(wearer: Scene, size: Floats) -> tuple[Floats, Floats]:
    age, spans = np.full(HOPS, float(markers.NONE)), np.zeros((HOPS, 2))
    now = np.arange(HOPS) * HOP_TICKS + HOP_TICKS - 1
    for blink in wearer.blinks:
        due = int(np.searchsorted(now, blink.reopened_s * TICK_HZ))
        hops = slice(due, due + MARKED_HOPS)
        height = _height(blink, size)
        if height > SMALLEST_MARKED:
            age[hops] = np.minimum((now[hops] - blink.peak_s * TICK_HZ) / HOP_TICKS, markers.AGES - 1.001)
            spans[hops] = np.log(TICK_HZ * np.array([blink.peak_s - blink.start_s, blink.stop_s - blink.peak_s]))
            # When exactly the marker goes out hardly matters, nor when the network stops asking for it.
            age[hops.stop : hops.stop + 3] = IGNORED
            age[max(due - 1, 0)] = IGNORED
        elif height > SMALLEST_MARKED / 2:
            age[hops] = IGNORED
    return age, spans

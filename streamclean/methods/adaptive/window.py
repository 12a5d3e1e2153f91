"""The last 3 s of a mix: its lifting bands and its VME mode, and what the network is shown of them.

Windows overlap, so only the newest values are computed. Given VME's centre, each is a short filter on the window.
"""

import math
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from streamclean.kernels.jit import Floats, Record, inner_kernel, record
from streamclean.kernels.vme import BLINK_ALPHA_PER_HZ2, BLINK_CENTRE_HZ, mode_gain
from streamclean.methods.adaptive.ticks import TICK_HZ

WINDOW_TICKS = 3 * TICK_HZ
HOP_TICKS = 2
"""The network runs once a hop."""
LOOK_AHEADS = (2, 6, 11)
"""In ticks. The network has an output layer for each, and the delay decides which is used. More gained nothing."""

LEVELS = 3
BANDS = LEVELS + 3  # the details, the approximation, the mode, and the recent rise
RISE_KEEP = 0.85
"""With the recent rise, a correction that began late can catch up."""
TAPS = 40
CENTRES_HZ = np.linspace(2, 5, 7)
FIT_TICKS = 16
REHEARD_TICKS = 6
_BIN_HZ, _BINS = TICK_HZ / WINDOW_TICKS, 24

_FILTERED, _PER_TICK = 5, 10
FEATURES = HOP_TICKS * _PER_TICK + 7

# Numba renews a kernel's cache only when its own file changes. A field named after all the stages' sources widens that.
_SOURCES = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))
FILTERS = record(
    **{f"sources_{_SOURCES}": float},
    shown=(float, (len(CENTRES_HZ), _FILTERED, TAPS)),
    bands=(float, (len(CENTRES_HZ), BANDS, TAPS)),
    waves=(float, (_BINS, 2, WINDOW_TICKS)),
)
WINDOW = record(
    ring=(float, 2 * WINDOW_TICKS),  # written twice, so that the window is always in one piece
    ticks=int,
    centre_hz=float,
    levels=(float, 2),
    features=(np.float32, FEATURES),
    bands=(float, (HOP_TICKS, BANDS)),  # those of the hop that lies a look-ahead back
)


def lift(signal: Floats, levels: int) -> list[Floats]:
    """Undecimated lifting: predict each tick from its neighbours, and take half of the surprise off.

    Gives the details, finest first, and then the approximation. They add up to the signal, whose ends count as zero.
    """
    parts = []
    for step in 2 ** np.arange(levels):
        padded = np.pad(signal, step)
        parts.append((signal - (padded[: -2 * step] + padded[2 * step :]) / 2) / 2)
        signal = signal - parts[-1]
    return [*parts, signal]


def design_filters(look_ahead: int) -> Record:
    """Taps run from the oldest tick to the newest. What would lie in the future is left out."""
    span = 256
    impulse = np.eye(1, span, span // 2)[0]

    def late(response: Floats, ticks: int) -> Floats:
        return response[span // 2 + ticks + 1 - TAPS : span // 2 + ticks + 1]

    filters = np.zeros(1, FILTERS)
    (_, smooth), (_, detail, smoother) = lift(impulse, 1), lift(impulse, 2)
    rise = (1 - RISE_KEEP) * RISE_KEEP ** abs(np.arange(span) - span // 2) * (np.arange(span) <= span // 2)
    frequencies_hz = np.fft.rfftfreq(span, 1 / TICK_HZ)
    gain: Any = getattr(mode_gain, "py_func", mode_gain)  # on arrays, and without compiling it
    for index, centre_hz in enumerate(CENTRES_HZ):
        mode = np.fft.fftshift(np.fft.irfft(gain(frequencies_hz, centre_hz, BLINK_ALPHA_PER_HZ2)))
        shown = late(impulse, 0) / 3, late(smooth, 1) / 2, late(smoother, 3), late(detail, 3), 1.5 * late(mode, 4)
        filters["shown"][0, index] = shown
        filters["bands"][0, index] = [late(band, look_ahead) for band in (*lift(impulse, LEVELS), mode, rise)]
    angles = 2 * np.pi / WINDOW_TICKS * np.outer(np.arange(1, _BINS + 1), np.arange(WINDOW_TICKS))
    filters["waves"][0] = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return filters


@inner_kernel
def _fit_centre(window: Record, filters: Record, first: int) -> None:
    """One iteration of VME, from where the last window left it: the centre moves to the mode's centre of gravity."""
    total, moment = 1e-9, 1e-9 * BLINK_CENTRE_HZ
    for k in range(_BINS):
        real = imaginary = 0.0
        for n in range(WINDOW_TICKS):
            real += filters.waves[k, 0, n] * window.ring[np.uint64(first + n)]
            imaginary += filters.waves[k, 1, n] * window.ring[np.uint64(first + n)]
        gain = mode_gain((k + 1) * _BIN_HZ, window.centre_hz, BLINK_ALPHA_PER_HZ2)
        power = gain * gain * (real * real + imaginary * imaginary)
        total += power
        moment += power * (k + 1) * _BIN_HZ
    window.centre_hz = min(max(moment / total, CENTRES_HZ[0]), CENTRES_HZ[-1])


@inner_kernel
def slide(window: Record, filters: Record, slope: float, mix: Record, polarised: bool) -> None:
    """Add a tick of the mix, and fill in this tick's part of the hop's features and bands."""
    slot, phase = window.ticks % WINDOW_TICKS, window.ticks % HOP_TICKS
    window.ring[slot] = window.ring[slot + WINDOW_TICKS] = slope
    if window.ticks % FIT_TICKS == 0:
        _fit_centre(window, filters, slot + 1)
    window.ticks += 1
    centre = int((window.centre_hz - CENTRES_HZ[0]) / (CENTRES_HZ[1] - CENTRES_HZ[0]) + 0.5)
    oldest = slot + WINDOW_TICKS + 1 - TAPS
    for band in range(BANDS):
        value = 0.0
        for n in range(TAPS):
            value += filters.bands[centre, band, n] * window.ring[np.uint64(oldest + n)]
        window.bands[phase, band] = value

    window.levels[0] = 0.95 * window.levels[0] + slope / 6 + 1e-30
    window.levels[1] = 0.985 * window.levels[1] + slope / 8 + 1e-30
    features, at = window.features, phase * _PER_TICK
    for row in range(_FILTERED + 2):
        value = 0.0 if row < _FILTERED else window.levels[row - _FILTERED]
        for n in range(TAPS if row < _FILTERED else 0):
            value += filters.shown[centre, row, n] * window.ring[np.uint64(oldest + n)]
        size = 2 * abs(value) / mix.scale
        features[at + row] = math.copysign(math.log(size + math.sqrt(size * size + 1)) / 2, value)  # arcsinh
    features[at + 7], features[at + 8], features[at + 9] = (
        abs(features[at]),
        abs(features[at + 2]),
        abs(features[at + 5]),
    )
    features[-7] = math.exp(-min(window.ticks / 128, 20))
    features[-6] = (window.centre_hz - BLINK_CENTRE_HZ) / 2
    features[-5] = math.sqrt(mix.misfit)
    features[-4] = polarised


@inner_kernel
def rehear(window: Record, rises: Floats, newest: int, gain: float) -> None:
    """Replace the last ticks by another channel's: a blink is well begun before it makes that one the loudest."""
    for back in range(REHEARD_TICKS):
        slot = (window.ticks - 1 - back) % WINDOW_TICKS
        change = gain * rises[(newest - back) % len(rises)] - window.ring[slot]
        window.ring[slot] = window.ring[slot + WINDOW_TICKS] = window.ring[slot] + change
        window.levels[0] += change / 6
        window.levels[1] += change / 8

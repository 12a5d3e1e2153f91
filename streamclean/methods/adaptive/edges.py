"""VME as a causal detector. An edge is the newest value of the slopes' mode: it swings when the lid closes or opens.

For a given centre frequency VME is a linear filter on the mirrored window, so an edge is one short dot product.
The centre is fitted again on the 3 s window of every blink.
"""

import numpy as np
from numpy.typing import NDArray

from streamclean.kernels.jit import inner_kernel
from streamclean.kernels.vme import BLINK_ALPHA_PER_HZ2, BLINK_CENTRE_HZ, find_centre, mode_gain
from streamclean.methods.adaptive.ticks import WINDOW, WRAP, Record, floats, record

TAPS = 24  # the mode's impulse response has died away by then
_BINS = WINDOW // 4
_LOWEST_HZ, _HIGHEST_HZ = 2.0, 4.0
_CENTRE_STEP = 0.1

EDGES = record(
    centre_hz=float,
    taps=floats(TAPS),  # newest tick first
    frequency_hz=floats(_BINS),
    power=floats(_BINS),
    cosines=floats(_BINS, WINDOW),
)


def set_up(edges: Record, tick_hz: float) -> None:
    bins = np.arange(_BINS)
    edges["centre_hz"] = BLINK_CENTRE_HZ
    edges["frequency_hz"] = bins * tick_hz / (2 * WINDOW)
    edges["cosines"] = np.cos(np.pi / WINDOW * np.outer(bins, np.arange(WINDOW) + 0.5))


@inner_kernel
def make_taps(edges: Record) -> None:
    """The mode is read one tick before the window's end, where mirroring lets in less of the alpha rhythm."""
    for age in range(TAPS):
        tap = 0.0
        for k in range(_BINS):
            gain = mode_gain(edges.frequency_hz[k], edges.centre_hz, BLINK_ALPHA_PER_HZ2)
            tap += (2 if k else 1) * gain * edges.cosines[k, 1] * edges.cosines[k, age]
        edges.taps[age] = tap / WINDOW


@inner_kernel
def fit_centre(edges: Record, slopes: NDArray[np.float64], tick: int) -> None:
    """Move the centre towards that of the mode in the ring `slopes`, in the window that ends at `tick`."""
    for k in range(_BINS):
        amplitude = 0.0
        for age in range(WINDOW):
            amplitude += edges.cosines[k, age] * slopes[(tick - age) & WRAP]
        edges.power[k] = amplitude * amplitude
    centre_hz = find_centre(edges.power, edges.frequency_hz, edges.centre_hz, BLINK_ALPHA_PER_HZ2)
    edges.centre_hz += _CENTRE_STEP * (min(max(centre_hz, _LOWEST_HZ), _HIGHEST_HZ) - edges.centre_hz)

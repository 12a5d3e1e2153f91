"""Estimates the blink in the wavelet domain, where the EEG's coefficients are nearly independent.

The window is the matched shape, plus a smooth departure from it, plus a trend, plus EEG. The estimate is the
conditional mean of the first two, so the EEG under the blink survives.
"""

from streamclean.kernels import lifting
from streamclean.kernels.jit import inner_kernel
from streamclean.methods.adaptive.algebra import dot, solve
from streamclean.methods.adaptive.episode import AHEAD
from streamclean.methods.adaptive.noise import LEVELS
from streamclean.methods.adaptive.ticks import WINDOW, WRAP, Record, floats, record

SPAN = 64
"""The newest ticks, whose estimate may still change."""

_SPACING = 2  # ticks between the splines that make up the departure
_SPLINE = (1 / 48, 1 / 6, 23 / 48, 2 / 3, 23 / 48, 1 / 6, 1 / 48)  # cubic, at that spacing
_REACH = len(_SPLINE) // 2
_TRENDS = 3  # the transform is periodic: these let the window's ends differ in level and slope
_FIRST_SPLINE = _TRENDS + 1  # after the size
_UNKNOWNS = _FIRST_SPLINE + (SPAN + _REACH) // _SPACING + 2

# The prior's standard deviations, as shares of the shape's height, its slope and its fading peak.
_SIZE_ERROR = 0.1
_HEIGHT_ERROR = 0.06
_SLOPE_ERROR = 0.4
_TAIL_ERROR = 0.06
_TAIL_FADE = 0.95  # each tick
_FOOT_ERROR = 0.8  # of the rise that follows,
_FOOT_FADE = 0.7  # less for each tick until then
_SMOOTHNESS = 0.8  # the correlation of neighbouring splines

REMOVER = record(
    spline=floats(len(_SPLINE)),
    envelope=floats(WINDOW + AHEAD),
    rows=floats(_UNKNOWNS + 1, WINDOW),  # what each unknown adds to the window; then the window less the shape
    scratch=floats(WINDOW),
    matrix=floats(_UNKNOWNS, _UNKNOWNS),
    unknowns=floats(_UNKNOWNS),
)


def set_up(remover: Record) -> None:
    remover["spline"] = _SPLINE


@inner_kernel
def estimate(remover: Record, episode: Record, noise: Record, tick: int, end: int, belief: float) -> None:
    """Write the ring `episode.blink`, for a model that has faded by the tick `end`."""
    origin = tick + 1 - WINDOW
    first = max(episode.start - origin, WINDOW - SPAN)
    rows, envelope = remover.rows, remover.envelope

    peak = 0.0
    for n in range(max(episode.start - origin, 1), WINDOW + AHEAD):
        height = abs(episode.model[(origin + n) & WRAP])
        slope = abs(episode.model[(origin + n + 1) & WRAP] - episode.model[(origin + n - 1) & WRAP]) / 2
        peak = max(height, _TAIL_FADE * peak)
        fade = min(max((end - origin - n) / 16, 0.0), 1.0)
        envelope[n] = fade * (_HEIGHT_ERROR * height + _SLOPE_ERROR * slope + _TAIL_ERROR * peak)

    foot = 0.0
    for n in range(WINDOW + AHEAD - 1, first - 1, -1):
        rise = max(episode.model[(origin + n) & WRAP] - episode.model[(origin + n - 1) & WRAP], 0.0)
        foot = max(_FOOT_ERROR * rise, _FOOT_FADE * foot)
        envelope[n] = max(envelope[n], foot * min((origin + n - episode.start) / 4, 1.0))

    first_knot = first - 1 - (origin + first - 1) % _SPACING
    count = _FIRST_SPLINE + (WINDOW + 1 - first_knot) // _SPACING + 1
    level = 0.0
    for n in range(WINDOW):
        level += episode.source[(origin + n) & WRAP]
        shape = episode.model[(origin + n) & WRAP]
        rows[0, n], rows[1, n], rows[2, n] = 1.0, n / WINDOW, (n / WINDOW) ** 2
        rows[_TRENDS, n] = _SIZE_ERROR * shape if first == episode.start - origin else 0.0
        rows[count, n] = level - (shape if n >= first else episode.blink[(origin + n) & WRAP])
    for row in range(_FIRST_SPLINE, count):
        knot = first_knot + (row - _FIRST_SPLINE) * _SPACING
        for n in range(WINDOW):
            rows[row, n] = 0.0
        for n in range(max(knot - _REACH, first), min(knot + _REACH + 1, WINDOW)):
            rows[row, n] = remover.spline[n - knot + _REACH] * envelope[n]

    for row in range(count + 1):
        lifting.forward(rows[row], LEVELS, remover.scratch)
        for n in range(WINDOW):
            rows[row, n] *= noise.weights[n]
    innovation = 1 - _SMOOTHNESS**2
    for row in range(count):
        for column in range(row + 1):
            remover.matrix[row, column] = dot(rows[row], rows[column], WINDOW)
        remover.unknowns[row] = dot(rows[row], rows[count], WINDOW)
        remover.matrix[row, row] += row >= _TRENDS
        if row > _FIRST_SPLINE:
            remover.matrix[row, row] += _SMOOTHNESS**2 / innovation
            remover.matrix[row - 1, row - 1] += _SMOOTHNESS**2 / innovation
            remover.matrix[row, row - 1] -= _SMOOTHNESS / innovation
    solve(remover.matrix, remover.unknowns, count)

    size = belief * (1 + _SIZE_ERROR * remover.unknowns[_TRENDS])
    for n in range(first, WINDOW + AHEAD):
        episode.blink[(origin + n) & WRAP] = size * episode.model[(origin + n) & WRAP]
    for row in range(_FIRST_SPLINE, count):
        knot = first_knot + (row - _FIRST_SPLINE) * _SPACING
        for n in range(max(knot - _REACH, first), min(knot + _REACH + 1, WINDOW + AHEAD)):
            departure = remover.unknowns[row] * remover.spline[n - knot + _REACH] * envelope[n]
            episode.blink[(origin + n) & WRAP] += belief * departure

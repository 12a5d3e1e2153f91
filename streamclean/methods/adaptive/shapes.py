"""The prior on a blink's shape: a lid that closes, stays shut for a while and opens, seen through a high-pass filter.

Shapes are numbered by the time at which the lid starts to open, then by filter, closing speed and opening speed.
The first group never opens. It stands for a step, and for every blink that has not yet begun to open.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from streamclean.methods.adaptive.ticks import Record, floats, integers, record, singles

LENGTH = 160  # ticks

_OPENS_AT_S = np.array([np.inf, *np.arange(3, 16) / 64, *np.geomspace(0.25, 1.1, 12)])
_HIGH_PASSES_HZ = ((), (0.3,), (0.7,), (1.5,), (3.0,), (2.0, 2.0))
_CLOSING_WEIGHTS = (1, 2, 2, 1, 0.3, 0.5, 1)  # the prior on the rows of `_closings`
_OPENING_S = np.array([0.025, 0.04, 0.062])
_SAG = 0.2
_SLOW_SHARE = 0.12  # the lid's last stretch creeps
_SLOW_S = 0.14
_TAIL_S = 0.7  # from the start of the opening to the end of the correction
_REOPENED = 0.55  # of the lid's deepest position

GROUPS = len(_OPENS_AT_S)
AXES = (GROUPS, len(_HIGH_PASSES_HZ), len(_CLOSING_WEIGHTS), len(_OPENING_S))
FIRST_FILTER, FILTERS = GROUPS, len(_HIGH_PASSES_HZ)
SHAPES = int(np.prod(AXES))
GROUP_SIZE = SHAPES // GROUPS
VALUES = sum(AXES)

BANK = record(
    waves=singles(SHAPES, LENGTH),
    slopes=singles(LENGTH, SHAPES),
    values=integers(SHAPES, len(AXES)),  # a shape's value on each axis, with all the axes' values numbered through
    step_of=integers(SHAPES),  # the step that is the same as a shape until that opens
    prior=floats(VALUES),  # sums to 1 on each axis
    groups_begun=integers(LENGTH),  # by age
    peak_age=floats(SHAPES),  # of the lid, which a high-pass filter hides: the middle of its top
    reopened_age=integers(SHAPES),
    end_age=integers(GROUPS),
)


def set_up(bank: Record, tick_hz: float) -> None:
    time_s = np.arange(1, LENGTH + 1) / tick_hz
    lid, waves = _lids_and_waves(tick_hz)
    bank["waves"] = waves
    bank["slopes"] = np.diff(waves, axis=1, prepend=0).T
    bank["values"] = np.indices(AXES).reshape(len(AXES), -1).T + np.cumsum((0, *AXES[:-1]))
    bank["step_of"] = np.arange(SHAPES) % GROUP_SIZE // len(_OPENING_S) * len(_OPENING_S)
    bank["prior"] = np.concatenate([weights / np.sum(weights) for weights in _prior_weights()])
    bank["groups_begun"] = 1 + np.searchsorted(_OPENS_AT_S[1:], time_s - 0.5 / tick_hz)
    top = np.maximum(lid - 0.9 * lid.max(axis=1, keepdims=True), 0)
    bank["peak_age"] = top @ np.arange(LENGTH) / top.sum(axis=1)
    reopened = lid < _REOPENED * np.maximum.accumulate(lid, axis=1)
    bank["reopened_age"] = np.where(reopened.any(axis=1), reopened.argmax(axis=1), LENGTH)
    bank["end_age"] = np.minimum((_OPENS_AT_S + _TAIL_S) * tick_hz, LENGTH - 1)


def _prior_weights() -> list[NDArray[np.float64]]:
    opens_at_s = _OPENS_AT_S[1:]
    usual = np.exp(-0.5 * (np.log(opens_at_s / 0.11) / 0.45) ** 2)
    return [
        np.array([0.1, *(usual + 0.03)]),
        np.array([6.0, 1, 1, 1, 1, 1]),
        np.array(_CLOSING_WEIGHTS),
        np.array([1.0, 1.5, 1]),
    ]


@lru_cache(maxsize=2)
def _lids_and_waves(tick_hz: float) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    time_s = np.arange(1, LENGTH + 1) / tick_hz
    since_s = np.maximum(time_s - _OPENS_AT_S[:, None, None, None, None], 0)
    closing = _closings(time_s)[:, None]

    def released(time_constant_s: NDArray[np.float64] | float) -> NDArray[np.float64]:
        """A critically damped return."""
        return np.asarray((1 + since_s / time_constant_s) * np.exp(-since_s / time_constant_s))

    lid = closing * ((1 - _SLOW_SHARE) * released(_OPENING_S[:, None]) + _SLOW_SHARE * released(_SLOW_S))
    waves = np.concatenate([_high_passed(lid, corners_hz, tick_hz) for corners_hz in _HIGH_PASSES_HZ], axis=1)
    # A step has no opening speed. That axis says instead how far it sags, as an eye movement does after its overshoot.
    closed_s = np.argmax(closing > 0.85, axis=-1)[..., None] / tick_hz + 0.03
    waves[0, 0] *= 1 - _SAG * np.arange(len(_OPENING_S))[:, None] * _bend(time_s - closed_s, 0.08)
    waves *= np.sin(np.pi / 2 * np.clip((_TAIL_S - since_s) / (_TAIL_S / 2), 0, 1)) ** 2
    waves /= waves.max(axis=-1, keepdims=True)
    lids = np.broadcast_to(lid, waves.shape)
    return lids.reshape(SHAPES, LENGTH).astype(np.float32), waves.reshape(SHAPES, LENGTH).astype(np.float32)


def _closings(time_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """Five speeds, a lid that is squeezed shut, and one that droops before it falls."""
    plain = [_bend(time_s, duration_s) for duration_s in (0.03, 0.045, 0.065, 0.1, 0.16)]
    squeezed = _bend(time_s, 0.06) * (1 - 0.4 * np.exp(-time_s / 0.2))
    drooping = 0.2 * np.minimum(time_s / 0.09, 1) ** 1.5 + 0.8 * _bend(time_s - 0.09, 0.042)
    return np.array([*plain, squeezed, drooping])


def _bend(time_s: NDArray[np.float64], duration_s: float) -> NDArray[np.float64]:
    """From rest at 0 to rest at 1."""
    return np.asarray(1 - np.exp(-((np.maximum(time_s, 0) / duration_s) ** 2)))


def _high_passed(waves: NDArray[np.float64], corners_hz: tuple[float, ...], tick_hz: float) -> NDArray[np.float64]:
    for corner_hz in corners_hz:
        warped = np.tan(np.pi * corner_hz / tick_hz)
        waves = np.diff(waves, prepend=0) / (1 + warped)
        for age in range(1, LENGTH):
            waves[..., age] += (1 - warped) / (1 + warped) * waves[..., age - 1]
    return waves

"""What the parts share. They work on ticks, a copy of the signal at about 64 Hz, and keep their state in records."""

from typing import Any, TypeAlias

import numpy as np

Record: TypeAlias = Any
"""One element of a structured array. Numba passes it by reference, and neither allocates nor counts references."""

NOMINAL_TICK_HZ = 64
WINDOW = 192
"""The 3 s, ending at the newest tick, in which a blink is estimated."""
RING = 1024
WRAP = RING - 1
"""A ring holds tick `t` at `t & WRAP`."""


def record(**fields: Any) -> np.dtype[Any]:
    """A record type. A field is a type, or a pair of a type and a shape."""
    return np.dtype(list(fields.items()), align=True)


def floats(*shape: int) -> tuple[type, tuple[int, ...]]:
    return np.float64, shape


def singles(*shape: int) -> tuple[type, tuple[int, ...]]:
    return np.float32, shape


def integers(*shape: int) -> tuple[type, tuple[int, ...]]:
    return np.int64, shape

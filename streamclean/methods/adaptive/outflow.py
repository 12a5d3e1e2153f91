"""Turns the correction, which is in ticks and keeps being revised, into a smooth curve through the samples."""

import numpy as np
from numpy.typing import NDArray

from streamclean.kernels.jit import inner_kernel
from streamclean.methods.adaptive.ticks import RING, WRAP, Record, floats, record
from streamclean.stream import MAX_CHANNELS

_CARRY = 0.5  # the share of a revision that is put off until the next tick, lest it leave a step
_NEGLIGIBLE = 0.05  # of a channel's edge scale

OUTFLOW = record(
    correction=floats(RING, MAX_CHANNELS),
    sharpening=float,  # undoes the smoothing of the intake
    hop=int,  # the curve runs from this tick to the next
    moving=bool,
    curve=floats(4, MAX_CHANNELS),  # a cubic's coefficients, from the constant up
    value=floats(MAX_CHANNELS),  # at the hop's end
    slope=floats(MAX_CHANNELS),
)


@inner_kernel
def plan_hop(outflow: Record, background: Record, hop: int) -> None:
    outflow.hop, outflow.moving = hop, False
    ring, sharpening = outflow.correction, outflow.sharpening
    for channel in range(background.channels):
        before, here = ring[(hop - 1) & WRAP, channel], ring[hop & WRAP, channel]
        after, beyond = ring[(hop + 1) & WRAP, channel], ring[(hop + 2) & WRAP, channel]
        value, slope = outflow.value[channel], outflow.slope[channel]
        carry = _CARRY * (value - here + sharpening * (before - 2 * here + after))
        if abs(carry) < _NEGLIGIBLE * background.scale[channel]:
            carry = 0.0
        end_value = after - sharpening * (here - 2 * after + beyond) + carry
        end_slope = (beyond - here) / 2 - (1 - _CARRY) * carry
        outflow.curve[0, channel], outflow.curve[1, channel] = value, slope
        outflow.curve[2, channel] = 3 * (end_value - value) - 2 * slope - end_slope
        outflow.curve[3, channel] = 2 * (value - end_value) + slope + end_slope
        outflow.value[channel], outflow.slope[channel] = end_value, end_slope
        outflow.moving |= (value != 0) | (slope != 0) | (end_value != 0) | (end_slope != 0)


@inner_kernel
def subtract(outflow: Record, x: float, sample: NDArray[np.float64]) -> None:
    """Correct a sample that lies the share `x` of the way through the hop."""
    curve = outflow.curve
    for channel in range(len(sample)):
        value = curve[0, channel] + x * (curve[1, channel] + x * (curve[2, channel] + x * curve[3, channel]))
        if value != 0:
            sample[channel] -= value


@inner_kernel
def erase(outflow: Record, channels: int, first: int, stop: int) -> None:
    for tick in range(first, stop):
        for channel in range(channels):
            outflow.correction[tick & WRAP, channel] = 0.0

"""The lifting db4 transform for traces of any length."""

import numpy as np

from streamclean.kernels import lifting
from streamclean.methods.papers.signals import mirrored_to
from streamclean.stream import Samples


def decompose(trace: Samples, levels: int) -> Samples:
    """The coefficients of the trace followed by its mirror image, so that the two ends do not meet in a step."""
    half = mirrored_to(trace, len(trace) + -len(trace) % 2 ** (levels - 1))
    coefficients = np.concatenate([half, half[::-1]])
    lifting.forward(coefficients, levels, np.empty_like(coefficients))
    return coefficients


def approximation(trace: Samples, level: int) -> Samples:
    """What is left of the trace without the details of levels 1 to `level`."""
    coefficients = decompose(trace, level)
    coefficients[len(coefficients) >> level :] = 0
    lifting.inverse(coefficients, level, np.empty_like(coefficients))
    return coefficients[: len(trace)]

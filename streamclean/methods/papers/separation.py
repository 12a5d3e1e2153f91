"""What the removers that separate sources across channels share."""

import numpy as np

from streamclean.stream import Samples


def whitening(samples: Samples) -> Samples:
    """The matrix (channels, rank) that makes the channels uncorrelated, with unit variance."""
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(samples.T, bias=True)))
    independent = variances > 1e-10 * variances[-1]
    return np.asarray(axes[:, independent] / np.sqrt(variances[independent]))


def pattern(samples: Samples, source: Samples) -> Samples:
    """How much of a source each channel holds: its column of the mixing matrix, if the sources are uncorrelated."""
    centred = source - source.mean()
    return np.asarray(centred @ samples / (centred @ centred))

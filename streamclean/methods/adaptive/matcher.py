"""Weighs every shape, at every onset near an edge, against the whitened signal: is it a blink, and which?"""

import math

import numpy as np
from numpy.typing import NDArray

from streamclean.kernels.jit import inner_kernel
from streamclean.methods.adaptive.noise import ORDER
from streamclean.methods.adaptive.shapes import AXES, FIRST_FILTER, GROUP_SIZE, GROUPS, LENGTH, SHAPES, VALUES
from streamclean.methods.adaptive.ticks import Record, floats, record, singles

ONSETS = 12
WAVE = ONSETS + LENGTH

_AXIS_COUNT = len(AXES)
_SHAPE_ERROR = 0.004  # no shape is exact, so even a huge blink does not single out one
_MISFIT = 0.05  # of a blink's power, which may be left over without counting as noise
_STEP_DOUBT = 2.0  # how many more times a filter's prior counts against a step than against a blink
_KNOWN_NOISE_TICKS = 8.0  # what the EEG's known variance weighs against that of the leftovers

# Nats below the best score.
_PLAUSIBLE = 3.5
_HOPELESS = 7.0
_IMPOSSIBLE = -1e5

MATCHER = record(
    first_onset=int,
    age=int,  # ticks fed since the first onset
    groups=int,  # of shapes, that are still in the running
    power=float,
    log_prior=singles(SHAPES),
    log_still_closed=floats(GROUPS + 1),  # the prior of a step and of all the groups from each on
    templates=singles(ONSETS, SHAPES),  # whitened, for the last few ages
    energies=singles(ONSETS, SHAPES),
    correlations=singles(ONSETS, SHAPES),
    scores=singles(ONSETS, SHAPES),
    best_scores=floats(ONSETS),  # minus infinity once an onset is out of the running
    # The verdict:
    variance=float,  # of what is left, where that is more than the EEG's
    evidence=float,  # in nats, against plain EEG
    opening=float,  # the probability that the lid has begun to open,
    reopened=float,  # and that it is half open
    onset=int,
    peak=float,
    end=int,
    wave=floats(WAVE),  # the posterior mean, from the first onset on
    shares=floats(VALUES),  # the posterior on each axis
)


@inner_kernel
def begin(matcher: Record, bank: Record, prior: NDArray[np.float64]) -> None:
    """`prior` holds a probability for each value of each axis."""
    matcher.groups, matcher.power, matcher.variance = GROUPS, 0.0, 1.0
    for value in range(VALUES):
        matcher.shares[value] = math.log(prior[value]) if value else 0.0
    for shape in range(SHAPES):
        log_prior = 0.0
        for axis in range(_AXIS_COUNT):
            log_prior += matcher.shares[bank.values[shape, axis]]
        if shape < GROUP_SIZE:  # through a filter, a step looks like a blink: not unless the device surely has one
            log_prior += _STEP_DOUBT * matcher.shares[bank.values[shape, 1]] * (bank.values[shape, 1] > FIRST_FILTER)
        matcher.log_prior[shape] = log_prior
    for onset in range(ONSETS):
        matcher.best_scores[onset] = 0.0
        for shape in range(GROUP_SIZE):
            matcher.correlations[onset, shape] = 0
            matcher.energies[onset, shape] = 1e-6
    still_closed = prior[0]
    for group in range(GROUPS, 0, -1):
        matcher.log_still_closed[group] = math.log(still_closed)
        still_closed += prior[group - 1]


@inner_kernel
def feed(matcher: Record, bank: Record, whitener: NDArray[np.float64], whitened: float) -> None:
    """Take the next tick, whitened to unit variance."""
    age = matcher.age
    count = min(bank.groups_begun[age], matcher.groups) * GROUP_SIZE
    for row in range(ONSETS):
        for shape in range(bank.groups_begun[max(age - 1, 0)] * GROUP_SIZE, count):  # these were steps until now
            step = bank.step_of[shape]
            matcher.templates[row, shape] = matcher.templates[row, step]
            matcher.energies[row, shape] = matcher.energies[row, step]
            matcher.correlations[row, shape] = matcher.correlations[row, step]

    template = matcher.templates[age % ONSETS]
    for shape in range(count):
        template[shape] = bank.slopes[age, shape]
    for tap in range(1, min(age, ORDER) + 1):
        weight, slopes = np.float32(whitener[tap]), bank.slopes[age - tap]
        for shape in range(count):
            template[shape] += weight * slopes[shape]
    energy, earlier = matcher.energies[age % ONSETS], matcher.energies[(age - 1) % ONSETS]
    for shape in range(count):
        energy[shape] = earlier[shape] + template[shape] * template[shape]

    value = np.float32(whitened)
    for onset in range(min(age + 1, ONSETS)):
        correlation, template = matcher.correlations[onset], matcher.templates[(age - onset) % ONSETS]
        for shape in range(count if matcher.best_scores[onset] > -np.inf else 0):
            correlation[shape] += value * template[shape]
    matcher.power += whitened * whitened
    matcher.age += 1


@inner_kernel
def score(matcher: Record, bank: Record, must_open: bool) -> float:
    """Score each shape at each onset, at the height that fits best, and return the best score."""
    scale = np.float32(0.5 / (matcher.variance + _SHAPE_ERROR * matcher.power))
    best = -np.inf
    for onset in range(min(matcher.age, ONSETS)):
        if matcher.best_scores[onset] == -np.inf:
            continue
        age = matcher.age - 1 - onset
        groups = min(bank.groups_begun[age], matcher.groups)
        scores, correlation, energy = matcher.scores[onset], matcher.correlations[onset], matcher.energies[age % ONSETS]
        for shape in range(groups * GROUP_SIZE):
            signed_square = correlation[shape] * abs(correlation[shape])
            scores[shape] = scale * signed_square / energy[shape] + matcher.log_prior[shape]
        still_closed = np.float32(_IMPOSSIBLE if must_open else matcher.log_still_closed[groups])
        for shape in range(GROUP_SIZE):
            scores[shape] += still_closed
        top = np.int32(-(2**31))
        for shape in range(groups * GROUP_SIZE):  # a maximum of integers vectorises; one of floats does not
            top = max(top, np.int32(scores[shape] * np.float32(4096)))
        matcher.best_scores[onset] = top / 4096
        best = max(best, top / 4096)
    if matcher.age > ONSETS + 5:
        for onset in range(ONSETS):
            if matcher.best_scores[onset] < best - _HOPELESS:
                matcher.best_scores[onset] = -np.inf
    return best


@inner_kernel
def conclude(matcher: Record, bank: Record, best: float, deviation: float) -> None:
    """Average the plausible shapes and onsets into the verdict."""
    for n in range(WAVE):
        matcher.wave[n] = 0.0
    for value in range(VALUES):
        matcher.shares[value] = 0.0
    total = reopened = explained = log_prior = onsets = peaks = 0.0
    end_age, least = 0, best - _PLAUSIBLE
    for onset in range(min(matcher.age, ONSETS)):
        age, scores, wave = matcher.age - 1 - onset, matcher.scores[onset], matcher.wave[onset:]
        groups = min(bank.groups_begun[age], matcher.groups) if matcher.best_scores[onset] > least else 0
        for shape in range(groups * GROUP_SIZE):
            if scores[shape] > least:
                group = shape // GROUP_SIZE
                weight = math.exp(scores[shape] - best) - math.exp(-_PLAUSIBLE)  # so that none drops out with a jump
                correlation = max(matcher.correlations[onset, shape], 0.0)
                weighted_height = weight * correlation / matcher.energies[age % ONSETS, shape]
                for n in range(bank.end_age[group] + 1):
                    wave[n] += weighted_height * bank.waves[shape, n]
                for axis in range(_AXIS_COUNT):
                    matcher.shares[bank.values[shape, axis]] += weight
                total += weight
                reopened += weight * (age >= bank.reopened_age[shape])
                explained += weighted_height * correlation
                log_prior += weight * matcher.log_prior[shape]
                onsets += weight * onset
                peaks += weight * (onset + bank.peak_age[shape]) * (group > 0)
                end_age = max(end_age, onset + bank.end_age[group])

    for n in range(WAVE):
        matcher.wave[n] *= deviation / total
    for value in range(VALUES):
        matcher.shares[value] /= total
    matcher.opening, matcher.reopened = 1 - matcher.shares[0], reopened / total
    matcher.onset, matcher.end = matcher.first_onset + int(onsets / total + 0.3), matcher.first_onset + end_age
    matcher.peak = matcher.first_onset + peaks / max(total * matcher.opening, 1e-9)
    unexplained = matcher.power - (1 + _MISFIT) * explained / total
    matcher.variance = max(1.0, (unexplained + _KNOWN_NOISE_TICKS) / (matcher.age + _KNOWN_NOISE_TICKS))
    matcher.evidence = (0.5 * explained / matcher.variance + log_prior) / total + math.log(total)

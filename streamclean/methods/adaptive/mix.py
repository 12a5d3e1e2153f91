"""Weights over the channels, which give the network one signal to listen to.

With a source's pattern a over the channels and the EEG's covariance C, the mix with the least EEG in it has the
weights C⁻¹a / (aᵀC⁻¹a). Everything here is in units of each channel's scale.
"""

import math

from streamclean.kernels.jit import Record, Records, inner_kernel, record
from streamclean.methods.adaptive.ticks import LOUD
from streamclean.stream import MAX_CHANNELS

RECENT_HOPS, USUAL_HOPS = 12, 640
LOADING = 0.02
"""Added to C's diagonal, as a share of it, so that a small error in a pattern does not cancel the blink."""

ALONE = 0.1
"""Both eyes blink, so a blink shows on two channels with one sign. What a channel shows alone counts this much."""

_VECTOR, _MATRIX = (float, MAX_CHANNELS), (float, (MAX_CHANNELS, MAX_CHANNELS))
SPACE = record(
    recent=_MATRIX,  # the covariance of the last 0.4 s
    usual=_MATRIX,  # C: that of the calm parts of the last 20 s
    calm_hops=float,
    unrest=_VECTOR,
    paired=_VECTOR,
    loudest=int,
)
MIX = record(
    known=bool,  # whether there is a pattern; without one, the loudest channel is heard alone
    pattern=_VECTOR,
    solution=_VECTOR,  # C⁻¹a
    weights=_VECTOR,
    shared=_VECTOR,  # each channel's recent covariance with the mix
    excess=_VECTOR,  # the part of that which is not usual
    unexplained=_VECTOR,  # each channel's recent variance beyond the pattern
    power=float,  # the mix's recent variance
    scale=float,  # the size of the EEG in the mix
    lead=int,  # the channel that shows the source best
    misfit=float,  # the share of what the channels lately held that does not follow the pattern
)


@inner_kernel
def survey(space: Record, channels: Records) -> None:
    """Follow both covariances, and find the channel that stands out most from its own past."""
    count, loudest, best, loudness = len(channels), space.loudest, 0.0, 0.0
    for c in range(count):
        channel = channels[c]
        space.unrest[c] += (channel.loudness - space.unrest[c]) / 320
        loudness = max(loudness, channel.loudness)
        partner = ALONE * channel.band**2
        for j in range(count):
            partner = max(partner, channel.band * channels[j].band * (j != c))
        space.paired[c] = max(min(partner, channel.loudness), 0.96**2 * space.paired[c])
        salience = channel.trust * space.paired[c] / math.sqrt(1 + space.unrest[c] / 8)
        if c == space.loudest:
            salience = 2 * max(salience, channel.trust)  # so that the EEG alone seldom changes the lead
        if channel.heard and channel.watched and salience > best:
            loudest, best = c, salience
    space.loudest = loudest
    calm = 1 / (1 + (loudness / LOUD) ** 2)
    space.calm_hops += calm - space.calm_hops / USUAL_HOPS
    weight = calm / (space.calm_hops + 1e-3)
    for i in range(count):
        for j in range(count):
            product = channels[i].band * channels[j].band
            space.recent[i, j] += (product - space.recent[i, j]) / RECENT_HOPS
            space.usual[i, j] += (product - space.usual[i, j]) * weight


@inner_kernel
def measure(mix: Record, space: Record, channels: Records) -> None:
    """Both covariances, as the mix's weights see them."""
    count = len(channels)
    power = usual_power = lead_power = unfit = total = strength = 0.0
    for i in range(count):
        shared = usual = 0.0
        for j in range(count):
            shared += space.recent[i, j] * mix.weights[j]
            usual += space.usual[i, j] * mix.weights[j]
        mix.shared[i], mix.excess[i] = shared, shared - usual
        power += shared * mix.weights[i]
        usual_power += usual * mix.weights[i]
    for c in range(count if mix.known else 0):
        share, own = mix.pattern[c], space.recent[c, c]
        weight = (share * channels[c].heard * channels[c].trust) ** 2
        mix.unexplained[c] = max(own - 2 * share * mix.shared[c] + share * share * power, 0.0)
        unfit += weight * mix.unexplained[c]
        total += weight * own
        lead_power += weight * space.usual[c, c]
        strength += weight
    mix.power = power
    mix.misfit = min(unfit / (total + 1e-9), 1.0)
    mix.scale = min(max(math.sqrt(abs(usual_power) * strength / lead_power), 0.25), 4.0) if lead_power > 0 else 1.0


@inner_kernel
def steer(mix: Record, space: Record, channels: Records, main: Record, sideways: bool) -> None:
    """Renew the weights by one Gauss-Seidel sweep. A sideways mix is kept deaf to `main`'s blinks."""
    count, response = len(channels), 0.0
    for c in range(count if mix.known else 0):
        mix.solution[c] = 0.0
        if channels[c].heard and channels[c].watched:
            # What a channel lately holds beyond the pattern is a fault of its own, and counts against it at once.
            usual, fault = space.usual[c, c], 0.0 if sideways else min(space.recent[c, c], mix.unexplained[c])
            variance = ((1 + LOADING) * usual + max(fault / 2 - 2 * usual, 0.0) + 1e-3) / channels[c].trust ** 2
            others = 0.0
            for j in range(count):
                others += space.usual[c, j] * mix.solution[j]
            mix.solution[c] = (mix.pattern[c] - others) / variance
            response += mix.pattern[c] * mix.solution[c]
    for c in range(count):
        if response > 1e-6:
            mix.weights[c] = mix.solution[c] / response
        else:
            mix.weights[c] = c == space.loudest and channels[c].watched and not mix.known
            mix.lead = space.loudest
    if sideways:
        leak = mix.misfit = 0.0
        for c in range(count):
            leak += mix.weights[c] * main.pattern[c]
        gain = 0.0
        for c in range(count):
            mix.weights[c] -= leak * main.weights[c]
            gain += mix.weights[c] * mix.pattern[c]
        for c in range(count):
            mix.weights[c] *= 1 / gain if gain > 0.1 else 0.0

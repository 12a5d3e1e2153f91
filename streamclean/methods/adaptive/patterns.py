"""How the eyes spread over the channels: the blink's pattern, and beside it that of sideways glances."""

import math

from streamclean.kernels.jit import Floats, Record, Records, inner_kernel, record
from streamclean.methods.adaptive.gains import BLINKS
from streamclean.methods.adaptive.markers import APART_TICKS
from streamclean.methods.adaptive.mix import ALONE
from streamclean.stream import MAX_CHANNELS

REMEMBERED = 32
"""Blinks. Nothing older has any effect."""
ALIKE = 0.8
"""The cosine between two blinks' spreads."""
VOTE_FADE, WEIGHT_FADE = 0.85, 0.95
"""From one blink to the one before it: three or four unlike blinks overturn a pattern, and twenty refine it."""
SIGNIFICANT = 0.1
"""A share's square times its precision. A channel below this is left alone."""
STRANGE, STRANGE_HOPS = 16.0, 24
"""A channel's power beyond the pattern, over its usual power; and for how long that is then looked into."""
SIDEWAYS, SIDEWAYS_HOPS = 20.0, 100
"""From this many times its usual power, a hop counts fully towards the sideways pattern, which averages so many."""
UNCANCELLED = 0.002
"""The share of a blink's power that does not follow its pattern."""

_BY_BLINK = (float, (REMEMBERED, MAX_CHANNELS))
PATTERNS = record(
    count=int,
    noted_tick=int,
    spreads=_BY_BLINK,  # in the input's unit, since the scales change
    precisions=_BY_BLINK,
    strengths=(float, REMEMBERED),
    directions=_BY_BLINK,
    known=bool,
    strange_hops=int,
    overlaps=(float, 32),  # by tick: how much of a sideways glance the blink's mix heard
    blink=(float, MAX_CHANNELS),  # in the input's unit
    sideways=(float, MAX_CHANNELS),  # in scales
)


@inner_kernel
def dot(first: Floats, second: Floats, count: int) -> float:
    total = 0.0
    for c in range(count):
        total += first[c] * second[c]
    return total


@inner_kernel
def learn_blink(patterns: Record, mix: Record, space: Record, channels: Records, tick: int) -> None:
    """Note how the blink that this mix has just heard spreads, and average those that agree with most recent ones."""
    count, newest, directions = len(channels), patterns.count % REMEMBERED, patterns.directions
    power = dot(mix.excess, mix.weights, count)
    if tick < patterns.noted_tick + APART_TICKS or not power > 0.5 * mix.power:
        return
    patterns.noted_tick = tick
    for c in range(count):
        noise = space.recent[c, c] - mix.shared[c] ** 2 / mix.power + 0.5 * space.usual[c, c]
        patterns.spreads[newest, c] = mix.excess[c] / power * channels[c].scale
        patterns.precisions[newest, c] = channels[c].heard * power / (abs(noise) + 1e-3)
    paired = 0.0
    for i in range(count):
        for j in range(count):
            paired = max(
                paired,
                min(mix.excess[i] * mix.excess[j], mix.excess[j] ** 2, mix.excess[i] ** 2) * (ALONE if i == j else 1),
            )
    patterns.strengths[newest] = min(math.sqrt(paired / power), 5.0)
    patterns.count += 1
    kept = min(patterns.count, REMEMBERED)
    for age in range(kept):  # newest first
        for c in range(count):
            directions[age, c] = patterns.spreads[newest - age, c] / channels[c].scale if channels[c].live else 0.0
        length = math.sqrt(dot(directions[age], directions[age], count)) + 1e-300
        for c in range(count):
            directions[age, c] /= length

    centre, most = 0, 0.0
    for candidate in range(kept):
        votes, vote = 0.0, 1.0
        for age in range(kept):
            votes += (
                vote
                * patterns.strengths[newest - age]
                * (abs(dot(directions[candidate], directions[age], count)) > ALIKE)
            )
            vote *= VOTE_FADE
        if votes > most:
            centre, most = candidate, votes
    patterns.known = most > 2.0
    for c in range(count):
        total, precision, fade = 0.0, 1e-300, 1.0
        for age in range(kept):
            cosine = dot(directions[centre], directions[age], count)
            weight = fade * patterns.precisions[newest - age, c] * (abs(cosine) > ALIKE)
            total += weight * directions[age, c] * math.copysign(1.0, cosine)
            precision += weight
            fade *= WEIGHT_FADE
        if channels[c].live:
            share = total / precision
            patterns.blink[c] = share * channels[c].scale * (share * share * precision > SIGNIFICANT)


@inner_kernel
def _normalise(mix: Record, channels: Records, agreement: float) -> None:
    lead = best = 0.0
    for c in range(len(channels)):
        if channels[c].live and channels[c].watched and abs(mix.pattern[c]) * channels[c].trust > best:
            mix.lead = c
            lead, best = mix.pattern[c], abs(mix.pattern[c]) * channels[c].trust
    mix.known = abs(lead) > 1e-9
    for c in range(len(channels) if mix.known else 0):
        mix.pattern[c] /= math.copysign(lead, agreement) if abs(agreement) > 0.5 * abs(lead) else lead


@inner_kernel
def follow_patterns(
    patterns: Record, space: Record, main: Record, side: Record, parts: Record, channels: Records, tick: int
) -> bool:
    """Give both mixes their patterns, and tell whether something loud has lately not followed the blink's."""
    count, agreement, mixed, sideways = len(channels), 0.0, 0.0, patterns.sideways
    if patterns.known and abs(parts.now[BLINKS]) < 1:  # between blinks, since it changes the mix's size
        for c in range(count):
            share = patterns.blink[c] / channels[c].scale if channels[c].scale > 0 else 0.0
            agreement += share * main.pattern[c]
            main.pattern[c] = share
        _normalise(main, channels, agreement)
    main.known &= patterns.known
    if not main.known:
        return False

    lead, partner, second = main.lead, main.lead, 0.0
    for c in range(count):
        mixed += channels[c].band * main.weights[c]
        if c != lead and channels[c].live and abs(main.pattern[c]) > second:
            partner, second = c, abs(main.pattern[c])
    # Sideways glances are what stands out between the two channels that show blinks best, once the blinks cancel.
    a, b, usual = main.pattern[partner], -main.pattern[lead], space.usual
    between = a * channels[lead].band + b * channels[partner].band
    expected = a * a * usual[lead, lead] + 2 * a * b * usual[lead, partner] + b * b * usual[partner, partner]
    weight = min(between * between / (SIDEWAYS * (abs(expected) + UNCANCELLED * mixed * mixed) + 1e-9), 1.0) ** 2
    turn = math.copysign(weight, between * (a * sideways[lead] + b * sideways[partner] + 1e-30))
    strangest = overlap = 0.0
    for c in range(count):
        rest = channels[c].band - main.pattern[c] * mixed
        strangest = max(strangest, min(channels[c].band ** 2, rest * rest) / (usual[c, c] + 1e-9))
        side.pattern[c] = sideways[c] = sideways[c] * (1 - weight / SIDEWAYS_HOPS) + turn * rest
    patterns.strange_hops = STRANGE_HOPS if strangest > STRANGE else max(patterns.strange_hops - 1, 0)
    _normalise(side, channels, math.inf)
    for c in range(count):
        overlap += side.pattern[c] * main.weights[c]
    patterns.overlaps[tick % len(patterns.overlaps)] = patterns.overlaps[(tick + 1) % len(patterns.overlaps)] = overlap
    return bool(patterns.strange_hops)

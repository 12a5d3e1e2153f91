"""The steps that a tick may go through. Each joins a few of the parts; `stream.advance` puts them in order."""

import math

from streamclean.kernels.jit import inner_kernel
from streamclean.methods.adaptive import background, candidate, edges, episode, intake, matcher, noise, outflow, wearer
from streamclean.methods.adaptive.ticks import RING, Record
from streamclean.methods.adaptive.triggers import FAMILIAR

_FOOT = 4  # ticks before the earliest onset, in which the lid may already creep
_CLOSEST = 9  # ticks; no lid is faster, so peaks this close are one blink
_WEIGHTS_INTERVAL = 32  # ticks


@inner_kernel
def observe(state: Record) -> None:
    channels, tick = state.background.channels, state.tick
    if state.stale:
        edges.make_taps(state.edges)
    intake.read_slopes(state.intake, state.slopes, state.background.status, channels)
    background.add_tick(state.background, state.slopes, state.edges.taps, tick)
    outflow.erase(state.outflow, channels, tick + episode.AHEAD, tick + episode.AHEAD + 1)
    if not (state.episode.active and (state.candidate.belief > 0 or state.episode.blinks > 0)):
        background.learn(state.background, tick)
    wearer.fade_habit(state.wearer)
    if state.stale or tick % _WEIGHTS_INTERVAL == 0:
        wearer.update_weights(state.wearer, state.background)
    state.stale = False


@inner_kernel
def begin_episode(state: Record, lead: int) -> None:
    """Look through the wearer's weights, or else at the channel `lead` alone."""
    now, first_onset = state.episode, state.tick - candidate.BEFORE_EDGE
    now.familiar, now.muted, now.edge_scale = lead == FAMILIAR, False, state.wearer.edge_scale
    for channel in range(state.background.channels):
        now.weights[channel] = state.wearer.weights[channel] * now.familiar
    if not now.familiar:
        now.weights[lead] = math.copysign(1.0, state.background.edge[lead])
        now.muted, now.edge_scale = now.weights[lead] == -state.polarity, state.background.scale[lead]
    episode.begin(now, state.background, first_onset - _FOOT, state.tick)
    noise.keep_quiet_ticks(state.noise, now.source, first_onset)
    now.active = state.noise.kept_ticks >= noise.ORDER


@inner_kernel
def match(state: Record) -> None:
    now, matching = state.episode, state.matcher
    if matching.age == 0:
        matcher.begin(matching, state.bank, state.wearer.shape_prior)
    while matching.age < state.candidate.ticks:
        matcher.feed(matching, state.bank, state.noise.whitener, state.candidate.whitened[matching.age])
    best = matcher.score(matching, state.bank, state.candidate.confirmed)
    matcher.conclude(matching, state.bank, best, state.noise.deviation)
    episode.measure_gains(now, state.background)
    now.likeness = wearer.likeness(state.wearer, state.background, now.gains, now.errors)


@inner_kernel
def report(state: Record) -> None:
    """Confirm the candidate, and add it to the blinks found."""
    candidate.confirm(state)
    if state.episode.muted or state.matcher.peak < state.last_peak + _CLOSEST:
        return
    state.last_peak = state.matcher.peak
    found, matching, height = state.found[state.found_count], state.matcher, state.candidate.height
    stop = matching.end - matching.first_onset
    while stop > matching.age and abs(matching.wave[stop]) < 0.05 * height:
        stop -= 1
    found[0], found[1], found[2] = matching.peak, matching.onset - 1, matching.first_onset + stop
    for n in range(3):
        found[n] = (found[n] - state.first_tick + 1) * state.intake.step - 1 - state.intake.lag
    clearest = 0.0
    for channel in range(state.background.channels):
        gain = state.episode.gains[channel]
        if gain and state.wearer.watched[channel] and abs(gain) / state.background.scale[channel] > clearest:
            clearest = abs(gain) / state.background.scale[channel]
            found[3], found[4] = gain * height, channel
    state.found_count += 1


@inner_kernel
def end_episode(state: Record) -> None:
    now, channels, tick = state.episode, state.background.channels, state.tick
    if now.blinks and not now.muted:
        episode.measure_gains(now, state.background)
        episode.subtract_from_history(now, state.background, tick)
        likeness = wearer.likeness(state.wearer, state.background, now.gains, now.errors)
        wearer.learn(state.wearer, now, channels, likeness)
        wearer.update_shape_prior(state.wearer, state.bank.prior)
        edges.fit_centre(state.edges, now.source, tick)
        state.stale = True
    elif now.written:
        outflow.erase(state.outflow, channels, max(now.start, tick - RING // 4), tick + episode.AHEAD + 1)
    now.active = False

"""Which edges are worth following: those that start an episode, and those that start its next candidate."""

from streamclean.kernels.jit import inner_kernel
from streamclean.methods.adaptive.edges import TAPS
from streamclean.methods.adaptive.ticks import WRAP, Record

NO_START, FAMILIAR = -2, -1
"""What `look_for_start` returns, other than the channel of an edge that is not the wearer's."""

# In standard deviations.
_FAMILIAR_EDGE = 1.8
_STRANGE_EDGE = 2.2
_STRANGE_EDGE_PER_TRUST = 0.35

# As multiples of the present episode's edge.
_OVERTAKING = 2.0
_OVERTAKING_A_BLINK = 4.0  # behind a high-pass filter, a blink's own opening is the steeper edge
_NEXT_IN_BURST = 0.35

_TOO_LATE = 6  # ticks after a candidate's edge, when a steeper one lies beyond the onsets in the running


@inner_kernel
def look_for_start(state: Record) -> int:
    """Whether this tick starts an episode, in place of the present one if there is one."""
    background, wearer, episode, candidate = state.background, state.wearer, state.episode, state.candidate
    familiar = source = strongest = 0.0
    lead = 0
    for channel in range(background.channels):
        if background.ready[channel] and wearer.watched[channel]:
            edge = background.edge[channel]
            familiar += wearer.weights[channel] * edge
            source += episode.weights[channel] * edge
            if abs(edge) > strongest * background.scale[channel]:
                lead, strongest = channel, abs(edge) / background.scale[channel]
    familiar = familiar / wearer.edge_scale if wearer.edge_scale else 0.0

    evident = episode.active and (candidate.evident or episode.blinks > 0)
    to_overtake = max(candidate.edge, episode.edge) / episode.edge_scale if episode.active else 0.0
    to_overtake *= _OVERTAKING_A_BLINK if evident else _OVERTAKING
    if familiar > max(_FAMILIAR_EDGE, to_overtake * evident) and not (episode.active and episode.familiar):
        return FAMILIAR
    if episode.active and episode.weights[lead] != 0:
        seen = abs(source) if evident and episode.familiar else source
        if seen / episode.edge_scale > strongest / _OVERTAKING:
            return NO_START  # the episode sees this edge itself
    return lead if strongest > max(_STRANGE_EDGE + _STRANGE_EDGE_PER_TRUST * wearer.trust, to_overtake) else NO_START


@inner_kernel
def is_next_edge(state: Record, edge: float) -> bool:
    """Whether the source's edge belongs to a later blink than the candidate."""
    episode, candidate, tick = state.episode, state.candidate, state.tick
    least = _FAMILIAR_EDGE * episode.edge_scale
    if not edge > least:
        return False
    if candidate.active and not candidate.turned:
        return bool(edge > candidate.edge and tick - candidate.edge_tick >= _TOO_LATE)
    if candidate.evident and state.matcher.opening < 0.5:
        return bool(edge > candidate.edge)
    unexplained = edge
    for tap in range(TAPS):
        slope = episode.model[(tick - tap) & WRAP] - episode.model[(tick - tap - 1) & WRAP]
        unexplained -= state.edges.taps[tap] * slope
    steepest = max(episode.edge, candidate.swing * (candidate.belief > 0))
    return bool(min(edge, unexplained) > max(least, _NEXT_IN_BURST * steepest))

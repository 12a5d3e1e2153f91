"""A candidate: followed from its edge on, believed as the evidence grows, and confirmed once the lid has reopened."""

import math

import numpy as np

from streamclean.kernels.jit import inner_kernel
from streamclean.methods.adaptive.matcher import ONSETS, WAVE
from streamclean.methods.adaptive.noise import ORDER
from streamclean.methods.adaptive.shapes import LENGTH, VALUES
from streamclean.methods.adaptive.ticks import WRAP, Record, floats, record

BEFORE_EDGE = ONSETS - 2
"""How many ticks before its edge was noticed a blink may have begun."""

# Evidence, in nats.
_THRESHOLD = 13.0
_YOUTH_PENALTY = 450.0  # over the ticks of EEG seen so far
_FAMILIAR_BONUS = 8.0
_SIZE_PENALTY = 150.0  # at most, so that a soft blink among hard ones still counts if it is clear
_STRANGER_PENALTY = 20.0  # for each point of trust in the wearer's pattern
_CHANNEL_PENALTY = 8.0  # times the logarithm of the number of channels searched
_FADE_IN = 2.0  # the correction grows from this far below the threshold to this far above
_DELIBERATE = 8.0  # the margin that a lid held shut has, and a wave of the EEG has not

# Heights.
_SIZE_SLACK = 0.15  # of the logarithm, below the wearer's usual: no penalty yet,
_SIZE_SPREAD = 0.11  # and the scale on which it then grows
_SOFT = 0.7  # of the wearer's usual; nobody holds such a blink
_NEXT_IN_BURST = 0.33  # of the last blink's
_FAINTEST_EDGE = 0.12  # of the wearer's usual

# Ticks.
_USUAL_CLOSURE = 10
_LONGEST_CLOSURE = 80  # after which it was a step
_LONGEST_SOFT_CLOSURE = 32  # after which it was a glance
_GIVE_UP = 20
_REFINING = 20  # after confirmation; the remover alone sees to the rest of the tail
_UNSPOILT = 4  # the age of the last fit that the next blink's rise had not yet bent
_KEPT_FITS = _UNSPOILT + 2

_FORECAST_TRUST = 0.75  # in a tail not yet seen; at 1, the errors of a burst would pile up from blink to blink
_SURE = 0.6
_PERSISTENCE = 0.9  # of evidence from tick to tick, lest the correction flicker where the shape fits badly
_NOISE_SHARE = 0.8  # of the EEG's expected power, that no shape will explain

CANDIDATE = record(
    active=bool,
    evident=bool,  # it is not plain EEG
    withheld=bool,  # it looked like a step, and is left in until it reopens
    confirmed=bool,
    interrupted=bool,  # by the edge of the next
    edge_tick=int,
    confirmed_tick=int,
    edge=float,  # the steepest of its rise
    turned=bool,  # the rise is over
    swing=float,  # the steepest edge of either sign
    ticks=int,  # since the first onset
    whitened=floats(LENGTH),
    power=float,
    height=float,
    evidence=float,
    margin=float,  # of the evidence over what it needs
    belief=float,  # 0 to 1: how much of it to remove
    fits=floats(_KEPT_FITS, WAVE),  # the matcher's last few waves
)


@inner_kernel
def begin(state: Record) -> None:
    candidate = state.candidate
    candidate.active, candidate.turned, candidate.edge_tick = True, False, state.tick
    candidate.swing, candidate.ticks, candidate.power, candidate.margin = 0.0, 0, 0.0, -np.inf
    candidate.evidence, candidate.withheld = 0.0, False
    state.matcher.first_onset, state.matcher.age = state.tick - BEFORE_EDGE, 0
    state.episode.next_estimate = state.tick


@inner_kernel
def _least_evidence(state: Record) -> float:
    needed = _THRESHOLD + _YOUTH_PENALTY / state.noise.kept_ticks
    if not (state.episode.familiar and state.wearer.trust > 2):  # the more channels, the more chance events
        needed += _CHANNEL_PENALTY * math.log(state.episode.channel_count)
    return float(needed - _FAMILIAR_BONUS * state.wearer.habit * state.episode.familiar)


@inner_kernel
def add_tick(state: Record, edge: float) -> bool:
    """Return whether to match the candidate now. Most edges are plain EEG, with too little power to be worth it."""
    candidate, episode, wearer = state.candidate, state.episode, state.wearer
    candidate.edge = candidate.edge if candidate.turned else max(candidate.edge, edge)
    candidate.turned |= edge < 0
    candidate.swing = max(candidate.swing, abs(edge))
    for tick in range(state.matcher.first_onset + candidate.ticks, state.tick + 1):
        whitened = 0.0
        for tap in range(ORDER + 1):
            index = (tick - tap) & WRAP
            whitened += state.noise.whitener[tap] * (episode.source[index] - episode.expected[index])
        candidate.whitened[candidate.ticks] = whitened / state.noise.deviation
        candidate.power += (whitened / state.noise.deviation) ** 2
        candidate.ticks += 1

    if candidate.confirmed:
        return bool((state.tick - candidate.confirmed_tick) % 2 == 0)
    if state.matcher.age:
        return True
    if episode.familiar and candidate.edge < _FAINTEST_EDGE * wearer.edge * wearer.habit:
        return False
    return bool(2 * _least_evidence(state) + _NOISE_SHARE * candidate.ticks < candidate.power < 1e18)


@inner_kernel
def judge(state: Record) -> None:
    """Turn the matcher's verdict into a belief, and its wave into the episode's model."""
    candidate, episode, matcher, wearer = state.candidate, state.episode, state.matcher, state.wearer
    candidate.height = 1e-300
    for n in range(matcher.age):
        candidate.height = max(candidate.height, matcher.wave[n])

    if not candidate.confirmed:
        needed = _least_evidence(state)
        size = candidate.height if episode.familiar else candidate.height / wearer.height
        if wearer.trust:
            smallness = min(math.log(size) + _SIZE_SLACK, 0.0) / _SIZE_SPREAD
            needed += wearer.habit * min(smallness * smallness / 2, _SIZE_PENALTY * wearer.steadiness)
        if episode.likeness == 0:
            needed += _STRANGER_PENALTY * max(wearer.trust - 0.5, 0.0) * wearer.habit
        candidate.evidence = max(matcher.evidence, _PERSISTENCE * candidate.evidence - _FADE_IN)
        too_small = episode.blinks and candidate.height < _NEXT_IN_BURST * episode.height
        candidate.margin = -np.inf if too_small else candidate.evidence - needed
        candidate.evident = candidate.margin > -_FADE_IN
        candidate.belief = min(max(0.5 + candidate.margin / (2 * _FADE_IN), 0.0), 1.0)
        # What is a step so far is better left in, unless it may well be a held blink.
        soft = candidate.margin < _DELIBERATE or (wearer.steadiness > 0.4 and size < _SOFT)
        overdue = soft and state.tick - candidate.edge_tick > _USUAL_CLOSURE
        if matcher.opening < 0.3 and (overdue or (wearer.trust > 1 and not episode.familiar)):
            candidate.withheld = True
        candidate.belief *= not candidate.withheld or matcher.reopened > 0.5

    # Alone, the candidate is estimated whole and the estimate is scaled by the belief.
    share = candidate.belief if episode.blinks else math.ceil(candidate.belief)
    for n in range(WAVE):
        index = (matcher.first_onset + n) & WRAP
        episode.model[index] = episode.earlier[index] + share * matcher.wave[n]
        candidate.fits[state.tick % _KEPT_FITS, n] = candidate.fits[(state.tick + 1) % _KEPT_FITS, n] = matcher.wave[n]


@inner_kernel
def is_certain(state: Record) -> bool:
    """Whether to confirm it now. In a burst the next blink interrupts it, and the lid need not open far."""
    candidate = state.candidate
    opened = state.matcher.reopened > _SURE
    if candidate.interrupted:
        opened = candidate.turned and state.matcher.opening > 0.5
    return bool(candidate.active and not candidate.confirmed and candidate.margin > 0 and opened)


@inner_kernel
def confirm(state: Record) -> None:
    candidate, episode = state.candidate, state.episode
    candidate.confirmed, candidate.belief, candidate.confirmed_tick = True, 1.0, state.tick
    state.matcher.groups = state.bank.groups_begun[state.matcher.age]
    episode.blinks += 1
    episode.height, episode.edge = candidate.height, candidate.edge


@inner_kernel
def is_over(state: Record) -> bool:
    candidate = state.candidate
    if candidate.confirmed:
        return bool(state.tick >= min(state.matcher.end, candidate.confirmed_tick + _REFINING))
    patience = _LONGEST_SOFT_CLOSURE if candidate.withheld else _LONGEST_CLOSURE
    return bool(state.tick - candidate.edge_tick > (patience if candidate.evident else _GIVE_UP))


@inner_kernel
def let_go(state: Record) -> None:
    """Stop following the candidate. If it is a blink, the episode keeps its shape."""
    candidate, episode, matcher = state.candidate, state.episode, state.matcher
    if candidate.active and matcher.age:
        fit_tick = state.tick - _UNSPOILT * candidate.interrupted
        fit, before = candidate.fits[fit_tick % _KEPT_FITS], 0.0
        for n in range(WAVE):
            index, value = (matcher.first_onset + n) & WRAP, fit[n] if candidate.confirmed else 0.0
            episode.earlier[index] += value
            episode.expected[index] += (value - before) * (_FORECAST_TRUST if matcher.first_onset + n > fit_tick else 1)
            before = value
            episode.model[index] = episode.earlier[index]
    if candidate.confirmed:
        episode.end = max(episode.end, matcher.end)
        for value in range(VALUES):
            episode.shares[value] = matcher.shares[value]
    candidate.active = candidate.evident = candidate.confirmed = candidate.interrupted = False
    candidate.belief = candidate.edge = 0.0

"""The whole method as one compiled call: samples in, corrected samples and blinks out."""

import math
import zlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streamclean.kernels.jit import inner_kernel, kernel
from streamclean.methods.adaptive import (
    background,
    candidate,
    edges,
    episode,
    intake,
    matcher,
    noise,
    outflow,
    remover,
    shapes,
    steps,
    triggers,
    wearer,
)
from streamclean.methods.adaptive.ticks import Record, floats, record
from streamclean.stream import MAX_CHANNELS

MAX_CHUNK = 4096
_MAX_FOUND = MAX_CHUNK // 2 + 1  # a tick is at least two samples
_TAIL_INTERVAL = 4  # ticks between estimates, once the shape is settled

# Numba renews its cache only when this file changes. A field named after all the kernels' sources widens that.
_FILES = [*Path(__file__).parent.glob("*.py"), *(Path(__file__).parents[2] / "kernels").glob("*.py")]
_SOURCES = zlib.crc32(b"".join(path.read_bytes() for path in sorted(_FILES)))

STATE = record(
    lag=int,  # samples by which the output trails
    interval=int,  # ticks between estimates: the shorter the delay, the less of it can be spared
    polarity=float,  # 1, -1, or 0 for either
    taken=int,  # samples, in this segment
    given=int,
    rows_in=int,  # in this call
    rows_out=int,
    tick=int,
    first_tick=int,  # of this segment
    stale=bool,  # the edge filter and the weights lag behind what was learned
    slopes=floats(MAX_CHANNELS),
    last_peak=float,
    found_count=int,
    found=floats(_MAX_FOUND, 5),  # peak, start and stop in samples of this segment; size; channel
    intake=intake.INTAKE,
    edges=edges.EDGES,
    background=background.BACKGROUND,
    noise=noise.NOISE,
    bank=shapes.BANK,
    matcher=matcher.MATCHER,
    wearer=wearer.WEARER,
    episode=episode.EPISODE,
    candidate=candidate.CANDIDATE,
    remover=remover.REMOVER,
    outflow=outflow.OUTFLOW,
    **{f"sources_{_SOURCES:08x}": int},
)


def create(rate: float, lag: int, polarity: float, watched: list[bool], excluded: list[bool]) -> NDArray[np.void]:
    """The state, as an array of one record. `watched` and `excluded` have an entry for each channel."""
    states = np.zeros(1, STATE)
    state, channels = states[0], len(watched)
    intake.set_up(state["intake"], rate)
    step = state["intake"]["step"]
    edges.set_up(state["edges"], rate / step)
    shapes.set_up(state["bank"], rate / step)
    remover.set_up(state["remover"])
    state["lag"], state["polarity"], state["stale"] = lag, polarity, True
    state["interval"] = np.clip(round(lag / step / 5), 1, _TAIL_INTERVAL)
    state["intake"]["excluded"][:channels] = excluded
    state["background"]["channels"] = channels
    state["wearer"]["watched"][:channels] = watched
    state["wearer"]["shape_prior"] = state["bank"]["prior"]
    state["outflow"]["sharpening"] = intake.SMOOTHING_S2 * (rate / step) ** 2 / 2
    return states


def restart(states: NDArray[np.void]) -> None:
    """After a flush: start a new segment, which keeps what was learned."""
    state = states[0]
    state["taken"] = state["given"] = 0
    state["first_tick"] = state["tick"]
    state["intake"]["live"] = 0
    state["episode"]["active"] = False
    state["candidate"] = np.zeros((), candidate.CANDIDATE)
    for field in ("correction", "value", "slope", "moving"):
        state["outflow"][field] = 0


@inner_kernel
def _move_samples(
    state: Record, chunk: NDArray[np.float64], held: NDArray[np.float64], cleaned: NDArray[np.float64]
) -> bool:
    """Give and take samples until a tick is complete, or there are no more."""
    step, channels = state.intake.step, state.background.channels
    while True:
        more = state.rows_in < len(chunk)
        if state.rows_out < len(cleaned) and (state.taken - state.given > state.lag or not more):
            position = (state.given + 1 + state.intake.lag) / step - 1
            hop = math.floor(position)
            if state.first_tick + hop != state.outflow.hop:
                outflow.plan_hop(state.outflow, state.background, state.first_tick + hop)
            slot = state.given % len(held)
            for channel in range(channels):
                cleaned[state.rows_out, channel] = held[slot, channel]
            if state.outflow.moving:
                outflow.subtract(state.outflow, position - hop, cleaned[state.rows_out])
            state.rows_out += 1
            state.given += 1
        elif more:
            slot = state.taken % len(held)
            for channel in range(channels):
                held[slot, channel] = chunk[state.rows_in, channel]
            intake.take_sample(state.intake, held[slot])
            state.rows_in += 1
            state.taken += 1
            if state.taken % step == 0:
                return True
        else:
            return False


@kernel
def advance(
    states: NDArray[np.void], chunk: NDArray[np.float64], held: NDArray[np.float64], cleaned: NDArray[np.float64]
) -> int:
    """Take up to MAX_CHUNK samples, fill `cleaned`, and return how many rows of the state's `found` are new blinks.

    `held` is a ring of `lag + 1` samples. `cleaned` needs a row for every sample that is due; more rows flush.
    """
    state: Record = states[0]
    now, suspect, channels = state.episode, state.candidate, state.background.channels
    state.found_count = state.rows_in = state.rows_out = 0
    while _move_samples(state, chunk, held, cleaned):
        steps.observe(state)

        lead = triggers.look_for_start(state)
        starting = lead != triggers.NO_START
        if now.active and (starting or now.failed or not (suspect.active or state.tick <= now.end)):
            candidate.let_go(state)
            steps.end_episode(state)
        if starting:
            steps.begin_episode(state, lead)
            if now.active:
                noise.fit_whitener(state.noise)
                noise.fit_subbands(state.noise)

        if now.active:
            edge = episode.add_tick(now, state.background, state.tick)
            suspect.interrupted = starting or triggers.is_next_edge(state, edge)
            if suspect.interrupted:
                if candidate.is_certain(state):
                    steps.report(state)
                candidate.let_go(state)
                candidate.begin(state)
            if suspect.active:
                if candidate.add_tick(state, edge):
                    steps.match(state)
                    candidate.judge(state)
                if candidate.is_certain(state):
                    steps.report(state)
                elif candidate.is_over(state):
                    candidate.let_go(state)

            if (now.blinks or suspect.belief or now.written) and not now.muted and state.tick >= now.next_estimate:
                now.next_estimate = state.tick + (state.interval if suspect.active else _TAIL_INTERVAL)
                end = max(now.end, state.matcher.end) if suspect.belief else now.end
                remover.estimate(
                    state.remover, now, state.noise, state.tick, end, 1.0 if now.blinks else suspect.belief
                )
                episode.choose_pattern(now, state.wearer, channels)
                episode.write_correction(now, state.outflow.correction, channels, state.outflow.hop - 1, state.tick)
        state.tick += 1
    return int(state.found_count)

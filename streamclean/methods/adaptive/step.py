"""The whole method, from samples to correction. Decisions fall on ticks, so chunking cannot change them."""

import math

from streamclean.kernels.jit import Floats, Record, Records, inlined, kernel, record
from streamclean.methods.adaptive.correction import RANGE_S, RING_TICKS, correct, interpolate, note_tick, subtract
from streamclean.methods.adaptive.gains import BLINKS, PARTS, integrate, opening_logit
from streamclean.methods.adaptive.markers import MARKER, find_marker, note_height, show_wearer, time_held_lid
from streamclean.methods.adaptive.mix import MIX, SPACE, measure, steer, survey
from streamclean.methods.adaptive.network import NETWORK, NOTE_HOPS, NOTES, Weights, run
from streamclean.methods.adaptive.patterns import PATTERNS, follow_patterns, learn_blink
from streamclean.methods.adaptive.ticks import MAX_TAPS, TICK_HZ, take_sample, take_tick
from streamclean.methods.adaptive.window import HOP_TICKS, WINDOW, WINDOW_TICKS, rehear, slide
from streamclean.stream import Flag, Flags

MAIN, SCOUT, SIDE, LISTENERS = range(4)
"""However many channels there are, the network listens to three signals at most. The blink's mix gives the correction
and the markers. While something happens that does not follow the blink's pattern, it also listens to the loudest
channel, in case the pattern is wrong, and to the mix of sideways glances."""
RUN_TICKS = 32
"""Blinks this close are a run."""
MAX_FOUND = 512
_EYES_LEFT = int(Flag.EYES)

LISTENER = record(mix=MIX, window=WINDOW, net=NETWORK, parts=PARTS, marker=MARKER, awake=int, lead=int)
STREAM = record(
    rate=float,
    taps=(float, MAX_TAPS),
    tap_count=int,
    look_ahead=int,
    with_gaze=bool,
    polarised=bool,
    sign=float,  # turns the signal, so that its negative gives the very same result
    samples=int,
    first_sample=int,  # of the segment
    ticks=int,
    burst_tick=int,  # the last at which wild values left no channel live
    space=SPACE,
    patterns=PATTERNS,
    found_count=int,
    found=(float, (MAX_FOUND, 5)),  # peak, start and stop in ticks; size; channel
)


@kernel
def advance(
    chunk: Floats,
    cleaned: Floats,
    flags: Flags,
    held: Floats,
    weights: Weights,
    filters: Records,
    streams: Records,
    channels: Records,
    corrections: Records,
    listeners: Records,
) -> int:
    """Take the chunk, fill `cleaned` and `flags` with the rows that fall due, and give the number of blinks found."""
    stream, done = streams[0], 0
    stream.found_count = 0
    for row in range(len(chunk)):
        if _take_row(stream, chunk, row, channels, corrections):  # a tick has ended
            hop_ends = stream.ticks % HOP_TICKS == 0
            if not hop_ends:
                _aim(stream, listeners, channels)
            for role in range(LISTENERS):
                listener = listeners[role]
                if listener.awake:
                    _hear(stream, listener, role, filters[0], channels, corrections)
                    if hop_ends:
                        show_wearer(listener.marker, listener.window.features, listener.window.ticks)
                        run(listener.net, weights, listener.window)
                if hop_ends and role != SCOUT:
                    integrate(listener.parts, listener.net, listener.window, listener.mix.scale, listener.awake)
            if hop_ends:
                for c in range(len(channels)):
                    correct(corrections[c], c, channels, stream, listeners[MAIN], listeners[SIDE])
                for role in range(SIDE):
                    _mark(stream, listeners[role], role == MAIN, channels, corrections)
        done += _give_row(stream, chunk, row, held, channels, corrections, cleaned, flags, done)
    return int(stream.found_count)


@inlined
def _take_row(stream: Record, chunk: Floats, row: int, channels: Records, corrections: Records) -> bool:
    overshoot = stream.samples - (stream.ticks + 1) * stream.rate / TICK_HZ  # the part of this step that is the next's
    stream.ticks += overshoot >= 0
    for c in range(len(channels)):
        channel = channels[c]
        step = take_sample(channel, chunk[row, c], stream)
        channel.rise += step
        if overshoot >= 0:
            take_tick(channel, channel.rise - overshoot * step, stream.rate)
            channel.rise = overshoot * step
            note_tick(corrections[c], channel, stream)
    return bool(overshoot >= 0)


@inlined
def _aim(stream: Record, listeners: Records, channels: Records) -> None:
    """Decide who listens during this hop, and with what weights."""
    main, side, space = listeners[MAIN], listeners[SIDE], stream.space
    since_blink = stream.ticks - main.marker.peak if main.marker.peak else math.inf
    resting = live = 0
    for c in range(len(channels)):
        channels[c].blinking = since_blink < RUN_TICKS
        resting, live = resting + channels[c].rest_ticks, live + channels[c].live
    if resting and not live:
        stream.burst_tick = stream.ticks
    main.parts.opening_logit = opening_logit(stream.ticks - stream.burst_tick, since_blink)
    survey(space, channels)
    strange = follow_patterns(stream.patterns, space, main.mix, side.mix, main.parts, channels, stream.ticks)
    main.awake, listeners[SCOUT].awake, side.awake = True, strange, strange or (stream.with_gaze and main.mix.known)
    for role in range(LISTENERS):
        if listeners[role].awake:
            measure(listeners[role].mix, space, channels)
            steer(listeners[role].mix, space, channels, main.mix, role == SIDE)


@inlined
def _hear(
    stream: Record, listener: Record, role: int, filters: Record, channels: Records, corrections: Records
) -> None:
    """Mix this tick's slopes into the listener's window."""
    mix, lead = listener.mix, listener.mix.lead
    if lead != listener.lead and not mix.known and channels[lead].heard:
        rehear(listener.window, corrections[lead].rises, stream.ticks - 1, stream.sign / channels[lead].scale)
    listener.lead, slope = lead, 0.0
    for c in range(len(channels)):
        slope += mix.weights[c] * channels[c].slope
    if channels[lead].upset:
        _forget_wearer(listener)
    slide(listener.window, filters, stream.sign * slope, mix, stream.polarised and role != SIDE)


@inlined
def _give_row(
    stream: Record,
    chunk: Floats,
    row: int,
    held: Floats,
    channels: Records,
    corrections: Records,
    cleaned: Floats,
    flags: Flags,
    done: int,
) -> bool:
    """Swap the new row for the oldest one that is held, and give that out less its correction."""
    oldest, slot = stream.samples - len(held), stream.samples % len(held)
    position = (oldest + (stream.tap_count - 1) / 2) * TICK_HZ / stream.rate
    tick, due = math.ceil(position), oldest >= stream.first_sample
    for c in range(len(corrections)):
        if due:
            amount = interpolate(corrections[c].ring, tick, tick - position)
            cleaned[done, c] = subtract(held[slot, c], amount, corrections[c], channels[c], 1 / (RANGE_S * stream.rate))
            flags[done, c] = _EYES_LEFT * corrections[c].flagged[tick % RING_TICKS]
        held[slot, c] = chunk[row, c]
    stream.samples += 1
    return bool(due)


@inlined
def _forget_wearer(listener: Record) -> None:
    listener.parts.now[BLINKS] = 0  # it is in units of a scale that is about to jump
    for k in range(len(listener.marker.wearer)):
        listener.marker.wearer[k] = listener.marker.shown[k] = 0
    for m in range(len(NOTE_HOPS)):
        listener.net.noted[m] = 0
        for j in range(NOTES):
            listener.net.notes[m, j] = 0


@inlined
def _mark(stream: Record, listener: Record, reported: bool, channels: Records, corrections: Records) -> None:
    marker, window = listener.marker, listener.window
    since = max(marker.stop, marker.earliest - HOP_TICKS)
    if not listener.awake:
        return
    if not find_marker(marker, listener.net, window.ticks, listener.parts.now[BLINKS] / listener.mix.scale):
        return
    slopes = window.ring[:WINDOW_TICKS]
    time_held_lid(marker, slopes, window.ticks, since)
    note_height(marker, slopes, window.ticks, listener.mix.scale)
    if len(channels) > 1:
        learn_blink(stream.patterns, listener.mix, stream.space, channels, stream.ticks)
    best, clearest = 0, 0.0
    for c in range(len(channels)):
        if channels[c].watched and abs(corrections[c].share) > clearest:
            best, clearest = c, abs(corrections[c].share)
    if reported and clearest > 0 and (marker.height > 0 or not stream.polarised):
        row = stream.found[stream.found_count]
        row[0], row[1], row[2], row[4] = marker.peak, marker.start, marker.stop, best
        row[3] = stream.sign * marker.height * corrections[best].share * channels[best].scale
        stream.found_count += 1

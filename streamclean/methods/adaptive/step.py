"""The whole method, from samples to correction. Decisions fall on ticks, so chunking cannot change them."""

import math

from streamclean.kernels.jit import Floats, Record, Records, inner_kernel, kernel, record
from streamclean.methods.adaptive.correction import RING_TICKS, correct, interpolate, note_tick
from streamclean.methods.adaptive.gains import PARTS, integrate
from streamclean.methods.adaptive.markers import MARKER, find_marker, note_height, show_wearer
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
    stream, main, side = streams[0], listeners[MAIN], listeners[SIDE]
    count, lag, tick_samples, done = len(channels), len(held), stream.rate / TICK_HZ, 0
    stream.found_count = 0
    for row in range(len(chunk)):
        overshoot = stream.samples - (stream.ticks + 1) * tick_samples
        stream.ticks += overshoot >= 0
        for c in range(count):
            channel = channels[c]
            step = take_sample(channel, chunk[row, c], stream)
            channel.rise += step
            if overshoot >= 0:
                take_tick(channel, channel.rise - overshoot * step, stream.rate)
                channel.rise = overshoot * step
                note_tick(corrections[c], channel, stream)

        if overshoot >= 0:
            hop_ends = stream.ticks % HOP_TICKS == 0
            if not hop_ends:
                survey(stream.space, channels)
                strange = follow_patterns(
                    stream.patterns, stream.space, main.mix, side.mix, main.parts, channels, stream.ticks
                )
                main.awake, listeners[SCOUT].awake = True, strange
                side.awake = strange or (stream.with_gaze and main.mix.known)
            for n in range(LISTENERS):
                listener = listeners[n]
                if listener.awake:
                    if not hop_ends:
                        measure(listener.mix, stream.space, channels)
                        steer(listener.mix, stream.space, channels, main.mix, n == SIDE)
                        lead = stream.space.loudest
                        if lead != listener.lead and not listener.mix.known and channels[lead].heard:
                            rehear(
                                listener.window,
                                corrections[lead].rises,
                                stream.ticks - 1,
                                stream.sign / channels[lead].scale,
                            )
                        listener.lead = lead
                    slope = upset = 0.0
                    for c in range(count):
                        slope += listener.mix.weights[c] * channels[c].slope
                        upset += listener.mix.weights[c] * channels[c].upset
                    if abs(upset) > 0.5:
                        _forget_wearer(listener)
                    slide(
                        listener.window, filters[0], stream.sign * slope, listener.mix, stream.polarised and n != SIDE
                    )
                    if hop_ends:
                        show_wearer(listener.marker, listener.window.features, listener.window.ticks)
                        run(listener.net, weights, listener.window)
            if hop_ends:
                for n in range(LISTENERS):
                    integrate(
                        listeners[n].parts,
                        listeners[n].net,
                        listeners[n].window,
                        listeners[n].mix.scale,
                        listeners[n].awake and n != SCOUT,
                    )
                for c in range(count):
                    correct(corrections[c], c, channels[c].scale, stream, main, side)
                for n in range(SIDE):
                    if listeners[n].awake and find_marker(
                        listeners[n].marker, listeners[n].net, listeners[n].window.ticks
                    ):
                        _mark(stream, listeners[n], n == MAIN, channels, corrections)

        slot = stream.samples % lag
        due = stream.samples - lag >= stream.first_sample
        position = (stream.samples - lag + (stream.tap_count - 1) / 2) / tick_samples
        tick = math.ceil(position)
        for c in range(count):
            if due:
                cleaned[done, c] = held[slot, c] - interpolate(corrections[c].ring, tick, tick - position)
                flags[done, c] = _EYES_LEFT * corrections[c].flagged[tick % RING_TICKS]
            held[slot, c] = chunk[row, c]
        done += due
        stream.samples += 1
    return int(stream.found_count)


@inner_kernel
def _forget_wearer(listener: Record) -> None:
    for k in range(len(listener.marker.wearer)):
        listener.marker.wearer[k] = listener.marker.shown[k] = 0
    for m in range(len(NOTE_HOPS)):
        listener.net.noted[m] = 0
        for j in range(NOTES):
            listener.net.notes[m, j] = 0


@inner_kernel
def _mark(stream: Record, listener: Record, reported: bool, channels: Records, corrections: Records) -> None:
    marker, window = listener.marker, listener.window
    note_height(marker, window.ring[:WINDOW_TICKS], window.ticks, listener.mix.scale)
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

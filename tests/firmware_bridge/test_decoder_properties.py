"""What holds for every decoder, on seeded arbitrary bytes and splits."""

import pickle
import random
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import pytest

from firmware_bridge import chords, cyton, lines, thinkgear
from firmware_bridge.frames import COUNTER_MODULUS

MARKERS = b"\xa0\xc0\xc6\xc7\x7c\x01\xaa\xaa\x04\x80\x02\x55\x00\xff\r\n1.-e"


class Wire(NamedTuple):
    decoder: Callable
    channels: int
    value_bytes: int
    signed: bool
    encode: Callable
    """From a sample's number and values."""
    counter_step: int = 1


def daisy_packets(number, values):
    return cyton.encode_packet(2 * number + 2, values[8:]) + cyton.encode_packet(2 * number + 3, values[:8])


WIRES = {
    "cyton": Wire(cyton.CytonDecoder, 8, 3, True, cyton.encode_packet),
    "daisy": Wire(lambda: cyton.CytonDecoder(daisy=True), 16, 3, True, daisy_packets, counter_step=2),
    "chords": Wire(lambda: chords.ChordsDecoder(6), 6, 2, False, chords.encode_packet),
    "thinkgear": Wire(thinkgear.ThinkGearDecoder, 1, 2, True, lambda _, values: thinkgear.encode_sample(*values)),
    "lines": Wire(lines.LinesDecoder, 1, 2, True, lambda n, values: b"\n" * (n == 0) + lines.encode_line(*values)),
}
every_wire = pytest.mark.parametrize("wire", WIRES.values(), ids=WIRES)
seeds = pytest.mark.parametrize("seed", range(10))


def noise(rng, length, marker_share):
    """Arbitrary bytes, among which those that frame packets are common."""
    return bytes(rng.choice(MARKERS) if rng.random() < marker_share else rng.randrange(256) for _ in range(length))


def stream(wire, rng, samples, marker_share=0.0):
    values = [
        [int.from_bytes(noise(rng, wire.value_bytes, marker_share), signed=wire.signed) for _ in range(wire.channels)]
        for _ in range(samples)
    ]
    return values, [wire.encode(number, row) for number, row in enumerate(values)]


def decode(wire, data, rng=None):
    """The frames and the losses that their counters show, from all bytes at once or from random pieces."""
    decoder, frames, at = wire.decoder(), [], 0
    while at < len(data):
        size = rng.choice([0, 1, 1, 2, 7, 33, 100, 900]) if rng else len(data)
        frames += decoder.feed(data[at : at + size])
        at += size
    steps = [(b.counter - a.counter) % COUNTER_MODULUS // wire.counter_step for a, b in pairwise(frames)]
    return frames, sum(steps) - len(steps)


def rows(frames):
    return [list(frame.values) for frame in frames]


@every_wire
@seeds
def test_clean_bytes_decode_exactly_even_when_values_look_like_framing(wire, seed):
    rng = random.Random(seed)
    values, packets = stream(wire, rng, 300, marker_share=0.7)
    frames, lost = decode(wire, b"".join(packets), rng)
    assert (rows(frames), lost) == (values, 0)


@every_wire
@seeds
def test_any_bytes_give_the_same_frames_however_they_are_split(wire, seed):
    rng = random.Random(seed)
    _, packets = stream(wire, rng, 300)
    data = b"".join(
        rng.choice([packet] * 6 + [packet[: rng.randrange(len(packet))], noise(rng, rng.randrange(90), rng.random())])
        for packet in packets
    )
    whole = decode(wire, data)
    assert len(whole[0]) > 50
    assert decode(wire, data, rng) == whole


@every_wire
@seeds
def test_decoding_resumes_right_after_any_noise(wire, seed):
    rng = random.Random(seed)
    values, packets = stream(wire, rng, 100)
    frames, _ = decode(wire, b"".join([*packets[:30], noise(rng, 2000, rng.random()), *packets[40:]]), rng)
    assert rows(frames)[:30] == values[:30]
    assert rows(frames)[-59:] == values[41:]


@pytest.mark.parametrize("name", ["cyton", "daisy", "chords", "thinkgear"])
@seeds
def test_cut_packets_are_counted_and_never_give_wrong_values(name, seed):
    wire, rng = WIRES[name], random.Random(seed)
    values, packets = stream(wire, rng, 600)
    cut = {start + rng.randrange(6) for start in range(10, 560, 10)}
    data = b"".join(p[: rng.randrange(2, len(p))] if number in cut else p for number, p in enumerate(packets))
    frames, lost = decode(wire, data, rng)
    assert rows(frames) == [row for number, row in enumerate(values) if number not in cut]
    assert lost == len(cut)


@pytest.mark.parametrize("name", ["cyton", "daisy", "chords"])
@seeds
def test_every_sample_is_delivered_or_counted(name, seed):
    wire, rng = WIRES[name], random.Random(seed)
    values, packets = stream(wire, rng, 600)
    kept = [number for number in range(600) if not 5 < number < 595 or rng.random() > 0.2]
    frames, lost = decode(wire, b"".join(packets[number] for number in kept), rng)
    assert rows(frames) == [values[number] for number in kept]
    assert len(frames) + lost == 600


@every_wire
@pytest.mark.parametrize("filler", [b"\xa0", b"\xaa", b"\xc7\x7c", b"1", noise(random.Random(0), 1000, 0.5)], ids=len)
def test_memory_stays_bounded_on_endless_noise(wire, filler):
    decoder = wire.decoder()
    for _ in range(20):
        decoder.feed((filler * 1000)[:1000])
    assert len(pickle.dumps([state for state in vars(decoder).values() if not hasattr(state, "unpack")])) < 1000

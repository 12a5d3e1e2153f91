"""Each protocol against bytes written out from its documentation."""

import pytest

from firmware_bridge import chords, cyton, thinkgear
from firmware_bridge.frames import Frame
from firmware_bridge.lines import LinesDecoder

CYTON_PACKET = bytes.fromhex("a0 00 000001 ffffff 7fffff 800000 123456 a0a0a0 c0c0c0 000000 010203040506 c0")
CYTON_COUNTS = [1, -1, 8388607, -8388608, 0x123456, -6250336, -4144960, 0]


def packets(counters):
    return b"".join(cyton.encode_packet(counter, [counter] * 8) for counter in counters)


def test_a_cyton_packet():
    assert cyton.CytonDecoder().feed(CYTON_PACKET) == [Frame(0, CYTON_COUNTS, [0.03225, 0.0965, 0.16075])]
    assert cyton.encode_packet(256, CYTON_COUNTS) == CYTON_PACKET[:26] + bytes(6) + b"\xc0"


@pytest.mark.parametrize(("stop", "frames"), [(0xBF, 0), (0xC1, 1), (0xC6, 1), (0xC7, 0)])
def test_cyton_stop_bytes(stop, frames):
    assert len(cyton.CytonDecoder().feed(CYTON_PACKET[:-1] + bytes([stop]))) == frames


@pytest.mark.parametrize(("gain", "microvolts"), [(24, 0.02235174), (6, 0.08940698), (1, 0.53644187)])
def test_cyton_scale(gain, microvolts):
    assert cyton.microvolts_per_count(gain) == pytest.approx(microvolts, abs=1e-8)


@pytest.mark.parametrize(
    ("mode", "ending", "values"),
    [
        (cyton.ACCELEROMETER, "e0c0 0000 1f40 c0", [-1, 0, 1]),
        (cyton.ANALOG, "03ff 0000 0200 c1", [1023, 0, 512]),
        (cyton.DIGITAL, "0100 0001 0001 c1", [1, 0, 0, 1, 1]),
        (cyton.ACCELEROMETER, "5812 00abcdef c4", [0, 0, 0]),  # a time stamp, which another program switched on
    ],
)
def test_a_cytons_aux_bytes(mode, ending, values):
    (frame,) = cyton.CytonDecoder(mode=mode).feed(CYTON_PACKET[:26] + bytes.fromhex(ending))
    assert list(frame.aux) == values


@pytest.mark.parametrize("high", [4, 5])
def test_a_pulse_in_one_of_a_daisys_packets_is_whole_and_on_its_sample(high):
    data = b"".join(cyton.encode_packet(n, [0] * 8, bytes([0, 0, 0, n == high, 0, 0]), 0xC1) for n in range(8))
    assert [frame.aux[3] for frame in cyton.CytonDecoder(True, cyton.DIGITAL).feed(data)] == [0, 1, 0]


def test_cyton_commands():
    setup = cyton.Setup(daisy=True, gain=6, channels=[0, 15])
    assert setup.gain_commands == [b"x1030110X", b"xI030110X"]
    assert setup.switch_off_command == b"2345678qwertyu"
    assert (cyton.Setup().gain_commands, cyton.Setup().switch_off_command) == ([], b"")


def test_a_loss_across_the_wrap_shows_in_the_counter():
    decoder = cyton.CytonDecoder()
    assert [frame.counter for frame in decoder.feed(packets([252, 253, 254, 2, 3]))] == [252, 253, 254, 2, 3]


def test_a_damaged_counter_costs_one_sample_and_not_a_wrap():
    decoder = cyton.CytonDecoder()
    assert [frame.counter for frame in decoder.feed(packets([0, 1, 130, 3, 4]))] == [0, 1, 3, 4]


def test_a_cut_packet_that_ends_on_a_stop_byte_by_chance_is_refused():
    stops_all_over = cyton.encode_packet(2, [-4144960] * 8)
    frames = cyton.CytonDecoder().feed(packets([0]) + packets([1])[:20] + stops_all_over + packets([3]))
    assert [frame.counter for frame in frames] == [0, 2, 3]


def test_a_daisy_pairs_even_then_odd_and_drops_its_first_sample():
    frames = cyton.CytonDecoder(daisy=True).feed(packets(range(260)))
    assert frames[0] == Frame(2, [3] * 8 + [2] * 8, (0, 0, 0))
    assert [frame.counter for frame in frames] == [*range(2, 256, 2), 0, 2]


@pytest.mark.parametrize(
    ("missing", "kept"), [([4], [2, 6, 8, 10]), ([5], [2, 6, 8, 10]), ([4, 5], [2, 6, 8, 10]), ([5, 6], [2, 8, 10])]
)
def test_half_a_daisy_sample_is_a_lost_one(missing, kept):
    decoder = cyton.CytonDecoder(daisy=True)
    frames = decoder.feed(packets(counter for counter in range(12) if counter not in missing))
    assert all(frame.values == [frame.counter + 1] * 8 + [frame.counter] * 8 for frame in frames)
    assert [frame.counter for frame in frames] == kept


def test_a_chords_packet():
    packet = bytes.fromhex("c77c 00 0001 03ff fffe 01")
    assert chords.ChordsDecoder(3).feed(packet) == [Frame(0, [1, 1023, 65534])]
    assert chords.encode_packet(0, [1, 1023, 65534]) == packet


@pytest.mark.parametrize("pins", [1, 3, 6, 8, 16])
def test_chords_pins_are_counted_though_packets_are_lost_or_cut(pins):
    sent = [chords.encode_packet(number, [0x0101] * pins) for number in range(16) if number != 5]
    sent[8] = sent[8][:4]
    assert [chords.count_pins(b"RUNNING\r\n" + b"".join(part)) for part in (sent[:3], sent)] == [None, pins]


def test_a_thinkgear_sample():
    packet = bytes.fromhex("aaaa 04 8002ff9c e2")
    assert thinkgear.ThinkGearDecoder().feed(packet) == [Frame(1, (-100,))]
    assert thinkgear.encode_sample(-100) == packet


def test_thinkgear_skips_unknown_and_extended_rows_and_an_extra_sync_byte():
    rows = bytes.fromhex("16 40  99 03 800202  5555 80 02 0001  55 02 07  02 c8  80 02 0005")
    decoder = thinkgear.ThinkGearDecoder()
    frames = decoder.feed(thinkgear.encode_packet(rows) + b"\xaa" + thinkgear.encode_sample(6))
    assert (frames, decoder.poor_signal) == ([Frame(1, (5,), (), True), Frame(2, (6,), (), True)], 200)


@pytest.mark.parametrize(("packet", "lost"), [(thinkgear.encode_sample(2), 1), (thinkgear.encode_summary(0), 0)])
def test_a_bad_thinkgear_checksum_is_a_loss_only_if_it_held_a_sample(packet, lost):
    decoder = thinkgear.ThinkGearDecoder()
    frames = decoder.feed(thinkgear.encode_sample(1) + packet[:-1] + b"\x00" + thinkgear.encode_sample(3))
    assert frames == [Frame(1, (1,)), Frame(2 + lost, (3,))]


def test_lines():
    decoder = LinesDecoder()
    frames = decoder.feed(b"12\r\nStarting...\r\n512\r\n\r\n-3.25\n 1e3 \r\nnan\r\n1.2.3\r\n1e999\r\n+.5\r\n77")
    assert frames == [Frame(1, (512,)), Frame(2, (-3.25,)), Frame(3, (1000,)), Frame(7, (0.5,))]

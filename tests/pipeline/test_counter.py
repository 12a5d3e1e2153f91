from itertools import chain

import numpy as np
import pytest

from streamclean.pipeline.counter import SampleCounter
from streamclean.stream.boards import GANGLION, NEVER_WRAPS, Counting, facts_of


def split(counters, times_s=None, *, rate=250, counting=None, chunk=None, samples=None):
    """The rows at which something breaks, with the number lost there or "restart"."""
    samples = np.arange(1.0, len(counters) + 1)[:, None] * [1, 2] if samples is None else samples
    counter, blocks = SampleCounter(rate, counting or Counting()), []
    for start in range(0, len(counters), chunk or len(counters)):
        part = slice(start, start + (chunk or len(counters)))
        blocks += counter.split(
            samples[part], counters[part], None if times_s is None else times_s[part], -samples[part]
        )
    np.testing.assert_array_equal(np.concatenate([block.samples for block in blocks]), samples)
    assert all((block.aux == -block.samples).all() for block in blocks)
    starts = np.cumsum([0] + [len(block.samples) for block in blocks])
    return {
        int(start): "restart" if block.restart else block.lost
        for start, block in zip(starts, blocks, strict=False)
        if block.lost or block.restart
    }


@pytest.mark.parametrize("chunk", [1, 2, None])
@pytest.mark.parametrize(
    ("counters", "times_s", "expected"),
    [
        ([254, 255, 0, 1], None, {}),
        ([253, 254, 2], None, {2: 3}),
        ([253, 254, 0], None, {2: 1}),
        ([7, 7, 7, 7], None, {}),
        ([7, np.nan, 9, 10], None, {}),
        ([172, 173, 0, 1], None, {2: "restart"}),
        ([172, 173, 0, 1], [0, 0.004, 0.02, 0.024], {2: "restart"}),
        ([172, 173, 0, 1], [0, 0.004, 0.336, 0.34], {2: 82}),
        ([4, 5, 5, 6], [0, 0.004, 1.028, 1.032], {2: 255}),
        ([4, 5, 6, 7], [0, 0.004, 3600, 3600.004], {}),
        ([4, 5, 8, 9], [0, 0.004, np.nan, np.inf], {2: 2}),
    ],
)
def test_cyton_counter(counters, times_s, expected, chunk):
    assert split(np.array(counters), times_s, chunk=chunk) == expected
    assert split(counters, times_s, chunk=chunk) == expected


@pytest.mark.parametrize("chunk", [1, None])
@pytest.mark.parametrize(("after_s", "lost"), [(0.024, 2), (1.048, 130), (10.264, 1282)])
def test_time_tells_whole_wraps_on_a_daisy(after_s, lost, chunk):
    times_s = 1.7e9 + np.array([-0.008, 0, after_s, after_s + 0.008])
    assert split([0, 2, 8, 10], times_s, rate=125, counting=Counting(step=2), chunk=chunk) == {2: lost}


def test_a_counter_that_brainflow_repeats_is_no_loss():
    assert split([2, 4, 4, 8, 10, 14], rate=125, counting=Counting(step=2)) == {5: 1}


@pytest.mark.parametrize("burst", [120, 750])
@pytest.mark.parametrize("offset", [0, 1, 60, 110])
def test_late_arrival_adds_no_wrap(burst, offset):
    numbers = np.delete(np.arange(4 * burst), 2 * burst + offset + np.arange(3))
    times_s = (numbers // burst + 1) * burst / 250
    counter = SampleCounter(250, Counting())
    reads = [times_s == arrival_s for arrival_s in np.unique(times_s)]
    blocks = [b for read in reads for b in counter.split(np.ones((read.sum(), 1)), numbers[read] % 256, times_s[read])]
    assert sum(block.lost for block in blocks) == 3


@pytest.mark.parametrize("chunk", [1, 3, None])
def test_the_zero_row_stands_alone(chunk):
    samples = np.full((5, 2), 30_000.0)
    samples[2] = 0
    assert split([38, 39, 0, 1, 2], samples=samples, chunk=chunk) == {2: "restart", 3: "restart"}


def test_a_flat_signal_does_not_restart_at_each_wrap():
    assert split(np.arange(1, 600) % 256, samples=np.zeros((599, 2))) == {}


def test_no_rows_give_no_blocks():
    assert SampleCounter(250, Counting()).split(np.empty((0, 2)), [], []) == []


@pytest.mark.parametrize("chunk", [1, 7, None])
def test_a_muse_loses_twelve_samples_with_each_packet(chunk):
    packets = np.array([65530, 65531, 65533, 65534, 65535, 0, 1, 5])
    counters = np.repeat(packets, 12)[5:]  # a recording may begin within a packet
    assert split(counters, rate=256, counting=facts_of("MUSE_2_BOARD").counting, chunk=chunk) == {19: 12, 79: 36}


GANGLION_CYCLES = {
    "firmware 2": [[0], *([number] * 2 for number in range(101, 201))],
    "firmware 2 with accelerometer": [[0], *([number] * 2 for number in range(1, 101))],
    "firmware 3": [[number] * 2 for number in range(100, 200)],
    "firmware 3 with accelerometer": [[number] * 2 for number in range(100)],
}


@pytest.mark.parametrize("cycle", GANGLION_CYCLES.values(), ids=GANGLION_CYCLES)
@pytest.mark.parametrize("length", [0, 1, 3, 40, 130])
def test_a_ganglions_losses_are_exact_wherever_they_fall_in_its_cycle(cycle, length):
    packets = cycle * 4
    for first in range(60, 110):
        before, gone, after = (
            list(chain(*part)) for part in (packets[:first], packets[first : first + length], packets[first + length :])
        )
        times_s = np.delete(np.arange(len(before + gone + after)), len(before) + np.arange(len(gone))) / 200
        found = split(np.array(before + after), times_s, rate=200, counting=GANGLION)
        assert found == ({len(before): len(gone)} if length else {})


def test_a_long_counter_that_leaps_while_no_time_passes_has_restarted():
    counters, counting = [90_000, 90_001, 1, 2, 30_003], Counting(NEVER_WRAPS)
    assert split(counters, [0, 0.004, 0.1, 0.104, 120.108], counting=counting) == {2: "restart", 4: 30_000}

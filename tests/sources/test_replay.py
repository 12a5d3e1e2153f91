from contextlib import suppress

import numpy as np

from streamclean.liblsl import load_pylsl
from streamclean.sources.replay import ReplaySource
from streamclean.sources.source import EndOfStream
from streamclean.stream import AuxChannel, Block, Layout
from tests.devices import joined, read_blocks

SIGNAL = np.arange(100.0)[:, None]


def test_each_sample_comes_once_and_never_early_and_a_long_gap_is_cut_to_a_second():
    stored = [Block(SIGNAL[:40]), Block(SIGNAL[40:60], lost=3), Block(SIGNAL[60:], lost=90_000, restart=True)]
    source, blocks, empty_reads = ReplaySource("a recording", Layout(250, ("Fp1",)), stored), [], 0
    source.open()
    with suppress(EndOfStream):
        while True:
            blocks += (read := source.read(0.05))
            empty_reads += not read
            assert not read or read[-1].stamps[-1] <= load_pylsl().local_clock()
    stamps = np.concatenate([block.stamps for block in blocks])
    np.testing.assert_array_equal(np.concatenate([block.samples for block in blocks]), SIGNAL)
    np.testing.assert_allclose((stamps - stamps[0]) * 250, [*range(40), *range(43, 63), *range(313, 353)], atol=1e-3)
    assert [(block.lost, block.restart) for block in blocks if block.lost] == [(3, False), (250, True)]
    assert empty_reads, "the caller gets a turn during the gap"


def test_other_channels_stay_beside_their_samples():
    layout = Layout(2000, ("Fp1",), aux=(AuxChannel("Trigger", "stim", "counts"),))
    source = ReplaySource("a recording", layout, [Block(SIGNAL, aux=-SIGNAL)])
    assert source.open() == layout
    np.testing.assert_array_equal(joined(read_blocks(source, 100), "aux"), -SIGNAL)

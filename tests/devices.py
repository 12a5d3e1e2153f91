"""Helpers for tests against emulated devices."""

import termios
import time

import numpy as np

from firmware_bridge.emulator import Emulator

DEADLINE_S = 40


class QuickEmulator(Emulator):
    """BrainFlow takes a second of silence for the end of a reply. That is a setting of the port, which this cuts."""

    def _obey(self, commands, now_s):
        if commands in (b"d", b"b") or commands.startswith(b"x"):
            settings = termios.tcgetattr(self._master)
            settings[-1][termios.VTIME] = 5 if commands.startswith(b"x") else 1
            termios.tcsetattr(self._master, termios.TCSANOW, settings)
        super()._obey(commands, now_s)


def ramp(channels, length=20_000):
    """Microvolts on a large offset, from which `sample_numbers` can tell each sample's place in the stream."""
    return 60_000.0 + np.arange(length)[:, None] - 7_000.0 * np.arange(channels)


def sample_numbers(samples):
    """Where each row stood in the `ramp`. Fails if a row's channels come from different samples."""
    numbers = np.round(samples - ramp(samples.shape[1], 1)).astype(int)
    assert (numbers == numbers[:, :1]).all()
    return numbers[:, 0]


def wait_until(condition):
    deadline_s = time.monotonic() + DEADLINE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it did not happen in time"
        time.sleep(0.01)
    return result


def read_blocks(source, samples):
    """Read until at least this many samples have come."""
    blocks, deadline_s = [], time.monotonic() + DEADLINE_S
    while sum(len(block.samples) for block in blocks) < samples:
        assert time.monotonic() < deadline_s, "the samples did not come in time"
        blocks += source.read(0.1)
    return blocks


def joined(blocks, field="samples"):
    return np.concatenate([getattr(block, field) for block in blocks])


def losses(blocks):
    """Of a `ramp`, by the number of the sample that follows each."""
    assert not any(block.restart for block in blocks)
    return {int(sample_numbers(block.samples)[0]): block.lost for block in blocks if block.lost}

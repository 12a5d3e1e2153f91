"""A day of Daisy signal with random faults, through the service and its outlets, on a fast clock.

python -m bench.soak [--hours 24] [--seed 0]
"""

import argparse
import logging
import math
import os
import random
import time
from collections import Counter

import numpy as np
import psutil

from streamclean.pipeline import Options
from streamclean.pipeline.counter import SampleCounter
from streamclean.service.link import ServiceClock
from streamclean.service.loop import Service
from streamclean.simulate import simulate
from streamclean.sinks.outlets import Outlets, Publication
from streamclean.sinks.sink import Batch, Status
from streamclean.sources.source import EndOfStream, SourceUnavailable
from streamclean.stream import Block, Layout

RATE_HZ, TRUE_RATE_HZ = 125, 125 * 1.001
FAULT_EVERY_S = 60
FAULTS = ("short loss", "long loss", "stall", "unplug", "restart", "bursts", "NaN", "rail")
MAX_GROWTH_MB = 5
STAMP_ERROR_S, MIN_SHARE_ON_TIME = 0.010, 0.999
"""Not all: a loss of exactly one turn of the counter shows only in the times, and takes some seconds to be sure of."""


class FaultyDaisy:
    """A source, and the clock that it moves. Sample n is acquired at n / TRUE_RATE_HZ, whether or not it arrives."""

    description = "a simulated Daisy"

    def __init__(self, duration_s: float, seed: int) -> None:
        self.now_s = self.newest_acquired_s = 0.0
        self.delivered = self.withheld = 0
        self.faults: Counter[str] = Counter()
        self._signal = simulate(300, RATE_HZ, 16, seed=seed)
        self._duration_s = duration_s
        self._random = random.Random(seed)
        self._next = self._counter_origin = 0
        self._unplugged_until_s = self._bursts_until_s = 0.0
        self._fault_at_s = self._random.expovariate(1 / FAULT_EVERY_S)
        self._spoiled = (0.0, 0, 0.0)

    def sleep(self, duration_s: float) -> None:
        self.now_s += duration_s

    def open(self) -> Layout:
        self.sleep(0.6)
        if self.now_s < self._unplugged_until_s:
            raise SourceUnavailable("It is unplugged.")
        self._counter = SampleCounter(RATE_HZ, step=2)
        self._skip_to(self.now_s)
        self._counter_origin = self._next
        return self._signal.layout

    def read(self, timeout_s: float) -> list[Block]:
        if self.now_s >= self._fault_at_s and self._next / TRUE_RATE_HZ < self.now_s + timeout_s:
            self._begin_fault()
        count = 62 if self.now_s < self._bursts_until_s else self._random.randint(1, 24)
        due_s = (self._next + count - 1) / TRUE_RATE_HZ + self._random.expovariate(1 / 0.002)
        if due_s > self.now_s + 1:
            self.sleep(timeout_s)
            return []
        self.now_s = max(self.now_s, due_s)
        numbers = np.arange(self._next, self._next + count)
        self._next += count
        self.delivered += count
        self.newest_acquired_s = (self._next - 1) / TRUE_RATE_HZ
        samples = self._signal.samples[numbers % len(self._signal.samples)]
        until_s, channel, value = self._spoiled
        if self.now_s < until_s:
            samples[:, channel] = value
        return self._counter.split(samples, 2 * (numbers - self._counter_origin) % 256, [self.now_s] * count)

    def close(self) -> None:
        pass

    def _begin_fault(self) -> None:
        if self.now_s >= self._duration_s:
            raise EndOfStream
        uniform, fault = self._random.uniform, self._random.choice(FAULTS)
        self.faults[fault] += 1
        away_s = {"short loss": uniform(0.01, 0.1), "long loss": uniform(0.1, 1.9), "stall": uniform(2.2, 3.5)}
        self._fault_at_s = min(self._duration_s, self.now_s + 1 + self._random.expovariate(1 / FAULT_EVERY_S))
        if fault in away_s:
            self._skip_to(self.now_s + away_s[fault])
        elif fault == "unplug":
            self._unplugged_until_s = self.now_s + uniform(1, 30)
            self._fault_at_s = self._unplugged_until_s + 5
            raise SourceUnavailable("It is unplugged.")
        elif fault == "restart":
            self._counter, self._counter_origin = SampleCounter(RATE_HZ, step=2), self._next
            self._counter.split(np.ones((1, 16)), [100], [self.now_s])
        elif fault == "bursts":
            self._bursts_until_s = self.now_s + uniform(5, 60)
        else:
            value = math.nan if fault == "NaN" else 187_500.0
            self._spoiled = (self.now_s + uniform(0.1, 10), self._random.randrange(16), value)

    def _skip_to(self, time_s: float) -> None:
        skipped = max(0, math.ceil(time_s * TRUE_RATE_HZ) - self._next)
        self._next += skipped
        self.withheld += skipped if self.delivered else 0


class Audit:
    """A sink that counts what comes out, and watches the stamps and the memory."""

    def __init__(self, daisy: FaultyDaisy) -> None:
        self.samples = self.backward_stamps = 0
        self.on_time: Counter[bool] = Counter()
        self.memory_mb: list[float] = []
        self._daisy = daisy
        self._last_stamp = -math.inf

    def open(self, layout: Layout, delay_s: float) -> None:
        pass

    def write(self, batch: Batch) -> None:
        if len(batch.raw):
            self.on_time[bool(abs(batch.raw_stamps[-1] - self._daisy.newest_acquired_s) < STAMP_ERROR_S)] += 1
        if len(batch.cleaned):
            self.samples += len(batch.cleaned)
            self.backward_stamps += int(np.sum(np.diff(batch.cleaned_stamps, prepend=self._last_stamp) <= 0))
            self._last_stamp = batch.cleaned_stamps[-1]

    def report(self, status: Status) -> None:
        if self._daisy.now_s >= 3600 * (len(self.memory_mb) + 1):
            self.memory_mb.append(psutil.Process().memory_info().rss / 1e6)

    def close(self) -> None:
        pass


def soak(hours: float, seed: int) -> bool:
    """Print the figures, and return whether they meet the targets."""
    daisy = FaultyDaisy(3600 * hours, seed)
    audit = Audit(daisy)
    outlets = Outlets(Publication(f"soak-{os.getpid()}", raw=True), Options())
    service = Service(daisy, Options(), [outlets, audit], ServiceClock(lambda: daisy.now_s, daisy.sleep))
    started_s = time.process_time()
    service.run()
    told = service.telemetry
    growth_mb = max(audit.memory_mb) - audit.memory_mb[0]
    share_on_time = audit.on_time[True] / audit.on_time.total()
    balanced = audit.samples == daisy.delivered + told.bridged
    print(f"{daisy.now_s / 3600:.1f} hours in {time.process_time() - started_s:.0f} s of CPU time")
    print("Faults: " + ", ".join(f"{count} {fault}" for fault, count in sorted(daisy.faults.items())))
    print(f"Samples out {audit.samples} {'=' if balanced else '!='} in {daisy.delivered} + bridged {told.bridged}")
    print(f"Lost: {told.lost} counted in telemetry, {daisy.withheld} withheld by the source")
    print(f"Stamps: {audit.backward_stamps} do not rise; {share_on_time:.3%} are within 10 ms of the truth")
    print(f"Blinks: {told.blinks}")
    print(f"Memory: {audit.memory_mb[0]:.1f} MB after one hour, and at most {growth_mb:.1f} MB more after any other")
    # After an unplugging only the time tells how much was lost, and its jitter may be worth a sample.
    counted = abs(told.lost - daisy.withheld) <= daisy.faults["unplug"]
    on_time = not audit.backward_stamps and share_on_time >= MIN_SHARE_ON_TIME
    return balanced and counted and on_time and growth_mb < MAX_GROWTH_MB


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24, choices=range(2, 1000), metavar="2..999")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)  # each fault would be logged
    raise SystemExit(0 if soak(arguments.hours, arguments.seed) else "A target was missed.")


if __name__ == "__main__":
    main()

"""Both ends of a live service, in the test's own process: a program that sends over LSL, and one that receives."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from streamclean.liblsl import load_pylsl
from streamclean.pipeline import Options
from streamclean.service.link import ServiceClock
from streamclean.service.loop import Service
from streamclean.service.stamped import Features
from streamclean.sinks.outlets import TELEMETRY_UNITS, Outlets, Publication
from tests.background import unique_name
from tests.devices import DEADLINE_S, wait_until


def outlet(name, channels=2, rate=250, value_format="float32", *, kind="EEG", source_id=None, described=()):
    """`described` holds (label, type, unit) for as many channels as it likes."""
    pylsl = load_pylsl()
    info = pylsl.StreamInfo(name, kind, channels, rate, value_format, source_id or unique_name())
    parent = info.desc().append_child("channels")
    for fields in described:
        channel = parent.append_child("channel")
        for key, value in zip(("label", "type", "unit"), fields, strict=True):
            channel.append_child_value(key, value)
    return pylsl.StreamOutlet(info)


def send(sender, samples, rate=250, *, chunk=10, without=(), stamp=lambda times_s: times_s):
    """Play in real time, from now. Returns when each sample was acquired, also those that `without` leaves out."""
    now = load_pylsl().local_clock
    times_s = now() + np.arange(len(samples)) / rate
    kept = np.delete(np.arange(len(samples)), list(without))
    for rows in np.split(kept, range(chunk, len(kept), chunk)):
        time.sleep(max(0, times_s[rows[-1]] - now()))
        sender.push_chunk(samples[rows], list(stamp(times_s[rows])))
    return times_s


class Receiver:
    """Keeps all that a stream has sent since it subscribed."""

    def __init__(self, name, recover=False):
        pylsl = load_pylsl()
        (found,) = pylsl.resolve_byprop("name", name, timeout=DEADLINE_S)
        self._inlet = pylsl.StreamInlet(found, recover=recover)
        self.info = self._inlet.info(DEADLINE_S)
        self._inlet.open_stream(DEADLINE_S)
        self._samples, self._stamps = [], []

    def take(self, count=0):
        """Samples and stamps, once there are at least this many."""

        def enough():
            samples, stamps = self._inlet.pull_chunk(max_samples=10_000)
            self._samples += samples
            self._stamps += stamps
            return len(self._stamps) >= count

        wait_until(enough)
        return np.array(self._samples), np.array(self._stamps)

    def stamps_of(self, marker):
        samples, stamps = self.take()
        return stamps[samples.ravel() == marker]

    def figure(self, label):
        """The next value of it in the telemetry."""
        samples, _ = self.take(len(self.take()[1]) + 1)
        return samples[-1, list(TELEMETRY_UNITS).index(label)]


class Witness:
    """A sink that keeps what it is given."""

    def __init__(self):
        self.batches, self.statuses = [], []
        self.opened = self.closed = 0

    def open(self, layout, delay_s):
        self.opened += 1

    def write(self, batch):
        self.batches.append(batch)

    def report(self, status):
        self.statuses.append(status)

    def close(self):
        self.closed += 1

    def joined(self, field):
        return np.concatenate([getattr(batch, field) for batch in self.batches])

    @property
    def states(self):
        """Each once for as long as it lasted."""
        states = [status.state for status in self.statuses]
        return [state for state, before in zip(states, [None, *states], strict=False) if state != before]


class Live(Witness):
    """A service with real outlets."""

    def __init__(self, source, name, extras, options):
        super().__init__()
        self.name = name
        sinks = [Outlets(Publication(name, raw=True, extras=extras), options), self]
        self.service = Service(
            source, options, sinks, ServiceClock(load_pylsl().local_clock, time.sleep), Features("bands" in extras)
        )
        self.outcome = None

    def receivers(self, *suffixes):
        while not self.opened:  # for as long as the kernels compile
            assert not self.outcome.done(), self.outcome.exception()
            time.sleep(0.02)
        return [Receiver(self.name + suffix) for suffix in suffixes]


@contextmanager
def serving(source, name=None, extras=(), **options):
    """In a thread. What the service raises is raised on leaving."""
    live = Live(source, name or unique_name(), extras, Options(**options))
    with ThreadPoolExecutor() as pool:
        live.outcome = pool.submit(live.service.run)
        try:
            yield live
        finally:
            live.service.stop()
        live.outcome.result()

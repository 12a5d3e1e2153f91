"""Turns what the service hands over into messages for the page, once for all viewers.

A text message is JSON with a `type`: layout, state, status or event. A binary message holds, little-endian, n float64
stamps, then n rows of raw float32 samples, then the same rows cleaned, then their flags as bytes.
The page is the only reader, so this may change.
"""

import json
import math
import time
from collections import deque
from dataclasses import asdict
from typing import TypeAlias

import numpy as np

from streamclean.quality.health import ADVICE
from streamclean.sinks.sink import Batch, SourceState, Status
from streamclean.stream import Flag, Flags, Layout

Message: TypeAlias = str | bytes

DISPLAY_RATE_HZ = 250
"""Faster streams are averaged down by a whole factor, to no less than this."""
TRACE_HISTORY_S, STATUS_HISTORY = 12.0, 120
SILENCE_S = 3.0
PULSE_S = 1.0
"""The state is repeated this often, by which the page tells a busy service from a lost connection."""
_FLAGS = {flag.name: flag.value for flag in Flag}


class Feed:
    """`put` is called from the service's thread, and the rest from the server's."""

    def __init__(self) -> None:
        self.layout: Layout | None = None
        self.status: Status | None = None
        self._inbox: deque[Batch | Status | Layout] = deque()
        self._last_sample_s = self._pulse_s = -math.inf
        self._traces: _Traces | None = None
        self._opening: list[Message] = []
        self._recent_statuses: deque[Message] = deque(maxlen=STATUS_HISTORY)
        self._recent_traces: deque[tuple[float, Message]] = deque()

    def put(self, item: Batch | Status | Layout) -> None:
        """Takes no lock and wakes no thread, so that the stream never waits for a viewer."""
        self._inbox.append(item)

    @property
    def state(self) -> SourceState:
        """Streaming only while samples do arrive, since a service that hangs reports no new state."""
        state = "waiting" if self.status is None else self.status.state
        if state == "streaming" and time.monotonic() - self._last_sample_s > SILENCE_S:
            return "stalled" if math.isfinite(self._last_sample_s) else "waiting"
        return state

    def history(self) -> list[Message]:
        """What fills a new viewer's page at once."""
        traces = (message for _, message in self._recent_traces)
        return [_text("state", state=self.state), *self._opening, *traces, *self._recent_statuses]

    def news(self) -> list[Message]:
        """The messages for all that was put since the last call."""
        now_s, state_before = time.monotonic(), self.state
        messages: list[Message] = []
        batches = []
        for _ in range(len(self._inbox)):
            item = self._inbox.popleft()
            if isinstance(item, Batch):
                batches.append(item)
            elif isinstance(item, Status):
                self.status = item
                messages.append(_text("status", at_s=now_s, **asdict(item)))
                self._recent_statuses.append(messages[-1])
            else:
                self.layout, self._traces = item, _Traces(item)
                described = {"labels": item.labels, "unit": item.unit, "rate": item.rate}
                shown_rate = item.rate / self._traces.factor
                messages.append(_text("layout", **described, shown_rate=shown_rate, advice=ADVICE, flags=_FLAGS))
                self._opening = messages[-1:]
        if batches and self._traces is not None:
            if any(len(batch.raw) for batch in batches):
                self._last_sample_s = now_s
            traces: list[Message] = [_text("event", **asdict(event)) for batch in batches for event in batch.events]
            if frame := self._traces.frame(batches):
                traces.append(frame)
            self._recent_traces.extend((now_s, message) for message in traces)
            while self._recent_traces and self._recent_traces[0][0] < now_s - TRACE_HISTORY_S:
                self._recent_traces.popleft()
            messages += traces
        if self.state != state_before or now_s - self._pulse_s >= PULSE_S:
            self._pulse_s = now_s
            messages.append(_text("state", state=self.state))
        return messages


class _Traces:
    """Holds raw samples back until their cleaned ones come, so that both are drawn at the same time."""

    def __init__(self, layout: Layout) -> None:
        self.factor = max(1, int(layout.rate // DISPLAY_RATE_HZ))
        self._raw = self._cleaned = np.empty((0, len(layout.labels)))
        self._flags = np.empty(self._raw.shape, np.uint8)
        self._stamps = np.empty(0)

    def frame(self, batches: list[Batch]) -> bytes:
        raw = np.concatenate([self._raw, *(batch.raw for batch in batches)])
        cleaned = np.concatenate([self._cleaned, *(batch.cleaned for batch in batches)])
        stamps = np.concatenate([self._stamps, *(batch.cleaned_stamps for batch in batches)])
        flags = np.concatenate([self._flags, *map(_flags_of, batches)])
        rows = min(len(raw), len(cleaned)) // self.factor
        used = rows * self.factor
        self._raw, self._cleaned, self._flags, self._stamps = raw[used:], cleaned[used:], flags[used:], stamps[used:]
        pair = np.array([raw[:used], cleaned[:used]]).reshape(2, rows, self.factor, raw.shape[1])
        with np.errstate(all="ignore"):  # the page leaves a hole for whatever is not finite
            shown = pair.mean(axis=2).astype("<f4")
        shown_flags = np.bitwise_or.reduce(flags[:used].reshape(pair.shape[1:]), axis=1)
        return b"".join([stamps[: used : self.factor].astype("<f8").tobytes(), shown.tobytes(), shown_flags.tobytes()])


def _flags_of(batch: Batch) -> Flags:
    return np.zeros(batch.cleaned.shape, np.uint8) if batch.flags is None else batch.flags


def _text(kind: str, /, **fields: object) -> str:
    finite = {
        key: None if isinstance(value, float) and not math.isfinite(value) else value for key, value in fields.items()
    }
    return json.dumps({"type": kind, **finite}, default=float)

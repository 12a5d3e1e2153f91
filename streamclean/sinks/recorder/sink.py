"""The recorder as the service sees it, and the thread that owns its files."""

import logging
import math
import os
import queue
import threading
import time
from pathlib import Path

import numpy as np

from streamclean.errors import InputError
from streamclean.sinks.fanout import cause_of
from streamclean.sinks.recorder.part import Part, Run
from streamclean.sinks.sink import Batch, LiveEvent, RecordingStatus, Status
from streamclean.stream import Layout, Samples

logger = logging.getLogger(__name__)

PART_S = 3600.0
OUTLIER_PART_S = 60.0
"""A part that a wild value began has coarse steps, so it ends soon, and the next chooses its range afresh."""
HAND_OVER_S = 0.5
BACKLOG_S = 60.0
RETRY_S = 5.0
CLOSE_TIMEOUT_S = 10.0
WARN_EVERY_S = 60.0


class Recorder:
    """A sink that hands its batches to a thread, and drops and counts what the disk cannot take."""

    def __init__(self, directory: Path) -> None:
        try:
            directory.mkdir(parents=True, exist_ok=True)
            problem = None if os.access(directory, os.W_OK | os.X_OK) else "it is not writable"
        except OSError as error:
            problem = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        if problem:
            raise InputError(
                f"Cannot record into {directory}: {problem}. Give --record a folder that you may write to."
            )
        self._directory = directory
        self._writer: _Writer | None = None
        self._batches: list[Batch] = []
        self._uncleaned: list[Samples] = []
        self._ready = 0
        self._hand_over_samples = self._backlog_samples = 0.0
        self._overflowed = 0
        self._overflowing = False
        self._warned_of = 0
        self._warned_at_s = -math.inf

    @property
    def dropped_samples(self) -> int:
        """Samples that were published but are not in the recording."""
        return self._overflowed + (self._writer.dropped if self._writer else 0)

    def status(self) -> RecordingStatus:
        """Now."""
        trouble = self._writer.trouble if self._writer else ""
        slow = "The disk is too slow" if self._overflowing else ""
        return RecordingStatus(str(self._directory), self.dropped_samples, trouble or slow)

    def open(self, layout: Layout, delay_s: float) -> None:
        """Start the thread. Files appear with the first samples."""
        self._hand_over_samples = HAND_OVER_S * layout.rate
        self._backlog_samples = BACKLOG_S * layout.rate
        self._writer = _Writer(self._directory, layout)
        self._writer.start()
        logger.info("Recording into %s.", self._directory)

    def write(self, batch: Batch) -> None:
        """Collect the batch; the disk is the thread's business."""
        self._batches.append(batch)
        self._ready += len(batch.cleaned)
        if self._ready >= self._hand_over_samples:
            self._hand_over()

    def report(self, status: Status) -> None:
        """Let nothing wait while the source is away, and keep telling of losses."""
        if status.state != "streaming":
            self._hand_over()
        if self.dropped_samples > self._warned_of and time.monotonic() - self._warned_at_s >= WARN_EVERY_S:
            self._warn()

    def close(self) -> None:
        """Write the rest, but do not wait for ever on a disk that hangs."""
        if self._writer is None:
            return
        self._hand_over()
        self._writer.inbox.put(None)
        self._writer.join(CLOSE_TIMEOUT_S)
        if self._writer.is_alive():
            logger.warning("The disk does not answer: %d samples may not reach the recording.", self._writer.backlog)
        if self.dropped_samples:
            self._warn()

    def _hand_over(self) -> None:
        if self._writer is None or not self._batches:
            return
        batches, self._batches, self._ready = self._batches, [], 0
        raw = np.concatenate([*self._uncleaned, *(batch.raw for batch in batches)])
        stamps = np.concatenate([batch.cleaned_stamps for batch in batches])
        self._uncleaned = [raw[len(stamps) :]]
        self._overflowing = self._writer.backlog > self._backlog_samples
        if self._overflowing:
            self._overflowed += len(stamps)
            return
        aux = [batch.aux for batch in batches if batch.aux is not None] or [np.empty((len(stamps), 0))]
        run = Run(raw[: len(stamps)], np.concatenate([batch.cleaned for batch in batches]), stamps, np.concatenate(aux))
        self._writer.submit(run, [event for batch in batches for event in batch.events])

    def _warn(self) -> None:
        self._warned_of, self._warned_at_s = self.dropped_samples, time.monotonic()
        hint = " The disk is too slow: record to a faster one." if self._overflowed else ""
        logger.warning("The recording lacks %d samples so far; the streams are not affected.%s", self._warned_of, hint)


class _Writer(threading.Thread):
    """Owns the files. Each counter is changed by one thread only."""

    def __init__(self, directory: Path, layout: Layout) -> None:
        super().__init__(name="recorder", daemon=True)
        self.inbox: queue.SimpleQueue[tuple[Run, list[LiveEvent]] | None] = queue.SimpleQueue()
        self.dropped = 0
        self.trouble = ""
        self._submitted = self._handled = 0
        self._directory = directory
        self._layout = layout
        self._part: Part | None = None
        self._began_with_outlier = False
        self._events: list[LiveEvent] = []
        self._retry_at: float | None = None

    @property
    def backlog(self) -> int:
        return self._submitted - self._handled

    def submit(self, run: Run, events: list[LiveEvent]) -> None:
        self._submitted += len(run)
        self.inbox.put((run, events))

    def run(self) -> None:
        while (item := self.inbox.get()) is not None:
            run, events = item
            self._events += events
            for piece in run.split_at_gaps():
                self._store(piece)
            self._handled += len(run)
        try:
            if self._part is not None:
                self._part.finish(self._events)
        except Exception as error:
            self._fail(error)

    def _store(self, run: Run) -> None:
        while len(run) and (self._retry_at is None or run.stamps[0] >= self._retry_at):
            now = run.stamps[0]
            try:
                part = self._part_for(run)
                room = part.room_for(run)
                head, run = run[:room], run[room:]
                part.add(head, self._events)
            except Exception as error:  # whatever it is, the thread must live to count what is left out
                self._fail(error)
                self._retry_at = now + RETRY_S
            else:
                if self._retry_at is not None and part.stored:
                    logger.info("Recording again.")
                    self._retry_at, self.trouble = None, ""
        if len(run):
            self.dropped += len(run)
            self._events = [event for event in self._events if event.stamp > run.stamps[-1]]

    def _part_for(self, run: Run) -> Part:
        outlier = False
        if self._part is not None:
            outlier = self._part.ranges.clip(run.raw)
            too_coarse = not self._began_with_outlier and self._part.ranges.flatten(run.raw)
            if not (outlier or too_coarse) and self._part.room_for(run):
                return self._part
            self._part.finish()
            self._part = None
        self._began_with_outlier = outlier
        self._part = Part(self._directory, self._layout, run, OUTLIER_PART_S if outlier else PART_S)
        return self._part

    def _fail(self, error: Exception) -> None:
        if self._part is not None:
            self.dropped += self._part.abandon()
            self._part = None
        if isinstance(error, OSError):
            trouble, remedy = error.strerror or str(error), "Free some space or check the disk"
        else:
            trouble, remedy = cause_of(error), "That is a fault in streamclean, so please report it"
        if trouble != self.trouble:
            logger.warning(
                "Cannot record into %s: %s. %s; recording resumes by itself.", self._directory, trouble, remedy
            )
        self.trouble = trouble

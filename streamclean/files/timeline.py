"""From a file's counter and time stamps to its rate, and to the place of each row in time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise

import numpy as np

from streamclean.files.reader import Annotation, Piece, log
from streamclean.pipeline.counter import SampleCounter
from streamclean.stream import Block, Samples, Times
from streamclean.stream.boards import Counting

MAX_GAP_S = 3600
"""A longer jump is taken for a clock that was set, or for two recordings in one file."""
_JITTER_S = 0.25
"""Stamps given on arrival may fall this far behind for good without a loss."""
_PAUSE_ROWS = 200
_PAUSE_S = 1.0
"""Beside a counter, the stamps are believed only about a pause as long as this."""


@dataclass(frozen=True)
class StampClock:
    """How a column of stamps advances, in its own unit."""

    period: float
    even: bool
    """No stamp comes early, so a late one means a loss, however short."""
    exact: bool
    """The stamps were computed from the rate."""


@dataclass(frozen=True)
class Counter:
    """How a column that numbers the samples advances."""

    step: int = 1
    modulus: int = 256
    zero_rows: bool = False
    """The device marks a restart with a row of zeros, as a Cyton does."""


@dataclass
class Rows:
    """Consecutive rows of a file, at least one."""

    eeg: Samples
    others: Samples | None = None
    counters: Times | None = None
    stamps: Times | None = None
    restart: bool = False
    """The file marks a break before the first row."""
    events: list[tuple[float, str]] = field(default_factory=list)
    """Each with its place in these rows, which may be a fraction."""


def plausible(values: Samples) -> Samples:
    """With NaN for what is too large to be a time or a count, and would overflow in sums."""
    return np.where(np.abs(values) < 1e30, values, np.nan)


def measure_clock(stamps: Times) -> StampClock | None:
    """None if the stamps do not advance."""
    rows = np.flatnonzero(np.isfinite(stamps))
    steps = np.diff(stamps[rows]) / np.diff(rows)
    if len(steps) < 2 or not (steps > 0).any():
        return None
    typical = float(np.median(steps))
    regular = steps[np.abs(steps - typical) < typical / 2]
    if len(regular) > 0.95 * len(steps) and np.mean(steps <= typical / 2) < 0.002 and _keeps_pace(regular):
        return StampClock(float(regular.mean()), even=True, exact=bool(np.ptp(regular) < typical * 1e-6))
    # Bursts, or coarse stamps. A slope is safe from those, and the median of five from the pauses that are left.
    is_pause = (steps > _PAUSE_ROWS * steps.mean()) & (steps > 3 * np.sort(steps)[-4:][0])
    stamps = stamps.copy()
    stamps[rows[1:]] -= np.cumsum(steps * is_pause)
    parts = np.array_split(rows, 5 if len(rows) > 2500 else 1)
    period = float(np.median([np.polyfit(part - part[0], stamps[part] - stamps[part[0]], 1)[0] for part in parts]))
    return StampClock(period, even=False, exact=False) if period > 0 else None


def _keeps_pace(steps: Times) -> bool:
    """Rounding evens out over many steps. The delays of a sender that reads its stamps off a clock add up."""
    drift = np.cumsum(steps - steps.mean())
    lag = min(100, len(steps) // 2)
    return bool(np.quantile(np.abs(drift[lag:] - drift[: len(drift) - lag]), 0.98) < steps.mean() / 2)


def measure_counter(values: Times) -> Counter | None:
    """None unless the values rise by 1 or 2 from nearly every row to the next, as on a Cyton or a Daisy."""
    steps = np.diff(values[np.isfinite(values)])
    step = np.median(steps) if len(steps) else 0
    if step not in (1, 2) or np.mean(steps == step) < 0.8:
        return None
    highest = np.nanmax(values)
    if highest > 255:
        return Counter(int(step), 2**53) if (steps > 0).all() else None
    wraps = np.count_nonzero(steps == -(highest + 1 - step)) > 0
    return Counter(int(step)) if highest >= 254 or not wraps else None


class Timeline:
    """Splits rows where samples were lost, and numbers them so that later samples keep their times."""

    def __init__(self, rate: float, clock: StampClock | None, counter: Counter | None) -> None:
        self._rate = rate
        self._clock = clock
        self._counter = None if counter is None else SampleCounter(rate, Counting(counter.modulus, counter.step))
        self._zero_rows = counter is not None and counter.zero_rows
        self._position = 0
        self._last_tick = self._last_event = np.nan
        self._jumps = 0

    def pieces(self, batches: Iterable[Rows], annotations: list[Annotation]) -> Iterator[Piece]:
        """Replaces `annotations` with the rows' events as they pass."""
        annotations.clear()
        for rows, following in pairwise(chain(batches, [None])):
            assert rows is not None
            breaks = self._breaks(rows, following)
            starts = sorted({0, *breaks})
            offsets = []
            for start, stop in pairwise([*starts, len(rows.eeg)]):
                lost, restart = breaks.get(start, (0, False)) if self._position else (0, False)
                if lost > MAX_GAP_S * self._rate or lost < 0:
                    self._warn_of_jump(lost)
                    lost, restart = 0, True
                self._position += lost
                offsets.append(self._position - start)
                others = () if rows.others is None else (rows.others[start:stop],)
                yield Piece(self._position, Block(rows.eeg[start:stop], lost, restart), others)
                self._position += stop - start
            for row, text in rows.events:
                offset = offsets[max(0, int(np.searchsorted(starts, row, side="right")) - 1)]
                self._annotate(annotations, float(offset + row), text)

    def _annotate(self, annotations: list[Annotation], position: float, text: str) -> None:
        """A text that stands in row after row is one annotation, as long as those rows."""
        if annotations and annotations[-1].text == text and position == self._last_event + 1:
            onset_s = annotations[-1].onset
            annotations[-1] = Annotation(onset_s, (position + 1) / self._rate - onset_s, text)
        else:
            annotations.append(Annotation(position / self._rate, 0.0, text))
        self._last_event = position

    def _breaks(self, rows: Rows, following: Rows | None) -> dict[int, tuple[int, bool]]:
        """For each row that does not continue the one before it: how many were lost, and whether it is a restart."""
        breaks = {0: (0, True)} if rows.restart else {}
        ticks, late = None, {}
        if self._clock is not None and rows.stamps is not None:
            ticks = rows.stamps / self._clock.period
            ahead = (
                ticks[:0] if following is None or following.stamps is None else following.stamps / self._clock.period
            )
            late = self._late_rows(ticks, np.concatenate([ticks, ahead]))
        if self._counter is None or rows.counters is None:
            return {row: (lost, False) for row, lost in late.items()} | breaks
        signal = rows.eeg if self._zero_rows else np.ones((len(rows.eeg), 1))
        row = 0
        for block in self._counter.split(signal, rows.counters, None if ticks is None else ticks / self._rate):
            if block.lost or block.restart:
                breaks.setdefault(row, (block.lost, block.restart))
            row += len(block.samples)
        counted = [row for row, (lost, _) in breaks.items() if lost]
        for row, lost in late.items():
            if lost > _PAUSE_S * self._rate and not any(row <= other <= row + lost for other in counted):
                breaks[row] = (lost, True)
        return breaks

    def _late_rows(self, ticks: Times, with_following: Times) -> dict[int, int]:
        """The rows after which the stamps, in sample periods, never catch up, and by how much. Negative if set back."""
        assert self._clock is not None
        tolerance = 0.5 if self._clock.even else _JITTER_S * self._rate
        rows = np.flatnonzero(np.isfinite(ticks))
        before = np.concatenate([[self._last_tick], ticks[rows] - rows])
        self._last_tick = before[-1] + len(ticks)
        steps = np.diff(before)
        late = {}
        for index in np.flatnonzero((steps > tolerance) | (steps < -_PAUSE_S * self._rate)):
            row = int(rows[index])
            ahead = with_following[row : row + 2 + int(min(2 * abs(steps[index]), 60 * self._rate))]
            shift = steps[index] if steps[index] < 0 else np.nanmin(ahead - np.arange(len(ahead))) - row - before[index]
            if shift > tolerance or steps[index] < 0:
                late[row] = round(float(shift))
        return late

    def _warn_of_jump(self, samples: int) -> None:
        self._jumps += 1
        if self._jumps <= 3:
            log.warning(
                f"At {self._position / self._rate:.3f} s the file's time jumps by {samples / self._rate:+.1f} s. "
                "What follows is taken as a new recording, and its times run on without the jump."
            )

"""The tables that the OpenBCI GUI, BrainFlow, muse-lsl and Mind Monitor write."""

import re
from dataclasses import dataclass, replace

import numpy as np

from streamclean.errors import InputError
from streamclean.files.table.columns import Columns, is_unix_time, plain_columns
from streamclean.files.table.shape import Kind, Table
from streamclean.files.timeline import measure_clock, measure_counter
from streamclean.stream import DEFAULT_MONTAGE, Samples

MONTAGE_NOTE = "Named the channels by OpenBCI's default wiring, from Fp1 and Fp2 on. --channels can rename them."
_MUSE = ("TP9", "AF7", "AF8", "TP10")
_ACCELEROMETER = ("Accel X", "Accel Y", "Accel Z")


@dataclass(frozen=True)
class _Board:
    name: str
    widths: tuple[int, ...]
    rate: float
    labels: tuple[str, ...]
    is_cyton: bool = False


def _numbered(count: int) -> tuple[str, ...]:
    return tuple(f"Ch{number}" for number in range(1, count + 1))


_BRAINFLOW_BOARDS = (
    _Board("Cyton", (24,), 250, DEFAULT_MONTAGE[:8], is_cyton=True),
    _Board("Cyton and Daisy", (32,), 125, DEFAULT_MONTAGE, is_cyton=True),
    _Board("synthetic board", (32,), 250, _numbered(16)),
    _Board("Ganglion", (15,), 200, _numbered(4)),
    _Board("Muse", (7, 8), 256, _MUSE),
)


def is_gui(table: Table) -> bool:
    return re.search(r"OpenBCI Raw E[EX]G Data", table.preamble) is not None


def find_columns(table: Table, head: Samples) -> Columns:
    """Given the values in the table's first rows."""
    plain = plain_columns(table, head)
    if is_gui(table):
        return _gui(table, head, plain)
    return _mind_monitor(table, head, plain) or _muse_lsl(table, plain) or _brainflow(table, head, plain) or plain


def _gui(table: Table, head: Samples, plain: Columns) -> Columns:
    stated = re.search(r"Number of channels\D{1,5}(\d+)", table.preamble)
    after_counter = table.kinds.count(Kind.NUMBER) - 1
    count = int(stated[1]) if stated else next((count for count in (16, 8) if count <= after_counter), 4)
    if _was_rearranged(table, head, count):
        return replace(
            plain, units=["microvolts" if column in plain.eeg else unit for column, unit in enumerate(plain.units)]
        )
    if not 0 < count < len(table.kinds) or {Kind.CLOCK, Kind.TEXT} & {*table.kinds[1 : count + 1]}:
        raise table.text.error(
            table.first_line,
            f"the GUI's header promises {count} channels, but the rows lack them. Use the original file.",
        )
    is_cyton = count in (8, 16) and "Synthetic" not in table.preamble
    board = _Board("OpenBCI GUI", (), 0, DEFAULT_MONTAGE[:count] if is_cyton else _numbered(count), is_cyton)
    times = [
        column
        for column in range(count + 1, len(table.kinds))
        if table.kinds[column] is Kind.CLOCK or (column >= table.width - 3 and is_unix_time(head[:, column]))
    ]
    return replace(_board_columns(table, plain, board), times=times)


def _was_rearranged(table: Table, head: Samples, count: int) -> bool:
    """Whether somebody has moved, deleted or renamed columns, so that their places no longer tell what they hold."""
    if table.header is not None:
        return list(map(_folded, table.names[1 : count + 1])) != [f"exgchannel{index}" for index in range(count)]
    return bool(np.any(head[:, 0] % 1 > 0))


def _folded(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def _brainflow(table: Table, head: Samples, plain: Columns) -> Columns | None:
    """The file names neither the board nor its rate, so its width must fit, and its stop bytes or its pace."""
    names = [name for name in table.names if name and not name.isdecimal()]
    time = next((column for column in plain.times[::-1] if is_unix_time(head[:, column])), None)
    if time is None or (names and not any(_folded(name).startswith("exgchannel") for name in names)):
        return None
    clock, counter = measure_clock(head[:, time]), measure_counter(head[:, 0])
    for board in _BRAINFLOW_BOARDS:
        if time + 2 not in board.widths or table.width > time + 2:  # a marker follows the time
            continue
        if board.is_cyton:
            stop_bytes = head[:, len(board.labels) + 4]
            fits = counter is not None and float(np.mean((stop_bytes >= 0xC0) & (stop_bytes <= 0xC6))) > 0.5
        else:
            fits = plain.counter == 0 and clock is not None and abs(clock.period * board.rate - 1) < 0.2
        if fits:
            program = f"BrainFlow ({board.name})"
            return replace(
                _board_columns(table, replace(plain, times=[time]), board), device_rate=board.rate, program=program
            )
    return None


def _board_columns(table: Table, plain: Columns, board: _Board) -> Columns:
    """A counter, the EEG, and then whatever else the board gives."""
    count = len(board.labels)
    motion = _ACCELEROMETER if board.labels != _MUSE else ()
    usual = ["Sample Index", *board.labels, *motion, *["Other"] * len(table.kinds)]
    if board.widths:
        usual[plain.times[0] + 1] = "Marker"
    labels = [
        name if name and not name.isdecimal() and not 1 <= column <= count else usual[column]
        for column, name in enumerate(table.names)
    ]
    labels = [label.replace(" Channel", "") for label in labels]  # EDF has room for 16 characters
    eeg = list(range(1, count + 1))
    units = ["microvolts" if column in eeg else "unknown" for column in range(len(labels))]
    notes = [MONTAGE_NOTE] if board.is_cyton else []
    return replace(
        plain, labels=labels, units=units, eeg=eeg, choices=eeg, counter=0, is_cyton=board.is_cyton, notes=notes
    )


def _muse_lsl(table: Table, plain: Columns) -> Columns | None:
    folded = list(map(_folded, table.names))
    if not {"timestamps", *map(_folded, _MUSE)} <= set(folded):
        return None
    eeg = [folded.index(_folded(name)) for name in _MUSE]
    if not set(plain.eeg) <= set(eeg):
        return None
    choices = eeg + [column for column, name in enumerate(folded) if "aux" in name]
    units = ["microvolts" if column in choices else "unknown" for column in range(len(table.names))]
    return replace(plain, units=units, eeg=eeg, choices=choices, notes=[])


def _mind_monitor(table: Table, head: Samples, plain: Columns) -> Columns | None:
    folded = list(map(_folded, table.names))
    raw_names = [f"raw{_folded(name)}" for name in _MUSE]
    if "timestamp" not in folded or not set(raw_names) <= set(folded):
        return None
    eeg = [folded.index(name) for name in raw_names]
    clock = measure_clock(head[np.isfinite(head[:, eeg[0]]), folded.index("timestamp")])
    if clock is not None and clock.period > 0.02:
        raise InputError(
            f"{table.text.path} holds one snapshot every {clock.period:.1f} s, not the EEG itself, so blinks cannot be "
            "removed from it. In Mind Monitor's settings, set Recording Interval to Constant, and record again."
        )
    labels = [_MUSE[eeg.index(column)] if column in eeg else label for column, label in enumerate(plain.labels)]
    choices = eeg + [column for column, name in enumerate(folded) if name.startswith("aux")]
    units = ["microvolts" if column in choices else "unknown" for column in range(len(labels))]
    events = folded.index("elements") if "elements" in folded else None
    return replace(
        plain, labels=labels, units=units, eeg=eeg, choices=choices, events=events, has_empty_rows=True, notes=[]
    )

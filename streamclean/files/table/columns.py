"""Which columns of a table hold what: by a program's known layout, or else by their names and values."""

import re
from dataclasses import dataclass, field

import numpy as np

from streamclean.files.table.shape import Kind, Table
from streamclean.files.timeline import measure_clock
from streamclean.stream import Samples, Times
from streamclean.stream.roles import Role, names_events, role_in_file
from streamclean.stream.units import split_unit, unit_of

_MIN_ROWS_TO_JUDGE = 20
_RAILED_FROM = 100_000


@dataclass
class Columns:
    """Indices from 0 into a table's columns."""

    labels: list[str]
    units: list[str]
    eeg: list[int]
    choices: list[int]
    """What --channels chooses from."""
    times: list[int]
    counter: int | None
    events: int | None = None
    """A column whose texts become annotations."""
    has_empty_rows: bool = False
    """Rows without EEG stand between the samples, and not in the place of one."""
    device_rate: float | None = None
    """The rate of the device that this layout comes from."""
    program: str | None = None
    is_cyton: bool = False
    notes: list[str] = field(default_factory=list)
    """What was assumed in choosing the EEG."""


def plain_columns(table: Table, head: Samples) -> Columns:
    """Sort the columns of any table, given the values in its first rows."""
    names = table.names
    roles = [_role(name, kind, values) for name, kind, values in zip(names, table.kinds, head.T, strict=True)]
    for first in range(len(roles) - 2):
        three = slice(first, first + 3)
        if roles[three] == [Role.EEG] * 3 and not any(map(role_in_file, names[three])) and _is_gravity(head[:, three]):
            roles[three] = [Role.OTHER] * 3

    if set(roles) <= {Role.EEG, None}:  # a bare array, in which a flat column is a channel that was switched off
        roles = [Role.EEG if kind is Kind.NUMBER else role for kind, role in zip(table.kinds, roles, strict=True)]

    def having(role: Role) -> list[int]:
        return [column for column, found in enumerate(roles) if found is role]

    eeg = having(Role.EEG)
    labels = [split_unit(name)[0] or f"Column {column + 1}" for column, name in enumerate(names)]
    for number, column in enumerate(eeg, 1):
        labels[column] = labels[column] if names[column] else f"Ch{number}"
    units = [split_unit(name)[1] for name in names]
    for column, cell in enumerate((table.units or [])[: len(units)]):
        units[column] = unit_of(cell)
    columns = Columns(
        labels, units, eeg, list(range(len(names))), having(Role.TIME), next(iter(having(Role.COUNTER)), None)
    )
    texts = (column for column, kind in enumerate(table.kinds) if kind in (Kind.TEXT, Kind.EMPTY))
    columns.events = next((column for column in texts if names_events(names[column]) and column not in eeg), None)
    guessed = (
        role_in_file(name) is None and kind is not Kind.EMPTY for name, kind in zip(names, table.kinds, strict=True)
    )
    if any(guessed) and len(names) > 1:
        taken = ", ".join(names[column] or f"column {column + 1}" for column in eeg)
        columns.notes.append(f"Took {taken} for EEG. --channels chooses other columns.")
    return columns


def is_unix_time(values: Times) -> bool:
    return unix_unit_s(values) is not None


def unix_unit_s(values: Times) -> float | None:
    """The unit in which these would be Unix times from 2001 to 2096: seconds, or milli-, micro- or nanoseconds."""
    finite = values[np.isfinite(values)]
    middle = float(np.median(finite)) if len(finite) else 0
    return next((unit_s for unit_s in (1, 1e-3, 1e-6, 1e-9) if 1e9 < middle * unit_s < 4e9), None)


def _role(name: str, kind: Kind, values: Times) -> Role | None:
    named = role_in_file(name)
    if kind is Kind.CLOCK:
        return Role.TIME
    if kind is not Kind.NUMBER:
        return Role.EEG if named is Role.EEG else None  # text in a channel is refused later, with its line
    if named is Role.COUNTER and re.match("sample", name, re.IGNORECASE) and not _counts(values):
        named = None if re.fullmatch("samples?", name, re.IGNORECASE) else named
    return named or _role_by_values(values[np.isfinite(values)], has_name=bool(name))


def _role_by_values(values: Times, has_name: bool) -> Role | None:
    """None for a flat column, which could be anything."""
    if is_unix_time(values):
        return Role.TIME
    if _counts(values):
        return Role.COUNTER
    if len(values) < _MIN_ROWS_TO_JUDGE:
        return Role.TIME if len(values) > 2 and np.ptp(np.diff(values)) < 1e-9 < values[1] - values[0] else Role.EEG
    steps = np.diff(values)
    if not steps.any():
        return Role.EEG if has_name or abs(values[0]) > _RAILED_FROM else None
    small_whole_numbers = np.all(values % 1 == 0) and np.abs(values).max() < 2**16
    if small_whole_numbers and (np.mean(steps != 0) < 0.05 or len(np.unique(values)) <= 3):
        return Role.OTHER
    rises = np.sum(steps) > 0.8 * np.sum(np.abs(steps)) and np.mean(steps < 0) < 0.05
    return Role.TIME if rises and measure_clock(values) else Role.EEG


def _counts(values: Times) -> bool:
    """Whole numbers that nearly always rise by 1, or wrap after rising by 2 or after standing for two rows."""
    steps = np.diff(values)
    if len(steps) < 2 or np.any(values % 1 > 0):
        return False
    wraps = bool(np.any(steps < 0))
    paired = np.mean(values[2:] - values[:-2] == 1) > 0.8
    return bool(np.mean(steps == 1) > 0.8 or (wraps and (np.mean(steps == 2) > 0.8 or paired)))


def _is_gravity(values: Samples) -> bool:
    """Three axes that add up to about 1 g, in the rows where they are not all zero."""
    lengths = np.linalg.norm(values[values.any(axis=1)], axis=1)
    return len(lengths) >= _MIN_ROWS_TO_JUDGE and bool(np.mean(np.abs(lengths - 1) < 0.2) > 0.9)

"""How a table separates its cells, and how it spells numbers and times."""

import csv
import math
import re
from dataclasses import dataclass, replace

from streamclean.files.text import TextFile

_SPACES = " "
_SEPARATORS = ("\t", ";", "|", ", ", _SPACES, ",")
"""Of those that explain a table equally well, the first is right: `0, 153,43` has two cells, not three."""
_MISSING = frozenset(("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-"))
_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|infinity)", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' \xa0\u202f\u2019])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_DATE = r"\d{1,4}[./-]\d\d?[./-]\d{1,4}|\d\d?\.?[ -][A-Z]{3,9}\.?[ -]\d{2,4}|[A-Z]{3,9}\.? \d\d?,? \d{4}"
_ZONE = r"Z|UTC|[+-]\d\d:?\d\d"
_CLOCK = re.compile(
    rf"(?:(?:{_DATE}),?[ T]+)?(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)\s*(?:([AP])M)?\s*(?:{_ZONE})?",
    re.ASCII | re.IGNORECASE,
)


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal: str = "."
    grouped: bool = False
    """The other of point and comma separates thousands."""

    def split(self, line: str) -> list[str]:
        if line.count('"') == 2 and line[0] == line[-1] == '"' and not is_number(line[1:-1]):
            line = line[1:-1]  # a spreadsheet took the whole row for one cell
        if '"' not in line:
            cells = line.split(None if self.separator == _SPACES else self.separator)
        elif self.separator == _SPACES:
            cells = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
        else:
            separator = self.separator[0]
            if self.separator == ", ":
                line, separator = re.sub(r', (?=(?:[^"]*"[^"]*")*[^"]*$)', "\x1f", line), "\x1f"
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """NaN for a missing value; None for what is not a number."""
        if not self.grouped and _NUMBER.fullmatch(plain := cell.replace(self.decimal, ".")):
            return float(plain)
        cell = _plain(cell)
        if is_missing(cell):
            return math.nan
        if grouped := _GROUPED.fullmatch(cell):
            thousands_mark, decimal_mark = grouped.groups()
            if decimal_mark or thousands_mark not in ".," or (self.grouped and thousands_mark != self.decimal):
                cell = cell.replace(thousands_mark, "").replace(",", ".")
        if self.decimal == ",":
            cell = cell.replace(",", ".")
        return float(cell) if _NUMBER.fullmatch(cell) else None


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def is_number(cell: str) -> bool:
    """Whether any dialect reads the cell as a number."""
    cell = _plain(cell)
    return bool(_NUMBER.fullmatch(cell.replace(",", ".")) or _GROUPED.fullmatch(cell))


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(cell) is not None


def clock_s(cell: str) -> float:
    """Seconds since midnight, or a ValueError. The date is left alone, since 01/02/2024 can be read in two ways."""
    match = _CLOCK.fullmatch(cell.strip())
    if match is None:
        raise ValueError(cell)
    hours, minutes, seconds, half = match.groups()
    hour = int(hours or 0) if half is None else int(hours or 0) % 12 + 12 * (half in "Pp")
    return 3600 * hour + 60 * int(minutes) + float(seconds.replace(",", "."))


def find_separator(lines: list[str], header: str | None) -> str:
    """The separator that leaves the largest share of numbers and times in some rows of a table."""

    def merit(separator: str) -> tuple[float, bool, bool]:
        rows = [Dialect(separator).split(line) for line in lines]
        cells = [cell for row in rows for cell in row if not is_missing(cell)]
        share = sum(is_number(cell) or is_clock(cell) for cell in cells) / max(1, len(cells))
        width = max(map(len, rows))
        if separator == ", " and not any("," in cell for cell in cells):
            share = 0
        fits_header = header is not None and len(Dialect(separator).split(header)) == width
        # `153,43` is one cell or two. Only a header can tell.
        return round(share, 2), fits_header and "," in f"{header}{lines[0]}", width > 1

    return max(_SEPARATORS, key=merit)


def with_decimal_mark(dialect: Dialect, rows: list[tuple[int, list[str]]], text: TextFile) -> Dialect:
    """Tell the decimal mark from the thousands mark, given numbered rows, or refuse where they could be either."""
    certain: dict[str, int] = {".": 0, ",": 0}
    doubtful: dict[str, tuple[int, int, str]] = {}
    whole_columns = set()
    for line, row in rows:
        for column, cell in enumerate(map(_plain, row)):
            if grouped := _GROUPED.fullmatch(cell):
                if grouped[2]:
                    return replace(dialect, decimal=grouped[2], grouped=True)
                if grouped[1] in certain and cell.count(grouped[1]) > 1:
                    return replace(dialect, decimal=".,".replace(grouped[1], ""), grouped=True)
                doubtful.setdefault(f"{grouped[1]}{column}", (line, column, cell))
            elif is_number(cell):
                if mark := next((mark for mark in certain if mark in cell), None):
                    certain[mark] += 1
                elif len(cell.lstrip("+-")) == 3:
                    whole_columns.add(column)
    if certain[","]:
        return replace(dialect, decimal=",")
    for key, (line, column, cell) in doubtful.items():
        if key[0] in certain and not certain[key[0]] and (column in whole_columns or certain["."]):
            raise text.error(
                line,
                f"{cell!r} could be about {cell.partition(key[0])[0]}, or a thousand times as much. "
                "Save the table without thousands separators.",
            )
    return replace(dialect, decimal=",") if any(key[0] == "," for key in doubtful) else dialect


def _plain(cell: str) -> str:
    """Without a typographer's minus sign, or the apostrophe with which a spreadsheet marks text."""
    return cell.replace("\u2212", "-").strip("'")

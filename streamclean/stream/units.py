"""The units of EEG, in every spelling."""

import re
from collections.abc import Sequence
from typing import NamedTuple


class _Unit(NamedTuple):
    symbol: str
    dimension: str
    microvolts: float | None
    spellings: str
    """Case-folded. The odd ones are what µ becomes when text is read in another encoding than it was written in."""


_UNITS = {
    "microvolts": _Unit(
        "µV", "uV", 1.0, "uv μv microv microvolt uvolt μvolt âμv îμv î¼v æv ƒêv \x83êv ¦ìv \ufffdv мкв"
    ),
    "millivolts": _Unit("mV", "mV", 1e3, "mv milliv millivolt mvolt мв"),
    "volts": _Unit("V", "V", 1e6, "v volt"),
    "counts": _Unit("counts", "counts", None, "count"),
    "unknown": _Unit("units", "", None, ""),
}
_UNIT_OF = {spelling: name for name, unit in _UNITS.items() for spelling in unit.spellings.split()}
_POWERS_OF_TEN = {"-6": "microvolts", "-3": "millivolts", "0": "volts"}
_SUFFIX = re.compile(r"(.+?)\s*(?:[(\[]\s*(\S+?)\s*[)\]]|[_/ ]([uµμm]V))")

SYMBOLS = {name: unit.symbol for name, unit in _UNITS.items()}
"""For people to read."""
DIMENSIONS = {name: unit.dimension for name, unit in _UNITS.items()}
"""For the header of EDF and BDF."""
MICROVOLTS = {name: unit.microvolts for name, unit in _UNITS.items() if unit.microvolts}
"""How many one of each voltage is."""


def unit_of(spelling: str) -> str:
    """A unit as `Layout` spells it, from any of the ways in which files and people do."""
    plain = re.sub("\ufffd+", "\ufffd", re.sub(r"[\s()\[\]\0_]", "", spelling))
    return _UNIT_OF.get(plain.casefold().removesuffix("s"), "unknown")


def unit_of_lsl(spelling: str) -> str:
    """The same in a stream's description, where mne-lsl gives a voltage as a power of ten."""
    return _POWERS_OF_TEN.get(spelling.strip()) or unit_of(spelling)


def split_unit(name: str) -> tuple[str, str]:
    """The label and the unit in a name such as `Fp1 (uV)`."""
    match = _SUFFIX.fullmatch(name)
    unit = unit_of(match[2] or match[3]) if match else "unknown"
    return (match[1], unit) if match and unit != "unknown" else (name, "unknown")


def common_unit(units: Sequence[str]) -> tuple[str, list[float]]:
    """One unit for all the channels, and the factor that brings each to it."""
    if all(unit in MICROVOLTS for unit in units):
        return units[0], [MICROVOLTS[unit] / MICROVOLTS[units[0]] for unit in units]
    return units[0] if len(set(units)) == 1 else "unknown", [1.0] * len(units)

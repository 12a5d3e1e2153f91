"""The units of EEG, in every spelling."""

import re

DIMENSIONS = {"microvolts": "uV", "millivolts": "mV", "volts": "V", "counts": "counts", "unknown": ""}
MICROVOLTS = {"microvolts": 1.0, "millivolts": 1e3, "volts": 1e6}

_UNIT_SUFFIX = re.compile(r"(.+?)\s*(?:[(\[]\s*(\w+)\s*[)\]]|[_/ ]([uµμm]V))")


def unit_of(dimension: str) -> str:
    """A unit as `Layout` spells it, from any of the ways in which files do."""
    spelled = dimension.strip(" ()[]").casefold().replace("μ", "u").removesuffix("s")
    for unit, short in DIMENSIONS.items():
        if spelled in (unit.removesuffix("s"), short.casefold()):
            return unit
    return "unknown"


def split_unit(name: str) -> tuple[str, str]:
    """ "Fp1 (uV)" is the label Fp1, in microvolts."""
    match = _UNIT_SUFFIX.fullmatch(name)
    unit = unit_of(match[2] or match[3]) if match else "unknown"
    return (match[1], unit) if match and unit != "unknown" else (name, "unknown")


def common_unit(units: list[str]) -> tuple[str, list[float]]:
    """One unit for all the channels, and the factor that brings each to it."""
    if all(unit in MICROVOLTS for unit in units):
        return units[0], [MICROVOLTS[unit] / MICROVOLTS[units[0]] for unit in units]
    return units[0] if len(set(units)) == 1 else "unknown", [1.0] * len(units)

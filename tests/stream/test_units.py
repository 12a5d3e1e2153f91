import pytest

from streamclean.stream.units import split_unit, unit_of, unit_of_lsl


@pytest.mark.parametrize("written", ["utf-8", "cp1252", "cp437", "shift_jis"])
@pytest.mark.parametrize("read", ["cp1252", "latin-1", "utf-8"])
def test_microvolts_survive_a_wrong_encoding(written, read):
    symbol = "\N{GREEK SMALL LETTER MU}V" if written == "shift_jis" else "\N{MICRO SIGN}V"
    assert unit_of(symbol.encode(written).decode(read, "replace")) == "microvolts"


def test_spellings():
    spellings = {"[uV]": "microvolts", "Microvolts": "microvolts", "mV": "millivolts", "Volt": "volts"}
    spellings |= {"counts": "counts", "": "unknown", "s": "unknown", "ms": "unknown", "0": "unknown"}
    assert {spelling: unit_of(spelling) for spelling in spellings} == spellings


def test_only_lsl_has_powers_of_ten():
    assert [unit_of_lsl(spelling) for spelling in ("-6", "0", "uV")] == ["microvolts", "volts", "microvolts"]


def test_a_unit_in_a_name():
    assert split_unit("Fp1 (µV)") == ("Fp1", "microvolts")
    assert split_unit("Fp1 (left)") == ("Fp1 (left)", "unknown")

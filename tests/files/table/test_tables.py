"""Any table of numbers, as people and spreadsheets save it."""

import re
from datetime import timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from streamclean import InputError, read
from streamclean.files import text
from tests.recordings import START, eeg, numbers, save, table

SAMPLES = eeg(4, channels=2, offset_uv=3000)
LINES = table(SAMPLES)


def each(change):
    return [change(line) for line in LINES]


def with_line(number, line):
    return [*LINES[: number - 1], line, *LINES[number:]]


def grouped(thousands, decimal):
    marks = str.maketrans({",": thousands, ".": decimal})
    rows = [";".join(f"{float(cell):,.3f}".translate(marks) for cell in line.split(",")) for line in LINES[1:]]
    return ["time;Fp1;Fp2", *rows]


SAME_TABLE = {
    "tabs": each(lambda line: line.replace(",", "\t")),
    "aligned with spaces": each(lambda line: "".join(f"{cell:>12}" for cell in line.split(","))),
    "semicolons": each(lambda line: line.replace(",", ";")),
    "semicolons and decimal commas": each(lambda line: line.replace(",", ";").replace(".", ",")),
    "tabs and decimal commas": each(lambda line: line.replace(",", "\t").replace(".", ",")),
    "commas with spaces and decimal commas": each(lambda line: line.replace(",", ", ").replace(".", ",")),
    "quoted": each(lambda line: '"' + line.replace(",", '","') + '"'),
    "quoted decimal commas": each(lambda line: '"' + line.replace(",", '","').replace(".", ",") + '"'),
    "rows quoted whole": each(lambda line: f'"{line}"'),
    "closing separator": each(lambda line: line + ","),
    "typographic minus": each(lambda line: line.replace("-", "\N{MINUS SIGN}")),
    "English thousands": grouped(",", "."),
    "German thousands": grouped(".", ","),
    "French thousands": grouped("\N{NARROW NO-BREAK SPACE}", ","),
    "title": ["Session 3, eyes open", "", *LINES],
    "Excel's separator line": ["sep=,", *LINES],
    "comments": ["# exported", *LINES[:500], "# eyes closed", *LINES[500:]],
    "header as a comment": ["# " + LINES[0], *LINES[1:]],
    "empty rows": ["", LINES[0], ",,", *LINES[1:500], "", " ", *LINES[500:], ",,", ""],
    "row of units": [LINES[0], "s,uV,uV", *LINES[1:]],
    "row of odd units": [LINES[0], "-,%,kg", *LINES[1:]],
    "row of dashes": [LINES[0], "-,-,-", *LINES[1:]],
    "header repeated": [*LINES[:500], LINES[0], *LINES[500:]],
    "pandas' index": ["," + LINES[0], *(f"{index},{line}" for index, line in enumerate(LINES[1:]))],
    "total": [*LINES, "Total,123.4,567.8"],
}


def assert_same(recording):
    assert (recording.rate, recording.channels) == (250, ("Fp1", "Fp2"))
    assert_array_equal(recording.samples, SAMPLES)
    assert_array_equal(recording.times, np.arange(1000) / 250)


@pytest.mark.parametrize("form", SAME_TABLE)
def test_the_form_of_a_table_changes_nothing(tmp_path, form):
    assert_same(read(save(tmp_path, SAME_TABLE[form])))


@pytest.mark.parametrize("form", SAME_TABLE)
def test_nor_does_where_its_batches_end(tmp_path, monkeypatch, form):
    monkeypatch.setattr(text, "_BATCH_CHARS", 997)
    assert_same(read(save(tmp_path, SAME_TABLE[form])))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    recording = read(save(tmp_path, ["time (s),Fp1 (µV),Fp2 (µV)", *LINES[1:]], end=end, encoding=encoding))
    assert_same(recording)
    assert recording.unit == "microvolts"


@pytest.mark.parametrize("line", ["{}, 153,43, 646,95", "{};153,43;646,95"])
def test_decimal_commas_never_make_extra_channels(tmp_path, line):
    lines = [line.format(index).replace("153", str(153 + index % 7)) for index in range(10)]
    samples = read(save(tmp_path, lines), rate=250).samples
    assert samples.shape == (10, 2)
    assert samples[0].tolist() == [153.43, 646.95]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["left,right", "501,503", "498,512"], [[501, 503], [498, 512]]),
        (["a,b,c", "501,503,100", "498,512,101"], [[501, 503, 100], [498, 512, 101]]),
        (["Fp1", "501,503", "498,512"], [[501.503], [498.512]]),
        (["Fp1", "1.5", '""', "2.5", "1.5", "3.5"], [[1.5], [np.nan], [2.5], [1.5], [3.5]]),
    ],
)
def test_the_header_tells_how_many_cells_a_row_has(tmp_path, lines, expected):
    assert_array_equal(read(save(tmp_path, lines), rate=250).samples, expected)


@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#N/A"])
def test_a_missing_value_keeps_its_place(tmp_path, caplog, cell):
    expected = SAMPLES.copy()
    expected[0, 0] = expected[700, 0] = np.nan
    lines = [re.sub(",[^,]*", f",{cell}", line, count=1) if row in (1, 701) else line for row, line in enumerate(LINES)]
    assert_array_equal(read(save(tmp_path, lines)).samples, expected)
    assert "empty or NaN: 2" in caplog.text


REFUSED = {
    "line 2: 'about 3' in column 2 is not a number": with_line(2, "0,about 3,4"),
    "line 2: '#DIV/0!' in column 1 is not a number": with_line(2, "#DIV/0!,3,4"),
    "line 900: '1_000' in column 3 is not a number": with_line(900, "3.592,3,1_000"),
    "line 900: it has 4 cells, but the table has 3": with_line(900, "3.592,3,4,5"),
    "line 900: it is cut short": with_line(900, "3.592,3"),
    "in column 2 is not a number": each(lambda line: re.sub(r"(?<=\d),([^,]*)", r",(\1)", line, count=1)),
    "line 1: '1.5-' in column 1 is not a number": [f"1.5-,{line}" for line in LINES[1:]],
    "line 1: the header has 3 names, but the rows have 6 cells": each(lambda line: line.replace(".", ",")),
    "could be a decimal comma": [",".join(numbers(row)).replace(".", ",") for row in SAMPLES],
    "line 1: '153,43' could be one number or two": ["153,43", "155,87", "149,12"],
    "line 3: '1.002' could be about 1, or a thousand times": ["Fp1;Fp2", "998;2", "1.002;3", "997;4"],
    "run backwards": [LINES[0], *LINES[:0:-1]],
    "holds no rows of numbers": LINES[:1],
    "is empty": [],
    "has 1,000 columns, and at most 512": [",".join(numbers(row)) for row in SAMPLES.T],
    "line 1: it is longer than 65,536 characters": ["1.5," * 1_000_000],
    "Nothing in": ["time,marker", *(f"{index / 250},0" for index in range(100))],
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_ambiguous_or_damaged_is_refused(tmp_path, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(save(tmp_path, REFUSED[message]), rate=250)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"PK\x03\x04", "Save the sheet as CSV"), (b"\x1f\x8b", "gzip"), (bytes(range(256)) * 8, "neither text nor")],
    ids=["workbook", "gzip", "binary"],
)
def test_other_kinds_of_file_are_named(tmp_path, content, message):
    (tmp_path / "recording.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "recording.csv")


@pytest.mark.parametrize("first_column", [lambda index: "", lambda index: f"{index},"], ids=["none", "counter"])
def test_a_rate_that_cannot_be_known_is_asked_for(tmp_path, first_column):
    path = save(tmp_path, [first_column(index) + ",".join(numbers(row)) for index, row in enumerate(SAMPLES)])
    with pytest.raises(InputError, match="--rate"):
        read(path)
    assert_array_equal(read(path, rate=250).samples, SAMPLES)


STAMPS = {
    "seconds": lambda seconds: repr(seconds),
    "rounded seconds": lambda seconds: f"{seconds:.3f}",
    "milliseconds": lambda seconds: f"{5000 + 1000 * seconds:.0f}",
    "microseconds": lambda seconds: f"{1e6 * seconds:.0f}",
    "Unix seconds": lambda seconds: repr(START.timestamp() + seconds),
    "Unix milliseconds": lambda seconds: f"{1000 * (START.timestamp() + seconds):.0f}",
    "ISO 8601": lambda seconds: (START + timedelta(seconds=seconds)).isoformat(),
    "a month's name": lambda seconds: f"{START + timedelta(seconds=seconds):%d %b %Y %T.%f}",
    "past midnight": lambda seconds: f"{START + timedelta(hours=12, seconds=seconds - 3):%T.%f}",
}


@pytest.mark.parametrize("stamp", STAMPS)
@pytest.mark.parametrize("rate", [128, 256, 300, 512, 2000])
def test_the_rate_comes_from_a_time_column(tmp_path, caplog, stamp, rate):
    samples = eeg(4, rate, 1)
    recording = read(save(tmp_path, [f"{STAMPS[stamp](row / rate)},{v:.2f}" for row, (v,) in enumerate(samples)]))
    assert_array_equal(recording.samples, samples)
    assert_array_equal(recording.times, np.arange(len(samples)) / rate)
    assert f"Assumed {rate} Hz" in caplog.text


def test_a_rate_above_the_table_is_taken(tmp_path):
    assert read(save(tmp_path, ["Sampling rate: 256 Hz", "Fp1,Fp2", "1.5,2", "3,4.5", "2,1"])).rate == 256


def test_rows_missing_from_even_stamps_are_lost_samples(tmp_path):
    kept = np.delete(np.arange(1000), [300, *range(600, 700)])
    assert_array_equal(read(save(tmp_path, [LINES[0], *(LINES[1 + row] for row in kept)])).times, kept / 250)


def test_a_sender_that_stalls_loses_nothing(tmp_path):
    steps = 0.004 + np.random.default_rng(0).exponential(0.0004, 1000)
    steps[::200] += 0.01
    lines = [f"{stamp},{value}" for stamp, value in zip(np.cumsum(steps), SAMPLES[:, 0], strict=True)]
    assert_array_equal(read(save(tmp_path, ["time,Fp1", *lines]), rate=250).times, np.arange(1000) / 250)


def test_two_recordings_in_one_file_run_on(tmp_path, caplog):
    assert_array_equal(read(save(tmp_path, LINES + LINES)).times, np.arange(2000) / 250)
    assert "At 4.000 s the file's time jumps by -4.0 s" in caplog.text


@pytest.mark.parametrize("header", [[], ["Packet,left,right,AccX,AccY,AccZ,Trigger,Time"]], ids=["bare", "named"])
def test_counters_times_markers_and_motion_are_not_eeg(tmp_path, header):
    motion = np.random.default_rng(0).normal((0, 0.6, 0.8), 0.02, (1000, 3))
    rows = [
        ",".join([str(row % 256), *numbers(SAMPLES[row]), *numbers(motion[row]), str(row // 300), f"{row / 250}"])
        for row in range(1000)
    ]
    path = save(tmp_path, header + rows)
    assert_array_equal(read(path).samples, SAMPLES)
    assert_array_equal(read(path, channels="3").samples, SAMPLES[:, 1:])
    with pytest.raises(InputError, match=r"holds a counter, not EEG.* 2,3"):
        read(path, channels="1,2")


def test_a_bare_array_keeps_its_flat_channels(tmp_path):
    samples = np.column_stack([SAMPLES, np.zeros(1000), np.full(1000, -187500.02)])
    np.savetxt(tmp_path / "array.txt", samples)
    assert_array_equal(read(tmp_path / "array.txt", rate=250).samples, samples)


def test_channels_in_several_units_are_brought_to_the_first(tmp_path):
    recording = read(save(tmp_path, ["Fp1 [uV],Fp2 [mV]", "1.5,2", "3,4.5", "2,1"]), rate=250)
    assert (recording.unit, recording.samples[0].tolist()) == ("microvolts", [1.5, 2000])


@pytest.mark.parametrize("quote", ["", '"'])
def test_texts_in_a_marker_column_become_annotations(tmp_path, quote):
    texts = {0: "Marker", 501: "cue", **dict.fromkeys(range(751, 876), "rest")}
    recording = read(save(tmp_path, [f"{line},{quote}{texts.get(row, '')}{quote}" for row, line in enumerate(LINES)]))
    assert_same(recording)
    assert recording.annotations == ((2, 0, "cue"), (3, 0.5, "rest"))


def test_stamps_in_whole_seconds_show_no_pause(tmp_path):
    lines = [f"{1_700_000_000 + row // 250},{value}" for row, value in enumerate(SAMPLES[:850, 0])]
    assert_array_equal(read(save(tmp_path, ["time,Fp1", *lines]), rate=250).times, np.arange(850) / 250)


def test_a_closing_comma_is_no_decimal_comma(tmp_path):
    path = save(tmp_path, ["Fp1, Fp2,", *(f"{row % 7}.500, {row % 5 + 1}.250," for row in range(30))])
    assert read(path, rate=250).samples[1].tolist() == [1.5, 2.25]

"""The exports of Emotiv, the Unicorn, Muse Direct and sleep labs, and what scripts print."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from streamclean import read
from streamclean.files import open_recording, text
from tests.recordings import START, eeg, numbers, save, table

EPOC = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
NOISE = np.random.default_rng(0).normal(0, 20, (1000, 14)).round(2)
SAMPLES = eeg(4, channels=2)


def aux_of(path, **options):
    with open_recording(path, **options) as reader:
        values = np.vstack([block.aux for block in reader.blocks()])
        return dict(zip((channel.label for channel in reader.layout.aux), values.T, strict=True))


def test_emotivpro_with_motion_band_power_markers_and_a_loss(tmp_path):
    names = ["Timestamp", "OriginalTimestamp", "EEG.Counter", "EEG.Interpolated", *(f"EEG.{name}" for name in EPOC)]
    names += ["EEG.RawCq", "EEG.FwBufferSize", "MarkerIndex", "MarkerType", "MarkerValueInt", "CQ.AF3"]
    names += ["MOT.CounterMems", "MOT.Q0", "MOT.AccX", "POW.AF3.Theta", "PM.Engagement.Raw"]
    lines = ["title:a, headset type:EPOCX, sampling rate:eeg_256;mot_32, version:2.2", ",".join(names)]
    kept = np.delete(np.arange(1000), slice(500, 503))
    for row in kept:
        stamp, marker = f"{START.timestamp() + row / 256:.6f}", "1,20,7" if row == 768 else ",,"
        slow = f"{row // 8 % 32},{','.join(numbers(NOISE[row, :4]))}" if row % 8 == 0 else ",,,,"
        lines.append(
            f"{stamp},{stamp},{row % 256},0,{','.join(numbers(NOISE[row]))},{row * 7 % 500},0,{marker},4,{slow}"
        )
    path = save(tmp_path, lines)
    recording = read(path)
    assert (recording.rate, recording.unit) == (256, "microvolts")
    assert_array_equal(recording.samples, NOISE[kept])
    assert_array_equal(recording.times, kept / 256)
    assert recording.annotations == ((3, 0, "7"),)
    assert_array_equal(aux_of(path)["MOT.AccX"], NOISE[kept // 8 * 8, 1])


@pytest.mark.parametrize("modulus", [128, 129])
def test_emotiv_testbench(tmp_path, modulus):
    labels = " ".join(["COUNTER", "INTERPOLATED", *EPOC, "RAW_CQ", "GYROX", "MARKER"])
    kept = np.delete(np.arange(1000), slice(300, 305))
    rows = [", ".join([str(row % modulus), "0", *numbers(NOISE[row]), *numbers(NOISE[row, :2]), "0"]) for row in kept]
    recording = read(
        save(tmp_path, [f"title:a, sampling:128, subject:b, labels:{labels}, chan:19, units:emotiv", *rows])
    )
    assert (recording.channels, recording.unit) == (EPOC, "microvolts")
    assert_array_equal(recording.times, kept / 128)


@pytest.mark.parametrize("named", [False, True])
def test_unicorn_recorder(tmp_path, caplog, named):
    names = [*(f"EEG {n}" for n in range(1, 9)), *(f"{kind} {axis}" for kind in ("ACC", "GYR") for axis in "XYZ")]
    kept = np.delete(np.arange(1000), slice(300, 305))
    rows = [",".join([*numbers(NOISE[row]), "93.3", str(row + 1), "1"]) for row in kept]
    recording = read(save(tmp_path, [",".join([*names, "BAT", "CNT", "VALID"])] * named + rows))
    assert_array_equal(recording.samples, NOISE[kept, :8])
    assert_array_equal(recording.times, kept / 250)
    assert "a Unicorn, and assumed its 250 Hz" in caplog.text


@pytest.mark.parametrize("batch_chars", [997, 1 << 20])
def test_rows_of_motion_and_markers_between_the_samples(tmp_path, monkeypatch, batch_chars):
    monkeypatch.setattr(text, "_BATCH_CHARS", batch_chars)
    monkeypatch.setattr(text, "_HEAD_BATCHES", 100)
    lines = ["time,Fp1,Fp2,acc_x,trigger,comment"]
    for row, line in enumerate(table(SAMPLES)[1:]):
        lines += [f"{row / 250 - 0.001:.4f},,,{row / 1000},,"] * (row % 5 == 0)
        lines += [f"{row / 250 - 0.001:.4f},,,,9,cue"] * (row == 250) + [f"{line},,,"]
    path = save(tmp_path, lines)
    recording, aux = read(path), aux_of(path)
    assert_array_equal(recording.samples, SAMPLES)
    assert (recording.rate, recording.annotations) == (250, ((1, 0, "cue"),))
    assert_array_equal(aux["acc_x"], np.arange(1000) // 5 * 5 / 1000)
    assert_array_equal(aux["trigger"], 9 * (np.arange(1000) == 250))


def test_a_sleep_lab(tmp_path, caplog):
    names = ["F4-M1", "C4-M1", "E1-M2", "Chin1-Chin2", "Flow", "Thorax", "Gadget", "SpO2"]
    assert read(save(tmp_path, table(NOISE[:, :8], names))).channels == ("F4-M1", "C4-M1")
    assert f"Left out, as not EEG: {', '.join(names[2:])}." in caplog.text


@pytest.mark.parametrize(
    "form",
    [
        lambda row: str(row.tolist()),
        lambda row: str(tuple(row.tolist())) + ",",
        lambda row: str(list(row)),
        lambda row: f'"{row.tolist()}"',
        lambda row: np.array2string(row, max_line_width=200),
    ],
    ids=["list", "tuple", "list of NumPy's", "quoted", "array"],
)
def test_rows_as_python_prints_them(tmp_path, form):
    assert_array_equal(read(save(tmp_path, map(form, NOISE[:, :4])), rate=250).samples, NOISE[:, :4])


@pytest.mark.parametrize("batch_chars", [200, 1 << 20])
def test_markers_of_several_lines_and_a_stray_quote(tmp_path, monkeypatch, batch_chars):
    monkeypatch.setattr(text, "_BATCH_CHARS", batch_chars)
    texts = {0: "marker", 2: '"a, b\nsaid ""c""\nd"', 500: '24" screen', 990: '"e\nf"'}
    recording = read(save(tmp_path, [f"{line},{texts.get(row, '')}" for row, line in enumerate(table(SAMPLES))]))
    assert_array_equal(recording.samples, SAMPLES)
    assert [note.text for note in recording.annotations] == ['a, b said "c" d', '24" screen', "e f"]


def test_no_text_vanishes_without_a_word(tmp_path, caplog):
    ends = {0: "marker,label,mood", 251: "cue,rest,calm"}
    recording = read(save(tmp_path, [f"{line},{ends.get(n, '0,rest,calm')}" for n, line in enumerate(table(SAMPLES))]))
    assert recording.annotations == ((0, 4, "rest"), (1, 0, "cue"))
    assert "Left out the columns that begin with text or with nothing: mood." in caplog.text
    assert "Left out, as not EEG: marker." in caplog.text


def test_a_channel_that_is_empty_for_a_while_is_kept(tmp_path):
    samples = SAMPLES.copy()
    samples[:600, 1] = np.nan
    assert_array_equal(read(save(tmp_path, table(samples))).samples, samples)


def test_a_unicorn_with_its_counter_before_its_battery(tmp_path):
    names = [*(f"EEG {n}" for n in range(1, 9)), *(f"{kind} {axis}" for kind in ("ACC", "GYR") for axis in "XYZ")]
    kept = np.delete(np.arange(1000), slice(300, 305))
    rows = [",".join([*numbers(NOISE[row]), str(row + 1), "93.3", "1"]) for row in kept]
    assert_array_equal(read(save(tmp_path, [",".join([*names, "CNT", "BAT", "VALID"]), *rows])).times, kept / 250)


@pytest.mark.parametrize(("step", "rows", "wrap"), [(4, 1, 1000), (1000 / 256, 1, 1000), (-1, 1, 256), (12, 12, 240)])
def test_a_column_that_runs_and_wraps_is_no_eeg(tmp_path, step, rows, wrap):
    lines = [f"{int(row // rows * step) % wrap} {round(a)} {round(b)}" for row, (a, b) in enumerate(SAMPLES)]
    assert_array_equal(read(save(tmp_path, lines), rate=250).samples, SAMPLES.round())


def test_a_column_in_no_voltage_does_not_cost_the_eeg_its_unit(tmp_path):
    recording = read(save(tmp_path, table(NOISE[:, :3], ("Fp1 [uV]", "Fp2 [mV]", "Skin [kOhm]"))))
    assert recording.unit == "microvolts"
    assert_array_equal(recording.samples, NOISE[:, :2] * [1, 1000])

import re
from datetime import date, datetime, time

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from streamclean import InputError, read
from streamclean.files import open_recording
from streamclean.files.edf import reader as edf_reader
from tests.recordings import eeg

SAMPLES = eeg(10, channels=2, offset_uv=0)


@pytest.fixture(params=["edf", "bdf"])
def path(request, tmp_path, monkeypatch):
    monkeypatch.setattr(edf_reader, "_SLICE_BYTES", 4000)
    file, signal = (edfio.Edf, edfio.EdfSignal) if request.param == "edf" else (edfio.Bdf, edfio.BdfSignal)
    signals = [
        signal(SAMPLES[:, 0], 250, label="EEG Fp1-A1", physical_dimension="uV"),
        signal(SAMPLES[:, 0], 250, label="ECG", physical_dimension="mV"),
        signal(SAMPLES[:, 1] / 1000, 250, label="Fp2.", physical_dimension="mV"),
        signal(np.arange(10.0), 1, label="Position"),
    ]
    notes = [edfio.EdfAnnotation(1.5, None, "cue"), edfio.EdfAnnotation(8.25, 1, "Augen geöffnet")]
    recording = edfio.Recording(startdate=date(2024, 3, 2))
    file(signals, recording=recording, starttime=time(12, 0, 1, 250_000), annotations=notes).write(
        tmp_path / "any.name"
    )
    return tmp_path / "any.name"


def test_the_eeg_is_read_in_one_unit_with_its_start_and_annotations(path):
    recording = read(path)
    assert (recording.rate, recording.channels, recording.unit) == (250, ("EEG Fp1-A1", "Fp2."), "microvolts")
    assert_allclose(recording.samples, SAMPLES, atol=0.01)
    assert recording.start == datetime(2024, 3, 2, 12, 0, 1, 250_000)
    assert recording.annotations == ((1.5, 0, "cue"), (8.25, 1, "Augen geöffnet"))


def test_any_channel_can_be_chosen_but_not_at_two_rates(path):
    assert read(path, channels="ecg,fp2").channels == ("ECG", "Fp2.")
    with pytest.raises(InputError, match="1 and 250 Hz"):
        read(path, channels="1,4")


def test_a_file_cut_short_gives_its_whole_records(path, caplog):
    path.write_bytes(path.read_bytes()[:-100])
    assert_allclose(read(path).samples, SAMPLES[:2250], atol=0.01)
    assert "counts 10 data records, but the file holds 9" in caplog.text


def test_a_pause_in_a_discontinuous_file_keeps_its_length(path):
    data = path.read_bytes().replace(b"DF+C", b"DF+D")
    for second in (9, 8, 7):
        data = data.replace(b"+%d.25\x14\x14\0\0" % second, b"+%d.25\x14\x14\0" % (second + 10))
    data = data.replace(b"+8.25\x14\x14\0", b"+18.25\x14\x14\0").replace("geöffnet".encode(), b"geoffnet")
    path.write_bytes(data)
    assert_array_equal(read(path).times, np.r_[:1750, 4250:5000] / 250)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_damaged_header_never_ends_in_another_error(path):
    whole, outcomes = path.read_bytes(), set()
    for offset in [*range(168, 256, 4), *range(256 + 104 * 5, 256 + 136 * 5, 16), *range(256 + 216 * 5, 1376, 8)]:
        for damage in (b"x", b"0       ", b"-1", b"99999999", b"nan     "):
            path.write_bytes(whole[:offset] + damage + whole[offset + len(damage) :])
            try:
                outcomes.add(read(path).samples.ndim)
            except InputError:
                outcomes.add("refused")
    assert outcomes == {2, "refused"}


def patched(path, *changes):
    data = path.read_bytes()
    for old, new in changes:
        assert old in data
        data = data.replace(old, new.ljust(len(old)))
    path.write_bytes(data)
    return path


def test_the_values_are_exactly_those_that_edfio_gives(path):
    whole = (edfio.read_bdf if path.read_bytes()[0] == 0xFF else edfio.read_edf)(path.read_bytes())
    assert_array_equal(read(path, channels="1").samples[:, 0], whole.signals[0].data)


ODD_HEADERS = {
    "a date for the version": lambda header: header if header[0] == 0xFF else b"20160817" + header[8:],
    "zeros for spaces": lambda header: header[:168] + header[168:].replace(b"  ", b"\0\0").replace(b" \0", b"\0\0"),
    "decimal commas": lambda header: header[:776] + header[776:856].replace(b".", b",") + header[856:],
    "no count of records": lambda header: header[:236] + b" " * 8 + header[244:],
    "a wrong size": lambda header: header[:184] + b"256     " + header[192:],
    "colons in the time": lambda header: header.replace(b"12.00.01", b"12:00:01"),
    "counts with a point": lambda header: header.replace(b"250     ", b"250.0   "),
    "µ in Latin-1": lambda header: header.replace(b"uV ", b"\xb5V "),
    "µ in UTF-8": lambda header: header.replace(b"uV ", "µV".encode()),
    "µ in Shift JIS": lambda header: header.replace(b"uV ", b"\x83\xcaV"),
}


@pytest.mark.parametrize("oddity", ODD_HEADERS)
def test_an_odd_header_changes_nothing(path, oddity):
    expected, data = read(path), path.read_bytes()
    path.write_bytes(ODD_HEADERS[oddity](data[:1536]) + data[1536:])
    recording = read(path)
    assert_array_equal(recording.samples, expected.samples)
    assert (recording.unit, recording.start) == (expected.unit, expected.start)
    assert recording.annotations == expected.annotations


def test_annotations_in_a_plain_file_and_in_latin_1(path):
    recording = read(patched(path, (b"DF+C", b"DF"), ("geöffnet".encode(), "geöffnet!".encode("latin-1"))))
    assert recording.annotations == ((1.5, 0, "cue"), (8.25, 1, "Augen geöffnet!"))


def test_a_missing_duration_is_settled_by_the_rate(path):
    patched(path, (b"10      1       5   ", b"10      0       5   "))
    with pytest.raises(InputError, match=r"no duration .* --rate"):
        read(path)
    assert read(path, rate=250).annotations[0] == (1.5, 0, "cue")


def test_a_pause_of_hours_starts_a_new_recording(tmp_path, caplog):
    notes = [edfio.EdfAnnotation(0, None, "room for a longer time")]
    edfio.Edf([edfio.EdfSignal(SAMPLES[:500, 0], 250, label="Fp1")], annotations=notes).write(tmp_path / "a.edf")
    patched(tmp_path / "a.edf", (b"DF+C", b"DF+D"), (b"+1\x14\x14\0\0\0\0", b"+9001\x14\x14\0"))
    with open_recording(tmp_path / "a.edf") as reader:
        assert [(piece.position, piece.block.restart) for piece in reader.pieces()] == [(0, False), (250, True)]
    assert "jumps by +9000.0 s" in caplog.text


def test_the_other_channels_come_row_for_row_in_their_order(tmp_path, caplog):
    signals = [("C3", 125), ("Fp1", 250), ("Resp", 25), ("C4", 125), ("Trigger", 250)]
    ramps = [edfio.EdfSignal(np.arange(4.0 * rate), rate, label=label) for label, rate in signals]
    edfio.Edf(ramps).write(tmp_path / "a.edf")
    with open_recording(tmp_path / "a.edf") as reader:
        assert [channel.label for channel in reader.layout.aux] == ["C3", "Resp", "C4", "Trigger"]
        aux = np.vstack([block.aux for block in reader.blocks()])
    assert_allclose(aux, np.arange(1000)[:, None] // [2, 10, 2, 1], atol=0.02)
    assert "Fp1, at 250 Hz. C3, C4 run at another and are not cleaned" in caplog.text


@pytest.mark.parametrize("lost", [0, 12])
def test_a_loss_that_only_the_counter_shows_is_said(tmp_path, monkeypatch, caplog, lost):
    monkeypatch.setattr(edf_reader, "_SLICE_BYTES", 4000)
    counts = (np.arange(2500) + lost * (np.arange(2500) >= 2000)) % 129.0
    signals = [edfio.EdfSignal(counts, 250, label="COUNTER"), edfio.EdfSignal(SAMPLES[:, 0], 250, label="AF3")]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    assert_array_equal(read(tmp_path / "a.edf").times, np.arange(2500) / 250)
    assert re.findall(r"lost, by COUNTER: (.*) s\.", caplog.text) == ["12, the first at 8.000"] * bool(lost)

from datetime import date, datetime, time

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from streamclean import InputError, read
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

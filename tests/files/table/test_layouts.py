"""The files of the OpenBCI GUI, BrainFlow, the Cyton's SD card, muse-lsl and Mind Monitor."""

from datetime import timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from streamclean import InputError, read
from streamclean.files import open_recording
from streamclean.stream import DEFAULT_MONTAGE
from tests.recordings import START, UV_PER_COUNT, brainflow, eeg, gui, numbers, save, sd_card

MUSE = ("TP9", "AF7", "AF8", "TP10")
VERSIONS = (2, 3, 4, 5, 6)


def breaks(path):
    with open_recording(path) as reader:
        return [(p.position, p.block.lost, p.block.restart) for p in reader.pieces() if p.block.lost or p.block.restart]


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(("count", "rate", "step", "modulus"), [(8, 250, 1, 256), (16, 125, 2, 256), (4, 200, 1, 201)])
def test_every_gui_version_of_every_board(tmp_path, version, count, rate, step, modulus):
    samples = eeg(4, rate, count)
    recording = read(save(tmp_path, gui(samples, version, rate, step=step, modulus=modulus)))
    assert_array_equal(recording.samples, samples)
    assert_array_equal(recording.times, np.arange(len(samples)) / rate)
    assert recording.channels == (DEFAULT_MONTAGE[:count] if count > 4 else ("Ch1", "Ch2", "Ch3", "Ch4"))
    assert (recording.rate, recording.unit) == (rate, "microvolts")
    assert recording.start == (START if version >= 4 else None)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_last_line_cut_anywhere_is_left_out_with_a_warning(tmp_path, caplog, version):
    samples = eeg(0.4)
    *whole, last = gui(samples, version)
    for length in [*range(1, len(last) - 15, 7), *range(len(last) - 15, len(last))]:
        caplog.clear()
        path = save(tmp_path, ["\n".join([*whole, last[:length]])], end="")
        assert_array_equal(read(path).samples, samples[:-1], last[:length])
        assert f"Left out the last row, in line {len(whole) + 1}" in caplog.text


@pytest.mark.parametrize("version", VERSIONS)
def test_a_whole_last_line_needs_no_line_end(tmp_path, version):
    samples = eeg(0.4)
    assert_array_equal(read(save(tmp_path, ["\n".join(gui(samples, version))], end="")).samples, samples)


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("separator", [", ", ";"])
def test_a_gui_in_a_decimal_comma_locale(tmp_path, version, separator):
    samples = eeg()
    lines = [line.replace(", ", separator).replace(".", ",") for line in gui(samples, version)]
    recording = read(save(tmp_path, lines))
    assert_array_equal(recording.samples, samples)
    assert recording.rate == 250


def test_a_row_of_zeros_in_place_of_the_names_is_no_sample(tmp_path):
    samples = eeg()
    lines = gui(samples, 5)
    lines[4] = ",".join(["0.0"] * 16)
    assert_array_equal(read(save(tmp_path, lines)).samples, samples)


@pytest.mark.parametrize(("version", "lost"), [(2, 3), (6, 3), (6, 100), (6, 258), (3, 512)])
def test_lost_samples_leave_later_ones_their_times(tmp_path, version, lost):
    indices = np.delete(np.arange(3000), slice(255, 255 + lost))
    path = save(tmp_path, gui(eeg(12)[indices], version, indices=indices.tolist()))
    assert_allclose(read(path).times, indices / 250, atol=0.02 if lost == 512 else 0)  # only the stamps show 512


def test_a_cyton_that_restarts_loses_nothing(tmp_path):
    samples = eeg()
    samples[5] = 0
    lines = gui(samples, 2, indices=[35, 36, 37, 38, 39, *range(995)])
    assert breaks(save(tmp_path, lines)) == [(5, 0, True), (6, 0, True)]


@pytest.mark.parametrize("kept", [[0, 1, 2, 9, 10, 11, 14], range(1, 17), range(16, -1, -1)])
def test_gui_columns_that_were_deleted_or_moved_go_by_their_names(tmp_path, kept):
    samples = eeg()
    lines = gui(samples, 6)
    lines[4:] = [",".join(line.split(", ")[column] for column in kept) for line in lines[4:]]
    recording = read(save(tmp_path, lines))
    channels = [column - 1 for column in kept if 1 <= column <= 8]
    assert recording.channels == tuple(f"EXG Channel {channel}" for channel in channels)
    assert_array_equal(recording.samples, samples[:, channels])
    assert (recording.rate, recording.unit) == (250, "microvolts")


def test_channels_count_the_eeg_of_a_known_layout(tmp_path):
    samples = eeg()
    recording = read(save(tmp_path, gui(samples, 6)), channels="o2,1=Left")
    assert recording.channels == ("O2", "Left")
    assert_array_equal(recording.samples, samples[:, [7, 0]])


def test_a_given_rate_wins_with_a_warning(tmp_path, caplog):
    assert read(save(tmp_path, gui(eeg(), 2)), rate=500).rate == 500
    assert "The file gives a rate of 250 Hz" in caplog.text


@pytest.mark.parametrize("ending", ["", "\t"])
@pytest.mark.parametrize(
    ("board", "count", "rate", "width", "step", "stop_byte"),
    [
        ("Cyton", 8, 250, 24, 1, 192),
        ("Cyton and Daisy", 16, 125, 32, 2, 192),
        ("synthetic board", 16, 250, 32, 1, 0),
        ("Ganglion", 4, 200, 15, 1, 0),
        ("Muse", 4, 256, 8, 1, 0),
    ],
)
def test_brainflow_boards(tmp_path, caplog, board, count, rate, width, step, stop_byte, ending):
    samples = eeg(4, rate, count)
    recording = read(save(tmp_path, [line + ending for line in brainflow(samples, rate, width, step, stop_byte)]))
    assert_array_equal(recording.samples, samples)
    assert (recording.rate, recording.unit, recording.start) == (rate, "microvolts", START)
    assert f"BrainFlow ({board}), and assumed its {rate} Hz" in caplog.text


@pytest.mark.parametrize("count", [8, 16])
@pytest.mark.parametrize("padding", [b"", b"\0" * 200_000, b"\xff" * 200_000], ids=["none", "zeros", "ones"])
def test_sd_card(tmp_path, caplog, count, padding):
    counts = np.rint(eeg(4, 250, count) / UV_PER_COUNT).astype(int)
    counts[7, :2] = -(2**23), 2**23 - 1
    rows = sd_card(counts)
    path = save(tmp_path, ["%STOP AT", "00010C2B", *rows[:512], "%START AT", "00020000", *rows[512:]])
    path.write_bytes(path.read_bytes() + rows[1][:20].encode() + padding)
    assert_array_equal(read(path).samples, counts * UV_PER_COUNT)
    assert breaks(path) == [(512, 0, True)]
    assert "Assumed the default 250 Hz and gain of 24" in caplog.text
    assert "cut short or damaged were left out: 1, from line 1005" in caplog.text


def test_an_sd_card_footer_gives_the_rate_and_ends_the_recording(tmp_path):
    rows = sd_card(np.rint(eeg() / UV_PER_COUNT).astype(int))
    recording = read(save(tmp_path, [*rows, "%SamplingFreq:", "003E8", "%Total time mS:", "000003E8", *rows]))
    assert (recording.rate, len(recording.samples)) == (1000, 1000)


def test_an_sd_card_file_that_a_spreadsheet_has_mangled_is_refused(tmp_path):
    rows = sd_card(np.rint(eeg() / UV_PER_COUNT).astype(int))
    with pytest.raises(InputError, match="copy the file from the card again"):
        read(save(tmp_path, [row.removeprefix("0") for row in rows]))


@pytest.mark.parametrize("case", [str, str.upper])
def test_muse_lsl(tmp_path, case):
    samples = eeg(4, 256, 5, offset_uv=0)
    indices = np.delete(np.arange(1024), slice(120, 132))  # one Bluetooth packet
    rows = [",".join([f"{START.timestamp() + index / 256:.3f}", *numbers(samples[index]), "0"]) for index in indices]
    recording = read(save(tmp_path, [case("timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0"), *rows]))
    assert (recording.rate, recording.channels, recording.unit) == (256, MUSE, "microvolts")
    assert_array_equal(recording.samples, samples[indices, :4])
    assert_array_equal(recording.times, indices / 256)


def mind_monitor(samples, rate):
    lines = ["TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,HeadBandOn,Battery,Elements"]
    for index, row in enumerate(samples):
        stamp = f"{START + timedelta(seconds=index // 2 * 2 / rate):%F %T.%f}"[:-3]
        if index in (0, 512):
            lines.append(f"{stamp},,,,,,,,,/muse/elements/blink")
        lines.append(",".join([stamp, "0.53", *numbers(row), "801.5", "1", "85.0"]))
    return lines


def test_mind_monitor_events_become_annotations_and_not_samples(tmp_path):
    samples = eeg(4, 256, 4)
    recording = read(save(tmp_path, mind_monitor(samples, 256)))
    assert (recording.rate, recording.channels, recording.start) == (256, MUSE, START.replace(tzinfo=None))
    assert_array_equal(recording.samples, samples)
    assert recording.annotations == ((0, 0, "/muse/elements/blink"), (2, 0, "/muse/elements/blink"))


def test_mind_monitor_snapshots_are_refused_with_the_setting_to_change(tmp_path):
    with pytest.raises(InputError, match="set Recording Interval to Constant"):
        read(save(tmp_path, mind_monitor(eeg(0.2, 256, 4), 1)), rate=256)

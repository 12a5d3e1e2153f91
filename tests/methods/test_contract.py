"""What every method promises, whatever it makes of a blink."""

import gc
import sys
from dataclasses import replace
from functools import cache
from itertools import cycle
from types import FunctionType, ModuleType

import numpy as np
import pytest

from streamclean import Cleaner, InputError, clean
from streamclean.methods.catalogue import DEFAULT_METHOD, DETECTORS, REMOVERS, find_recipe, published_methods
from streamclean.simulate import simulate

RATE, CHANNELS = 250, 3
METHODS = [DEFAULT_METHOD, *published_methods()]
CLEAN_EVERYTHING = ["avmd", "bior-st", "lwt-fgn", "ssa"]
NEED_TWO_CHANNELS = ["correlation+cca", "bhattacharyya+cca-eemd", "ssa", "correlation+dwt-skew", "vme+cca"]
# These papers' detectors take some of the EEG for blinks. The other methods may take none.
MOST_FALSE_BLINKS = {"correlation+cca": 1, "bhattacharyya+cca-eemd": 2}
WEARER = simulate(16, RATE, CHANNELS, seed=1, blink_uv=250, double_share=0)

every_method = pytest.mark.parametrize("method", METHODS)


@pytest.fixture(autouse=True)
def small_ensemble(monkeypatch):
    """None of these promises depends on how many times EEMD repeats itself, and it is slow."""
    monkeypatch.setattr("streamclean.methods.papers.cca_eemd.TRIALS", 2)


@cache
def at_once(method):
    return clean(WEARER.samples, RATE, method=method)


def to_nearest_s(peaks, length):
    return abs(np.subtract.outer(np.arange(length), peaks)).min(axis=1) / RATE


def false_blinks(method):
    return [blink for blink in at_once(method).blinks if abs(WEARER.blink_peaks - blink.peak).min() >= 0.15 * RATE]


def reachable_bytes(root):
    """The size of the data that an object keeps alive, without the code that it shares with others."""
    seen, pending, total = set(), [root], 0
    while pending:
        item = pending.pop()
        if id(item) not in seen and not isinstance(item, type | ModuleType | FunctionType):
            seen.add(id(item))
            total += sys.getsizeof(item)
            pending += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return total


@every_method
def test_each_sample_comes_out_once_and_in_order(method):
    # No method touches a straight line, and this one is so steep that it numbers the samples.
    numbers = np.arange(len(WEARER.samples))
    numbered = WEARER.samples + np.outer(1e5 * numbers, [0, 0, 1])
    cleaned = clean(numbered, RATE, method=method, blink_channels=[0, 1]).samples
    np.testing.assert_array_equal(np.rint((cleaned - WEARER.samples)[:, 2] / 1e5), numbers)


@every_method
def test_chunking_changes_nothing_and_the_delay_holds_after_every_call(method):
    cleaner, outputs, fed, released = Cleaner(RATE, CHANNELS, method=method), [], 0, 0
    lengths = cycle([*[1] * 700, 0, 5, 2, 811, 0, 63, 17])
    while fed < len(WEARER.samples):
        chunk = WEARER.samples[fed : fed + next(lengths)].copy()
        outputs.append(cleaner.process(chunk))
        np.testing.assert_array_equal(chunk, WEARER.samples[fed : fed + len(chunk)])
        chunk[:] = np.nan  # callers reuse their buffers
        fed, released = fed + len(chunk), released + len(outputs[-1].samples)
        assert 0 <= fed - released <= cleaner.delay * RATE
    outputs.append(cleaner.flush())
    np.testing.assert_array_equal(np.concatenate([output.samples for output in outputs]), at_once(method).samples)
    assert [blink for output in outputs for blink in output.blinks] == at_once(method).blinks


@every_method
def test_each_blink_is_reported_once(method):
    blinks = at_once(method).blinks
    peaks = np.array([blink.peak for blink in blinks])
    learned = WEARER.blink_peaks[WEARER.blink_peaks > 5 * RATE]
    assert len(learned) >= 3
    assert [np.sum(abs(peaks - peak) < 0.15 * RATE) for peak in learned] == [1] * len(learned)
    assert (np.diff(peaks) > 0).all()
    assert all(0 <= blink.start <= blink.peak < blink.stop and blink.channel < CHANNELS for blink in blinks)


@every_method
def test_false_blinks_are_few(method):
    assert len(false_blinks(method)) <= MOST_FALSE_BLINKS.get(method, 0)


@every_method
def test_blinks_get_smaller(method):
    near = (to_nearest_s(WEARER.blink_peaks, len(WEARER.samples)) < 0.1) & (np.arange(len(WEARER.samples)) > 5 * RATE)
    left, whole = (np.linalg.norm((eeg - WEARER.truth)[near, 0]) for eeg in (at_once(method).samples, WEARER.samples))
    assert left < 0.6 * whole


@pytest.mark.parametrize("method", [name for name in METHODS if name not in CLEAN_EVERYTHING])
def test_samples_far_from_blinks_pass_bit_for_bit(method):
    output = at_once(method)
    far = to_nearest_s(WEARER.blink_peaks, len(WEARER.samples)) > 1
    for blink in false_blinks(method):
        far[blink.start : blink.stop] = False
    assert far.sum() > 6 * RATE  # of 8 s, so false blinks excuse little
    assert output.samples[far].tobytes() == WEARER.samples[far].tobytes()


@every_method
def test_channels_that_are_not_eeg_are_neither_changed_nor_heard(method):
    # They hold blinks too: one the EEG's own, and one at other times.
    others = np.column_stack([WEARER.samples[:, 0], 10 * WEARER.samples[::-1, 0]])
    mixed = np.column_stack([others[:, 0], WEARER.samples, others[:, 1]])
    output = clean(mixed, RATE, ["ECG", "Ch1", "Ch2", "Ch3", "Accel X"], method=method)
    assert output.samples[:, [0, -1]].tobytes() == others.tobytes()
    np.testing.assert_array_equal(output.samples[:, 1:-1], at_once(method).samples)
    assert output.blinks == [replace(blink, channel=blink.channel + 1) for blink in at_once(method).blinks]


@pytest.mark.parametrize("method", [name.removesuffix("-eemd") for name in METHODS])
def test_memory_stops_growing(method):
    loop = simulate(40, 100, 2, blink_uv=250, blinks_per_min=30).samples
    cleaner, sizes = Cleaner(100, 2, method=method), []
    for _ in range(3):
        cleaner.process(loop)
        sizes.append(reachable_bytes(cleaner))
    assert sizes[2] - sizes[1] < 200  # less than 10 bytes for each blink


@every_method
@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300])
def test_bad_values_stay_where_they_are(method, bad):
    samples = WEARER.samples[: 11 * RATE].copy()
    peak = WEARER.blink_peaks[WEARER.blink_peaks > 5 * RATE][0]
    samples[:3] = samples[peak - 2 : peak + 2, 0] = samples[RATE : 3 * RATE, 2] = bad
    output = clean(samples, RATE, method=method)
    good = abs(samples) < 1e6
    np.testing.assert_array_equal(abs(output.samples) < 1e6, good)
    assert abs(output.samples[good] - samples[good]).max() < 1000
    assert any(blink.peak > peak + RATE / 2 for blink in output.blinks)


@every_method
@pytest.mark.parametrize("value", [0.0, -187_500.0, np.nan])
def test_dead_channels_pass_through(method, value):
    samples = np.full((5 * RATE, 2), value)
    output = clean(samples, RATE, method=method)
    np.testing.assert_array_equal(output.samples, samples)
    assert output.blinks == []


@every_method
def test_identical_channels_and_a_railed_one_do_no_harm(method):
    samples = np.column_stack([WEARER.samples[: 9 * RATE, [0, 0]], np.full(9 * RATE, 187_500.0)])
    cleaned = clean(samples, RATE, method=method).samples
    assert abs(cleaned - samples).max() < 1000
    np.testing.assert_array_equal(cleaned[:, 2], samples[:, 2])


@every_method
def test_segments_of_any_length_keep_the_count(method):
    cleaner, start, peaks = Cleaner(RATE, CHANNELS, method=method), 0, []
    for length in 0, 1, 2, 40, RATE, RATE + 1, 700, 8 * RATE:
        outputs = cleaner.process(WEARER.samples[start : start + length]), cleaner.flush(), cleaner.flush()
        assert sum(len(output.samples) for output in outputs) == length
        peaks += [blink.peak for output in outputs for blink in output.blinks]
        start += length
    last = WEARER.blink_peaks[WEARER.blink_peaks < start - RATE][-1]
    assert min(abs(peaks - last)) < 0.15 * RATE


@every_method
@pytest.mark.parametrize(("rate", "channels"), [(100, 64), (127.5, 2), (2000, 2)])
def test_the_ends_of_the_range_work(method, rate, channels):
    wearer = simulate(12, rate, channels, seed=1, blink_uv=250)
    output = clean(wearer.samples, rate, wearer.layout.labels, method=method)
    assert output.samples.shape == wearer.samples.shape
    assert np.isfinite(output.samples).all()
    assert min(abs(blink.peak - wearer.blink_peaks).min() for blink in output.blinks) < 0.15 * rate


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("remover", REMOVERS)
def test_any_detector_goes_with_any_remover(detector, remover):
    samples = WEARER.samples[: 9 * RATE]
    output = clean(samples, RATE, method=f"{detector}+{remover}")
    covered = np.zeros(len(samples), bool)
    for blink in output.blinks:
        covered[blink.start : blink.stop] = True
    changed = (output.samples != samples).any(axis=1)
    assert changed.any()
    assert not changed[~covered].any()


@pytest.mark.parametrize("method", NEED_TWO_CHANNELS)
def test_one_channel_is_refused_where_several_are_needed(method):
    with pytest.raises(InputError, match="needs at least 2 channels"):
        Cleaner(RATE, 1, method=method)


@pytest.mark.parametrize("method", [name for name in METHODS if name not in NEED_TWO_CHANNELS])
def test_the_others_work_on_one_channel(method):
    assert clean(WEARER.samples[: 9 * RATE, 0], RATE, method=method).blinks


@pytest.mark.parametrize("method", published_methods())
def test_a_shorter_delay_than_is_needed_is_refused(method):
    needed_s = find_recipe(method).timing.delay_s
    assert Cleaner(RATE, 2, method=method, delay=needed_s).delay == needed_s
    with pytest.raises(InputError, match=f"needs a delay of {needed_s:g} s"):
        Cleaner(RATE, 2, method=method, delay=needed_s - 0.01)

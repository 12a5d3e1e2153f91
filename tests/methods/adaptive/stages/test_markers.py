import numpy as np
import pytest

from streamclean.methods.adaptive.markers import (
    AGES,
    FALL,
    MARKER,
    NONE,
    RISE,
    find_marker,
    note_height,
    show_wearer,
    time_held_lid,
)
from streamclean.methods.adaptive.network import NETWORK
from streamclean.methods.adaptive.ticks import TICK_HZ
from streamclean.methods.adaptive.window import FEATURES, HOP_TICKS, WINDOW_TICKS
from tests.methods.adaptive.stages.state import blank

NOW = 1000


def saying(chances):
    """A network that gives these chances, by hops since the peak, and the rest to there being no blink."""
    net, all_chances = blank(NETWORK), np.full(AGES + 1, 1e-9)
    all_chances[list(chances)], all_chances[NONE] = list(chances.values()), 1 - sum(chances.values())
    net.marks[: AGES + 1], net.marks[RISE], net.marks[FALL] = np.log(all_chances), np.log(6), np.log(10)
    return net


def after_blinks(height, count=2):
    marker, ticks = blank(MARKER), np.arange(NOW - WINDOW_TICKS, NOW)
    marker.start, marker.peak, marker.stop = NOW - 16, NOW - 8, NOW
    slopes = np.empty(WINDOW_TICKS)
    slopes[ticks % WINDOW_TICKS] = np.diff(height * np.exp(-(((ticks - marker.peak) / 4) ** 2)), prepend=0)
    for _ in range(count):
        note_height(marker, slopes, NOW, 1.0)
    return marker


def shown(marker, now):
    features = np.zeros(FEATURES)
    show_wearer(marker, features, now)
    return features[-3:]


@pytest.mark.parametrize(("chance", "marked"), [(0, False), (0.2, False), (0.98, True)])
def test_only_a_sure_blink_is_marked(chance, marked):
    assert find_marker(blank(MARKER), saying({3: chance / 2 + 1e-9, 4: chance / 2 + 1e-9}), NOW, 0.0) == marked


@pytest.mark.parametrize(
    ("earlier", "removed", "chance", "marked"),
    [(0, 20, 0.5, True), (0, -20, 0.5, True), (0, 8, 0.5, False), (0, 20, 0.1, False), (2, 20, 0.5, False)],
)
def test_a_doubtful_first_blink_is_marked_if_it_is_clearly_being_removed(earlier, removed, chance, marked):
    assert find_marker(after_blinks(20.0, earlier), saying({3: chance}), NOW, float(removed)) == marked


def test_the_peak_lies_at_the_expected_age_with_the_spans_around_it():
    marker = blank(MARKER)
    find_marker(marker, saying({3: 0.6, 4: 0.3, 30: 0.09}), NOW, 0.0)
    peak = NOW - HOP_TICKS * (3 + 1 / 3)
    assert (marker.start, marker.peak, marker.stop) == pytest.approx((peak - 6, peak, peak + 10), abs=0.01)


def test_a_blink_is_marked_once_however_long_the_network_tells_of_it():
    marker = blank(MARKER)
    found = [find_marker(marker, saying({3 + hop: 0.99}), NOW + hop * HOP_TICKS, 0.0) for hop in range(10)]
    assert found == [True] + 9 * [False]


def test_a_second_blink_a_quarter_of_a_second_later_gets_its_own_marker():
    marker = blank(MARKER)
    assert [find_marker(marker, saying({3: 0.99}), now, 0.0) for now in (NOW, NOW + TICK_HZ // 4)] == [True, True]


def test_wild_marks_give_a_finite_marker():
    marker, net = blank(MARKER), blank(NETWORK)
    net.marks[[5, RISE, FALL]] = 1e6
    assert find_marker(marker, net, NOW, 0.0)
    assert 0 < marker.start < marker.peak < marker.stop < 2 * NOW


@pytest.mark.parametrize("guessed_ticks", [20, 32, 90])
def test_a_held_lid_is_timed_by_its_edges(guessed_ticks):
    marker, ticks, slopes = blank(MARKER), np.arange(NOW - WINDOW_TICKS, NOW), np.empty(WINDOW_TICKS)
    marker.start, marker.peak, marker.stop = NOW - 32 - guessed_ticks, NOW - 32, NOW - 32 + 2 * guessed_ticks
    lid = np.tanh((ticks - NOW + 62) / 2) - np.tanh((ticks - NOW + 2) / 3) + 9 * (ticks > NOW - 150)
    slopes[ticks % WINDOW_TICKS] = np.diff(lid, prepend=0)
    time_held_lid(marker, slopes, NOW, NOW - 140)
    assert (marker.start, marker.stop) == pytest.approx((NOW - 65, NOW + 3), abs=3)


@pytest.mark.parametrize("height", [20, -7])
def test_the_height_is_the_blinks_own_with_its_sign(height):
    assert after_blinks(height).height == pytest.approx(height, rel=0.02)


def test_the_network_hears_of_a_blink_only_once_it_is_over():
    marker = after_blinks(-20)
    assert shown(marker, NOW) == pytest.approx([0, 0, 0])
    count, size, signed = shown(marker, NOW + 2 * TICK_HZ)
    assert count > 0
    assert size == pytest.approx(-signed)
    assert size > shown(after_blinks(-8), NOW + 2 * TICK_HZ)[1] > 0


@pytest.mark.parametrize(("height", "count"), [(20, 1), (4, 10)])
def test_one_marker_or_many_faint_ones_tell_nothing_of_the_wearer(height, count):
    assert not shown(after_blinks(height, count), NOW + 2 * TICK_HZ).any()


def test_a_wearer_who_no_longer_blinks_is_forgotten():
    marker = after_blinks(20)
    counts = [shown(marker, NOW + tick)[0] for tick in range(2 * TICK_HZ, 300 * TICK_HZ, HOP_TICKS)]
    assert counts[-1] < 0.1 * counts[0]

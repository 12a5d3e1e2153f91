import numpy as np
import pytest

from streamclean.methods.adaptive.gains import PARTS
from streamclean.methods.adaptive.mix import MIX, SPACE, measure
from streamclean.methods.adaptive.patterns import PATTERNS, follow_patterns, learn_blink
from streamclean.methods.adaptive.ticks import TICK_HZ
from tests.methods.adaptive.stages.state import blank, cosine, settled_channels

BLINK, OTHER, SIDEWAYS = np.array([(1, 0.9, 0.3, 0.1), (0.1, -0.2, 1, 0.9), (1, -1, 0.2, -0.2)])
COUNT = len(BLINK)


class Wearer:
    def __init__(self):
        self.patterns, self.space, self.main, self.side = blank(PATTERNS), blank(SPACE), blank(MIX), blank(MIX)
        self.channels, self.tick = settled_channels(COUNT), 0
        self.space.usual[:COUNT, :COUNT] = np.eye(COUNT)

    def blink(self, spread, times=1):
        """Marked blinks, each heard on its loudest channel."""
        self.space.recent[:COUNT, :COUNT] = np.eye(COUNT) + 100 * np.outer(spread, spread)
        scout = blank(MIX)
        scout.weights[np.argmax(abs(spread))] = 1
        measure(scout, self.space, self.channels)
        for _ in range(times):
            self.tick += TICK_HZ
            learn_blink(self.patterns, scout, self.space, self.channels, self.tick)
        return self

    def show(self, bands):
        """Whether they are strange."""
        self.channels["band"], self.main.weights[:COUNT] = bands, BLINK / (BLINK @ BLINK)
        return follow_patterns(self.patterns, self.space, self.main, self.side, blank(PARTS), self.channels, self.tick)

    @property
    def pattern(self):
        self.show(0)
        return self.main.pattern[:COUNT] if self.main.known else None


def test_a_few_blinks_teach_their_spread():
    assert Wearer().pattern is None
    assert Wearer().blink(BLINK, 3).pattern == pytest.approx(BLINK, abs=0.01)


def test_a_marker_with_nothing_behind_it_teaches_nothing():
    assert Wearer().blink(0.01 * BLINK, 5).pattern is None


def test_one_odd_blink_leaves_the_pattern_as_it_was():
    assert Wearer().blink(BLINK, 8).blink(OTHER).pattern == pytest.approx(BLINK, abs=0.01)


def test_however_old_a_pattern_is_a_new_one_soon_replaces_it():
    assert abs(cosine(Wearer().blink(BLINK, 40).blink(OTHER, 8).pattern, OTHER)) > 0.999


def test_pops_of_one_electrode_do_not_outvote_as_many_blinks():
    wearer = Wearer()
    for _ in range(5):
        wearer.blink(BLINK).blink(np.array([0, 0, 0, 1]))
    assert wearer.pattern == pytest.approx(BLINK, abs=0.01)


def test_the_pattern_follows_a_channel_whose_eeg_grows():
    wearer = Wearer().blink(BLINK, 3)
    wearer.channels["scale"][2] = 3
    assert wearer.pattern == pytest.approx(BLINK / [1, 1, 3, 1], abs=0.01)


def test_only_what_is_loud_and_unlike_a_blink_is_strange_and_only_for_a_while():
    wearer = Wearer().blink(BLINK, 3)
    assert [wearer.show(bands) for bands in (20 * BLINK, SIDEWAYS, 20 * SIDEWAYS)] == [False, False, True]
    assert not [wearer.show(0) for _ in range(5 * TICK_HZ)][-1]


def test_glances_to_either_side_teach_the_sideways_pattern():
    wearer = Wearer().blink(BLINK, 3)
    for size in [10, -10] * 10:
        wearer.show(size * SIDEWAYS)
    assert wearer.side.known
    assert abs(cosine(wearer.side.pattern[:COUNT], SIDEWAYS)) > 0.99


def test_what_is_loud_on_channels_far_from_the_eyes_does_not_replace_the_sideways_pattern():
    wearer = Wearer().blink(BLINK, 3)
    for size in [5, -5] * 10:
        wearer.show(size * SIDEWAYS)
        wearer.show(6 * size * np.array([0, 0, 1, -3]))
    assert abs(cosine(wearer.side.pattern[:COUNT], SIDEWAYS)) > 0.99

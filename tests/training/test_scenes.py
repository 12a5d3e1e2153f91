import numpy as np
import pytest

from streamclean.methods.adaptive.markers import NONE
from streamclean.methods.adaptive.ticks import TICK_HZ
from streamclean.methods.adaptive.window import HOP_TICKS, LOOK_AHEADS, design_filters
from streamclean.training import background, eyes, scene
from streamclean.training.examples import IGNORED, example
from streamclean.training.noise import TICKS

SEEDS = range(80)


def scenes():
    return [scene.scene(np.random.default_rng(seed), hard=seed % 2) for seed in SEEDS]


def test_scenes_are_finite_and_varied():
    drawn = scenes()
    for each in drawn:
        assert each.parts.shape == (4, len(each.pattern), TICKS)
        assert np.isfinite(each.parts).all()
        assert np.isfinite(each.signal).all()
    assert len({len(each.pattern) for each in drawn}) > 2
    assert {bool(each.blinks) for each in drawn} == {True, False}


def test_but_for_drift_and_the_mains_filters_blur_the_parts_add_up_to_the_signal(monkeypatch):
    monkeypatch.setattr(background, "drift", lambda rng, count: np.zeros((count, TICKS)))
    monkeypatch.setattr(scene, "_MAINS_BLUR", (1.0,))
    for each in scenes():
        np.testing.assert_allclose(each.parts.sum(axis=0), each.signal, atol=1e-6)


def test_each_blink_is_described_where_the_lid_is_down():
    heights = []
    for seed in SEEDS:
        lid, blinks = eyes.blinks(np.random.default_rng(seed), hard=seed % 2)
        assert all(blink.start_s < blink.peak_s < blink.reopened_s < blink.stop_s for blink in blinks)
        heights += [lid[round(blink.peak_s * TICK_HZ)] for blink in blinks]
    assert np.median(heights) == pytest.approx(1, abs=0.15)
    assert min(heights) > 0.1


def test_some_hard_wearers_stare_for_most_of_a_scene():
    firsts_s = [eyes.blinks(np.random.default_rng(seed), hard=True)[1][0].start_s for seed in SEEDS]
    assert 0.05 < np.mean(np.array(firsts_s) > 20) < 0.3


@pytest.mark.parametrize("look_ahead", LOOK_AHEADS)
def test_examples_are_finite_and_their_marks_point_at_the_blinks_to_be_removed(look_ahead):
    filters, inside = design_filters(look_ahead), []
    for seed in SEEDS[:20]:
        shown = example(np.random.default_rng([look_ahead, seed]), filters, look_ahead, hard=seed % 2)
        assert all(np.isfinite(field).all() for field in shown)
        assert shown.tolerated.min() > 0
        hops = np.flatnonzero((shown.age != IGNORED) & (shown.age != NONE))
        peaks = np.round((hops - shown.age[hops] + 1) * HOP_TICKS - 1).astype(int) + look_ahead
        inside += list(shown.blinking[peaks[peaks < TICKS]])
    assert np.mean(inside) > 0.9

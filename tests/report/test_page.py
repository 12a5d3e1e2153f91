import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from streamclean.pipeline import Options, Pipeline, Step
from streamclean.report import Report
from streamclean.simulate import simulate
from streamclean.stream import Block, Flag, Layout
from tests.browser import MARKUP, fits_the_window
from tests.report.steps import first_health, perfect_steps


def perfect_report(wearer, name="rest.txt", notes=(), **options):
    report = Report(name, wearer.layout, Options(**options), 0.25)
    for step in perfect_steps(wearer):
        report.add(step)
    return report.html(notes)


def real_report(layout, blocks, **options):
    pipeline = Pipeline(layout, Options(**options))
    report = Report("rest.txt", layout, Options(**options), pipeline.delay_s)
    for block in blocks:
        report.add(pipeline.process(block), block.lost)
    report.add(pipeline.flush())
    return report.html()


def test_the_page_shows_what_was_removed_and_needs_nothing_else(page):
    wearer = simulate(45)
    wearer.samples[:, 5] = wearer.truth[:, 5] = 187_500
    asked = []
    page.on("request", asked.append)
    page.set_content(perfect_report(wearer, polarity="negative"))
    expect(page.locator("#blinks")).to_have_text(str(len(wearer.blink_peaks)))
    expect(page.locator("#good")).to_have_text("7 of 8")
    untouched = np.delete(wearer.samples == wearer.truth, 5, axis=1)
    expect(page.locator("#untouched")).to_have_text(f"{100 * untouched.mean():.0f} %")
    expect(page.get_by_role("row", name="P8").get_by_role("cell")).to_have_text(["100 %", "railed", "", "\N{EN DASH}"])
    expect(page.locator(".settings")).to_contain_text("negative")
    for chart in ("Average blink on Fp1", "The whole recording"):
        before, after = (page.get_by_label(chart).locator(f".{each}").bounding_box() for each in ("raw", "cleaned"))
        assert before["height"] > 2 * after["height"]
        assert before["y"] + before["height"] > after["y"] + after["height"] + 20  # the blinks point down
    expect(page.get_by_label("Spectrum on Fp1")).to_be_visible()
    assert asked == []


def test_a_click_shows_another_stretch(page):
    page.set_content(perfect_report(simulate(45)))
    for start in ("0:00", "0:40"):
        page.locator("label", has_text=start).click()
        expect(page.locator(".tab:visible [role=img]")).to_have_attribute("aria-label", f"Ten seconds from {start}")


@pytest.mark.parametrize("width", [320, 1280])
def test_names_stay_text_and_fit_the_window(page, width):
    wearer = simulate(12, channels=3)
    labels = (MARKUP, "W" * 300, "{{ 7 * 7 }}")
    wearer = replace(wearer, layout=replace(wearer.layout, labels=labels, unit=MARKUP))
    page.set_viewport_size({"width": width, "height": 700})
    page.set_content(perfect_report(wearer, MARKUP + "\udce9", [MARKUP], blink_channels=(MARKUP,)))
    expect(page.locator("tbody th")).to_have_text(labels)
    expect(page.locator("h1")).to_have_text(MARKUP + "?")
    expect(page.locator(".notes")).to_have_text(MARKUP)
    expect(page.locator("img, script")).to_have_count(0)
    assert fits_the_window(page)


def test_losses_count_and_take_their_time():
    wearer = simulate(30, channels=2)
    blocks = [Block(part, lost) for part, lost in zip(np.split(wearer.samples, 3), (0, 10, 14_990), strict=True)]
    html = real_report(wearer.layout, blocks, band_hz=(1, 40))
    assert '"lost">15,000<' in html
    assert "· 1:30 ·" in html
    assert "1 to 40 Hz" in html


@pytest.mark.parametrize("length", [0, 1, 130, 2500, 2501])
@pytest.mark.parametrize("size", [0, 1e-300, 1, 1e200, np.nan, np.inf])
def test_any_signal_gives_a_page_without_broken_numbers(length, size):
    samples = size * np.random.default_rng(0).normal(size=(length, 2))
    wearer = replace(simulate(1), layout=Layout(250, ("A", "B")), samples=samples, truth=samples)
    html = perfect_report(wearer)
    assert ("has no samples" in html) == (length == 0)
    assert not re.search(r"(?<![a-z])(nan|inf)(?![a-z])", html)


def test_each_channel_has_its_usable_share(page):
    wearer = simulate(20, channels=3, blinks_per_min=0)
    report = Report("rest.txt", replace(wearer.layout, labels=("Fp1", "Fp2", "ECG")), Options(), 0.25)
    flags = np.zeros(wearer.samples.shape, np.uint8)
    flags[:1000, 0], flags[:1000, 1], flags[500:1250, 1] = Flag.CORRECTED, Flag.MUSCLE, Flag.EYES | Flag.CORRECTED
    report.add(Step(wearer.samples, 0, wearer.truth, [], flags, health=first_health(wearer)))
    page.set_content(report.html())
    expect(page.locator(".usable")).to_have_text(["100 %", "75 %", "not EEG"])

"""The faults that people meet with an LSL source, from a real outlet through the service to real inlets."""

import logging

import numpy as np
import pytest

from streamclean import clean
from streamclean.errors import StreamcleanError
from streamclean.liblsl import load_pylsl
from streamclean.simulate import simulate
from streamclean.sinks.outlets import source_ids
from streamclean.sources.lsl import LslSource
from tests.background import unique_name
from tests.devices import DEADLINE_S, wait_until
from tests.lsl import outlet, send, serving

UNIX_S = 1_800_000_000
HELD = 63
"""A quarter of a second, which the service holds back until more comes."""


def calm(duration_s, rate=250):
    """Without blinks, on a large offset, and exact in float32."""
    return (60_000 + simulate(duration_s, rate, 2, blinks_per_min=0, offset_uv=0).samples).astype(np.float32)


def warnings(caplog):
    return [record.message for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.fixture
def name():
    clean(calm(1), 250)  # so that no deadline has to allow for compiling
    return unique_name()


def test_it_waits_for_a_source_that_is_not_there_yet_and_says_so(name, caplog):
    with serving(LslSource(name, ())) as live:
        wait_until(lambda: "Waiting for it." in caplog.text)
        assert f"{name!r} is not there yet" in caplog.text
        sender = outlet(name)
        (raw,) = live.receivers("-raw")
        send(sender, calm(0.2))
        np.testing.assert_array_equal(raw.take(50)[0], calm(0.2))
    assert live.states == ["waiting", "streaming"]


def test_it_never_reads_its_own_outlet_of_the_same_name(name):
    sender = outlet(name)
    with serving(LslSource(name, source_ids(name).values()), name) as live:
        live.receivers()
        del sender
        wait_until(lambda: "not there yet" in live.service.link.trouble)
        assert load_pylsl().resolve_byprop("name", name, timeout=DEADLINE_S)


def test_bursts_stamped_on_arrival_give_the_same_samples_even_stamps_and_one_warning(name, caplog):
    sender, signal, rng = outlet(name), calm(7.2), np.random.default_rng(0)

    def on_arrival(times_s):
        return times_s[-1] + rng.uniform(0, 0.02) + 7e-6 * np.arange(-len(times_s), 0)

    with serving(LslSource(name, ())) as live:
        cleaned, markers = live.receivers("", "-markers")
        caplog.clear()
        send(sender, signal, chunk=120, stamp=on_arrival)
        samples, stamps = cleaned.take(len(signal) - HELD)
        assert not markers.take()[0].size
    np.testing.assert_array_equal(samples, signal[: len(samples)])
    np.testing.assert_allclose(np.diff(stamps), 0.004, rtol=0.1)
    (warning,) = warnings(caplog)
    assert "FTDI dongle's latency timer to 1 ms" in warning


def test_three_lost_samples_are_counted_bridged_and_marked_and_later_ones_keep_their_times(name):
    sender, signal = outlet(name), calm(2)
    with serving(LslSource(name, ())) as live:
        cleaned, markers, telemetry = live.receivers("", "-markers", "-telemetry")
        times_s = send(sender, signal, without=[255, 256, 257])
        samples, stamps = cleaned.take(len(signal) - HELD)
        assert telemetry.figure("lost_samples") == 3
        assert markers.take(1)[0].tolist() == [["gap"]]
        assert markers.stamps_of("gap") == pytest.approx([times_s[255]], abs=0.002)
    signal[254:259] = np.linspace(signal[254], signal[258], 5)
    np.testing.assert_allclose(samples, signal[: len(samples)], rtol=0, atol=0.01)
    np.testing.assert_allclose(stamps, times_s[: len(stamps)], rtol=0, atol=0.002)


def test_of_a_daisys_losses_of_2_and_130_only_the_first_is_bridged(name):
    sender, signal, long_loss = outlet(name, rate=125), calm(2.4, 125), range(100, 230)
    with serving(LslSource(name, ())) as live:
        raw, markers, telemetry = live.receivers("-raw", "-markers", "-telemetry")
        times_s = send(sender, signal, 125, chunk=2, without=[50, 51, *long_loss])
        _, stamps = raw.take(170)
        assert telemetry.figure("lost_samples") == 132
        assert markers.stamps_of("gap") == pytest.approx(times_s[[50, 100]], abs=0.002)
    np.testing.assert_allclose(stamps, np.delete(times_s, long_loss), rtol=0, atol=0.002)


@pytest.mark.parametrize(("true_rate", "warned"), [(250.3, False), (200, True)])
def test_stamps_follow_the_true_rate_and_one_far_off_brings_a_warning_with_both(name, caplog, true_rate, warned):
    sender, signal = outlet(name), calm(60)
    with serving(LslSource(name, ())) as live:
        (raw,) = live.receivers("-raw")
        times_s = load_pylsl().local_clock() + np.arange(len(signal)) / true_rate
        for stop in range(100, len(signal) + 1, 100):  # as fast as the service takes them
            sender.push_chunk(signal[stop - 100 : stop], list(times_s[stop - 100 : stop]))
            _, stamps = raw.take(stop)
    np.testing.assert_allclose(stamps[-1000:], times_s[-1000:], rtol=0, atol=0.01)
    assert caplog.text.count(f"delivers {true_rate:.1f} samples a second, but declares 250") == warned
    assert live.statuses[-1].lost_samples == 0


def test_unix_stamps_and_a_wall_clock_that_jumps_leave_samples_and_markers_on_the_lsl_clock(name, caplog):
    sender, wearer = outlet(name), simulate(7, channels=2, blinks_per_min=40, double_share=0)
    with serving(LslSource(name, ())) as live:
        cleaned, markers = live.receivers("", "-markers")
        jump_s = load_pylsl().local_clock() + 2
        times_s = send(sender, wearer.samples, stamp=lambda times_s: times_s + UNIX_S + 3600 * (times_s > jump_s))
        _, stamps = cleaned.take(len(times_s) - HELD)
        assert set(markers.take(1)[0].ravel()) == {"blink"}
        last_blink_s = markers.stamps_of("blink")[-1]
    np.testing.assert_allclose(stamps, times_s[: len(stamps)], rtol=0, atol=0.5)
    np.testing.assert_allclose(np.diff(stamps), 0.004, rtol=0.1)
    assert last_blink_s == pytest.approx(stamps[wearer.blink_peaks[-1]], abs=0.05)
    assert caplog.text.count("not stamped on the LSL clock") == caplog.text.count("give --clock source") == 1


def test_silence_then_a_failed_reopen_then_data_on_the_same_outlets(name, caplog):
    sender, signal = outlet(name), calm(2)
    with serving(LslSource(name, ())) as live:
        cleaned, markers, telemetry = live.receivers("", "-markers", "-telemetry")
        before_s = send(sender, signal[:250])
        np.testing.assert_array_equal(cleaned.take(250)[0], signal[:250])  # also the held ones
        wait_until(lambda: "sends no samples" in caplog.text)
        wait_until(lambda: live.service.link.connected)  # liblsl can crash if an outlet goes while an inlet connects
        del sender
        wait_until(lambda: "not there yet" in live.service.link.trouble)
        assert np.isnan(telemetry.figure("latency_p50_ms"))

        sender = outlet(name)
        assert sender.wait_for_consumers(DEADLINE_S)
        after_s = send(sender, signal[250:] - 5000)
        samples, stamps = cleaned.take(500 - HELD)
        assert telemetry.figure("lost_samples") == pytest.approx((after_s[0] - before_s[-1]) * 250 - 1, abs=1)
        assert markers.take(1)[0].tolist() == [["gap"]]
    np.testing.assert_array_equal(samples[250:], signal[250 : len(samples)] - 5000)
    np.testing.assert_allclose(stamps, [*before_s, *after_s][: len(stamps)], rtol=0, atol=0.002)
    assert live.states[:5] == ["waiting", "streaming", "stalled", "reconnecting", "streaming"]


@pytest.mark.parametrize(
    ("channels", "change", "message"),
    [
        (None, {"channels": 3}, "came back with 3 channels, but had 2"),
        ("1", {"channels": 3}, "came back with 3 channels, but had 2"),
        (None, {"rate": 500}, "came back as 2 channels at 500 Hz .* but was 2 channels at 250 Hz"),
    ],
)
def test_a_source_that_returns_changed_is_never_mixed_into_the_old_stream(name, channels, change, message):
    sender = outlet(name, source_id=name)
    with pytest.raises(StreamcleanError, match=message), serving(LslSource(name, (), channels=channels)) as live:  # noqa: PT012
        (raw,) = live.receivers("-raw")
        send(sender, calm(0.2))
        raw.take(50)
        del sender
        _changed = outlet(name, source_id=name, **change)
        wait_until(live.outcome.done)
    assert len(live.joined("cleaned")) == 50


def test_64_bit_samples_pass_bit_for_bit(name):
    sender, signal = outlet(name, value_format="double64"), simulate(1, channels=2, blinks_per_min=0).samples
    with serving(LslSource(name, ())) as live:
        (cleaned,) = live.receivers("")
        send(sender, signal)
        samples, _ = cleaned.take(len(signal) - HELD)
    np.testing.assert_array_equal(samples, signal[: len(samples)])

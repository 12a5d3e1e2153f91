"""What a board's faults look like at the outlets, on both drivers."""

import numpy as np
import pytest

from firmware_bridge.firmware import CytonFirmware
from streamclean.sources.boards import board_source
from tests.devices import QuickEmulator, ramp, sample_numbers, wait_until
from tests.lsl import serving


@pytest.mark.parametrize("driver", ["serial", "brainflow"])
def test_a_short_loss_is_bridged_and_after_unplugging_samples_return_to_the_same_outlets(driver, tmp_path):
    source = board_source("cyton", port=str(tmp_path / "port"), driver=driver)
    with QuickEmulator(CytonFirmware(ramp(8), reset_s=0), link=tmp_path / "port") as cyton, serving(source) as live:
        cleaned, markers, telemetry = live.receivers("", "-markers", "-telemetry")
        first = sample_numbers(cleaned.take(1)[0])[0]
        loss = (cyton.firmware.packets_made + 100) // 256 * 256 + 255
        cyton.drop_packets(range(loss, loss + 3))  # the counter goes 253, 254, 2
        samples, stamps = cleaned.take(loss + 50 - first)
        assert sample_numbers(samples).tolist() == list(range(first, first + len(samples)))
        np.testing.assert_allclose(np.diff(stamps), 0.004, rtol=0.1)
        assert markers.take(1)[0].tolist() == [["gap"]]
        assert markers.stamps_of("gap") == pytest.approx([stamps[loss - first]], abs=0.001)
        assert telemetry.figure("lost_samples") == 3

        cyton.plugged_in = False
        wait_until(lambda: "There is no port" in live.service.link.trouble)
        before = live.service.telemetry.published - first
        cyton.plugged_in = True
        samples, stamps = cleaned.take(before + 50)
        assert sample_numbers(samples[before : before + 50]).tolist() == list(range(50))
        away = (stamps[before] - stamps[before - 1]) * 250
        assert telemetry.figure("lost_samples") - 3 == pytest.approx(away, rel=0.05)
        assert markers.take(2)[0].tolist()[:2] == [["gap"], ["gap"]]

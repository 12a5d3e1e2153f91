"""The streams as a consumer sees them. Programs are written against these layouts."""

import signal
import socket
import sys
import threading
from contextlib import ExitStack, closing, contextmanager, suppress
from xml.etree import ElementTree

import numpy as np
import pytest

from streamclean.errors import InputError
from streamclean.liblsl import load_pylsl
from streamclean.pipeline import Options
from streamclean.sinks.outlets import Outlets, source_ids
from streamclean.sinks.sink import Batch
from streamclean.stream import Layout
from tests.background import background, unique_name
from tests.devices import wait_until
from tests.lsl import Receiver
from tests.lsl_ports import outlet_ports

LAYOUT = Layout(512, ("Fp1", "<b>&"), "counts")
SUFFIXES = ("", "-raw", "-markers", "-telemetry")


@contextmanager
def publishing(name, layout=LAYOUT, **options):
    with closing(Outlets(name, Options(**options), raw=True)) as outlets:
        outlets.open(layout, 0.25)
        yield outlets


def batch(samples, first_stamp=1):
    stamps = first_stamp + np.arange(len(samples), dtype=float)
    return Batch(samples, stamps, samples, stamps)


def test_each_stream_describes_itself():
    pylsl = load_pylsl()
    with publishing(name := unique_name(), notch_hz=50, band_hz=(1, 40)):
        cleaned, raw, markers, telemetry = infos = [Receiver(name + suffix).info for suffix in SUFFIXES]
    assert [(info.type(), info.channel_count(), info.nominal_srate(), info.channel_format()) for info in infos] == [
        ("EEG", 2, 512, pylsl.cf_float32),
        ("EEG", 2, 512, pylsl.cf_float32),
        ("Markers", 1, 0, pylsl.cf_string),
        ("Telemetry", 10, 1, pylsl.cf_double64),
    ]
    for info in (cleaned, raw):
        assert info.get_channel_labels() == ["Fp1", "<b>&"]
        assert (info.get_channel_units(), info.get_channel_types()) == (["counts"] * 2, ["EEG"] * 2)
    assert telemetry.get_channel_labels() == [
        *("latency_p50_ms", "latency_p99_ms", "latency_max_ms", "delay_ms", "compute_ms", "load"),
        *("lost_samples", "blinks_per_min", "bad_channels", "unrecorded_samples"),
    ]
    told = [{e.tag: e.text for e in ElementTree.fromstring(info.as_xml()).find("desc/streamclean")} for info in infos]
    cleaning = {"method": "adaptive", "delay": "0.25", "polarity": "auto", "notch": "50", "band": "1,40"}
    assert [cleaning.items() <= fields.items() for fields in told] == [True, False, True, True]
    assert markers.source_id() == source_ids(name)[f"{name}-markers"]


def test_a_recorder_resumes_when_the_service_restarts():
    with publishing(name := unique_name()) as outlets:
        recorder = Receiver(name, recover=True)
        outlets.write(batch(np.ones((3, 2))))
        recorder.take(3)
    with publishing(name) as outlets:

        def resumed():
            outlets.write(batch(np.full((1, 2), 2.0)))
            return recorder.take()[0][-1, 0] == 2

        assert wait_until(resumed)


def test_source_ids_differ_between_outlets_names_and_hosts(monkeypatch):
    here = [*source_ids("left").values(), *source_ids("right").values()]
    monkeypatch.setattr(socket, "gethostname", lambda: "another-pi")
    assert len({*here, *source_ids("left").values()}) == 12


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGSTOP")
def test_a_frozen_consumer_holds_up_neither_the_service_nor_another_consumer():
    name, wide = unique_name(), Layout(2000, tuple(map(str, range(64))), double_precision=True)
    subscribe = (
        f"import pylsl, time; inlet = pylsl.StreamInlet(pylsl.resolve_byprop('name', {name!r})[0]); "
        "inlet.open_stream(); print('subscribed', flush=True); time.sleep(600)"
    )
    with publishing(name, wide) as outlets, background(sys.executable, "-c", subscribe) as frozen:
        frozen.wait_for("subscribed")
        frozen.process.send_signal(signal.SIGSTOP)
        inlet = frozen.inlet(name)
        for start in range(1, 80_000, 4000):  # 40 MB, which is more than the sockets and liblsl's queue hold
            outlets.write(batch(np.ones((4000, 64)), start))
            _, stamps = inlet.pull_chunk(timeout=60, max_samples=4000, as_numpy=True)
            assert stamps.tolist() == list(range(start, start + 4000))


@pytest.mark.parametrize("name", ["", " ", "it's", "a\nb"])
def test_a_name_that_lsl_could_not_find_again_is_refused(name):
    with pytest.raises(InputError, match="Give --name plain text"):
        Outlets(name, Options())


def test_a_label_that_xml_cannot_hold_leaves_the_description_readable():
    with publishing(name := unique_name(), Layout(250, ("Fp\x011",))):
        assert ElementTree.fromstring(Receiver(name).info.as_xml()).findtext(".//label") == "Fp?1"


def test_the_streams_are_found_although_every_port_was_taken_for_a_moment():
    with ExitStack() as ports:
        for port in outlet_ports():
            with suppress(OSError):
                ports.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", port))
        threading.Timer(0.3, ports.close).start()
        with publishing(name := unique_name()):
            assert [Receiver(name + suffix).info.name() for suffix in SUFFIXES] == [name + s for s in SUFFIXES]

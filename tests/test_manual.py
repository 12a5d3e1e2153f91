"""The manual, held against the product."""

import ast
import re
from pathlib import Path

import edfio
import numpy as np

import streamclean
from streamclean.simulate import simulate
from streamclean.sinks.recorder import Recorder
from streamclean.sinks.sink import Batch, LiveEvent

ROOT = Path(__file__).parent.parent


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def run_code_of(name):
    variables = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page(name), re.DOTALL)), variables)
    return variables


def test_the_python_page_names_the_whole_api_and_runs(tmp_path, monkeypatch):
    assert [name for name in streamclean.__all__ if f"`{name}`" not in page("python.md")] == []
    monkeypatch.chdir(tmp_path)
    wearer = simulate(30, channels=2, offset_uv=0, double_share=0)
    signals = [
        edfio.EdfSignal(samples, wearer.layout.rate, label=label, physical_dimension="uV")
        for label, samples in zip(wearer.layout.labels, wearer.samples.T, strict=True)
    ]
    edfio.Edf(signals).write("recording.edf")
    variables = run_code_of("python.md")
    assert len(variables["whole"].blinks) == len(variables["events"]) == len(wearer.blink_peaks)


def test_the_recording_pages_code_opens_a_recording(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    wearer, stamps = simulate(4), np.arange(1000) / 250
    recorder = Recorder(Path("recordings"))
    recorder.open(wearer.layout, 0)
    recorder.write(Batch(wearer.samples, stamps, wearer.truth, stamps, (LiveEvent("blink", 2, 1.9, 0.3),)))
    recorder.close()
    run_code_of("recording.md")
    assert "blink (1)" in capsys.readouterr().out


def test_every_message_under_troubleshooting_is_one_that_the_product_gives():
    texts = "\0".join(
        node.value
        for package in ("streamclean", "firmware_bridge")
        for path in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    symptoms = re.findall(r"^\| (`[^|]*`) \|", page("troubleshooting.md"), re.MULTILINE)
    quoted = [part for message in re.findall("`(.*?)`", " ".join(symptoms)) for part in message.split("…")]
    assert len(quoted) >= len(symptoms) == page("troubleshooting.md").count("\n| `") > 0
    assert [part for part in quoted if part not in texts] == []


def test_the_readmes_code_prints_each_blink(capsys):
    run_code_of("../README.md")
    times_s = [float(time_s) for time_s in re.findall(r"Blink at (\S+) s, -\d+ uV", capsys.readouterr().out)]
    assert len(times_s) >= 3
    np.testing.assert_allclose(times_s, simulate(12, channels=2).blink_peaks / 250, atol=0.15)


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")):
            target = path.parent / name if name else path
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{path.name}: {name}#{anchor}")
    assert broken == []


def anchors_of(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}

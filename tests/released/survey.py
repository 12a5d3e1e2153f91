"""Describes what an installation offers, from outside.

offered.json and files/ are what this wrote from the released commit, 19e79a3. They are never written from a later one:

    cd CHECKOUT_OF_19e79a3 && LSLAPICFG=$PWD/tests/lsl_loopback.cfg PYTHONPATH=. python PATH/TO/survey.py
"""

import dataclasses
import inspect
import json
import pkgutil
import re
import subprocess
import tempfile
import urllib.request
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from tests.background import STREAMCLEAN, background, unique_name

HERE = Path(__file__).parent
FILES = HERE / "files"
OFFERED = json.loads((HERE / "offered.json").read_text())
MODULES = {
    "streamclean": "Blink Cleaner InputError Output Recording StreamcleanError clean clean_raw read",
    "streamclean.errors": "InputError StreamcleanError",
    "streamclean.cleaner": "Cleaner clean",
    "streamclean.files": "Annotation Recording read",
    "streamclean.mne_bridge": "clean_raw",
    "streamclean.metrics": "tpr fpr accuracy sensitivity specificity cc rrmse mse sar arr delta_psd coherence",
    "streamclean.simulate": "Simulation simulate",
    "streamclean.kernels.vme": "cosine_basis extract_mode find_centre mode_gain",
    "streamclean.kernels.lifting": "forward inverse",
    "streamclean.cli.app": "main",
}
COMMANDS = ("", "demo", "run", "clean", "emulate", "doctor", "service", "methods")
SUFFIXES = ("", "-raw", "-markers", "-telemetry")
ROUTES = ("/", "/healthz", "/metrics")


def streamclean(*arguments):
    done = subprocess.run([*STREAMCLEAN, *map(str, arguments)], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def parameters(name):
    """[name, kind, default] of each parameter; a default of None says that there is none."""
    target = pkgutil.resolve_name(name)
    if isinstance(target, type) and issubclass(target, Exception):
        return []
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(getattr(target, "py_func", target)).parameters.values()
    ]


def members(name):
    """The public attributes of a class."""
    target = pkgutil.resolve_name(name)
    fields = [field.name for field in dataclasses.fields(target)] if dataclasses.is_dataclass(target) else []
    return sorted({member for member in [*dir(target), *fields] if not member.startswith("_")})


def flags(command):
    """The flags in a command's help, and whether each takes a value."""
    options = streamclean(*command.split(), "--help").partition("Options:")[2]
    found = {}
    for usage in re.findall(r"^  (-\S.*?)(?:  |$)", options, re.MULTILINE):
        names = [word.rstrip(",") for word in usage.split() if word.startswith("-")]
        found |= dict.fromkeys(names, not usage.endswith(names[-1]))
    return found


def method_names(listing):
    """The methods, detectors and removers in what `streamclean methods` prints."""
    removers = re.findall(r"^Removers: (.*)\.$", listing, re.MULTILINE)[0].split(", ")
    return re.findall(r"^(\S+) +[\d.]+ s ", listing, re.MULTILINE) + removers


@contextmanager
def service(folder):
    """A run of the stored configuration on a minute of signal. Gives the program, its name and its monitor's URL."""
    header, *rows = (FILES / "wearer.csv").read_text().splitlines()
    long = folder / "long.csv"
    long.write_text("\n".join([header, *rows * 10]))
    name = unique_name()
    arguments = ["--config", FILES / "run.toml", "--file", long, "--record", folder, "--name", name]
    with background(*STREAMCLEAN, "run", *arguments) as program:
        program.wait_for("Cleaning")
        yield program, name, re.findall(r"Monitor: (\S+)", program.output)[0].rstrip("/")


def stream(program, name):
    """The layout of an LSL stream."""
    info = ElementTree.fromstring(program.inlet(name).info().as_xml())
    return {
        **{key: info.findtext(key) for key in ("type", "channel_format")},
        "rate": float(info.findtext("nominal_srate")),
        "channels": [{field.tag: field.text for field in each} for each in info.iterfind("desc/channels/channel")],
        "fields": [field.tag for field in info.find("desc/streamclean")],
    }


def fetch(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60) as response:
        return response.headers.get_content_type(), response.read().decode()


def series(program, url):
    """Each of the service's metrics, with its labels."""
    program.wait_until(lambda: "streamclean_channel_health{" in fetch(url + "/metrics")[1])
    return re.findall(r"^(streamclean_.*) \S+$", fetch(url + "/metrics")[1], re.MULTILINE)


def contents(path):
    """What `read` gives for a file."""
    recording = pkgutil.resolve_name("streamclean:read")(path)
    return {
        "rate": recording.rate,
        "channels": list(recording.channels),
        "unit": recording.unit,
        "start": recording.start and recording.start.isoformat(),
        "annotations": [[round(onset, 4), round(length, 4), text] for onset, length, text in recording.annotations],
    }, np.column_stack([recording.times, recording.samples])


def _write_files():
    wearer = pkgutil.resolve_name("streamclean.simulate:simulate")(6, 128, 2, seed=1)
    np.savetxt(FILES / "wearer.csv", wearer.samples, "%.2f", ",", header="Fp1 (uV),Fp2 (uV)", comments="")
    timed = np.delete(np.column_stack([np.arange(768) / 128, wearer.samples]), range(400, 432), axis=0)
    np.savetxt(FILES / "gap.csv", timed, "%.7f,%.2f,%.2f", header="time,Fp1 (uV),Fp2 (uV)", comments="")
    for kind in ("csv", "edf", "bdf"):
        output = FILES / f"cleaned.{kind}"
        streamclean("clean", FILES / "gap.csv", "-o", output, "--events", FILES / "events.tsv", "--force")
    with tempfile.TemporaryDirectory() as folder:
        streamclean("run", "--config", FILES / "run.toml", "--record", folder, "--name", unique_name())
        for path in Path(folder).iterdir():
            (FILES / f"recorded_{path.name.partition('_')[2]}").write_bytes(path.read_bytes())


def _main():
    _write_files()
    stored = {path.name: contents(path) for path in sorted(FILES.glob("*e[dn]*.[ceb][sd][vf]"))}
    np.savez_compressed(FILES / "samples.npz", **{name: values for name, (_, values) in stored.items()})
    names = [f"{module}:{name}" for module, offered in MODULES.items() for name in offered.split()]
    classes = [name for name in names if isinstance(pkgutil.resolve_name(name), type)]
    offered = {
        "parameters": {name: parameters(name) for name in [*names, "streamclean:Cleaner.process"]},
        "members": {name: members(name) for name in classes if "Error" not in name},
        "flags": {command: flags(command) for command in COMMANDS},
        "methods": method_names(streamclean("methods")),
        "files": {name: facts for name, (facts, _) in stored.items()},
    }
    with tempfile.TemporaryDirectory() as folder, service(Path(folder)) as (program, name, url):
        offered["streams"] = {suffix: stream(program, name + suffix) for suffix in SUFFIXES}
        offered["series"] = series(program, url)
        offered["routes"] = {route: fetch(url + route)[0] for route in ROUTES}
    text = json.dumps(offered, indent=1)
    (HERE / "offered.json").write_text(re.sub(r"\n {4,}|\n {3}(?=[]}])", " ", text) + "\n")


if __name__ == "__main__":
    _main()

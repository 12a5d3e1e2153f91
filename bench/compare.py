"""Every method and its peers on the same recordings, as tables and a plot: `python -m bench.compare [METHOD ...]`.

docs/comparison.md explains the figures, and holds them for the real recordings.
"""

import argparse
import json
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path

from bench import compare_peers, compare_report
from bench.protocol import Figures, Run, score, stream
from bench.protocol_suites import SUITES, Case, Material, add_data_argument, chosen_material
from streamclean.errors import InputError
from streamclean.methods.catalogue import DEFAULT_METHOD, find_recipe, published_methods

ROOT = Path(__file__).resolve().parent.parent
ONE_CHANNEL = ("faint", "dc1", "ac1")
SEVERAL_CHANNELS = ("real2", "quiet2", "cyton", "daisy")
EVERY_SUITE = ONE_CHANNEL + SEVERAL_CHANNELS
SLOW_STRIDE = 2


@dataclass(frozen=True)
class Contender:
    """A method, and what it is scored on."""

    run: Callable[[Case], Run]
    suites: tuple[str, ...] = EVERY_SUITE
    strides: Mapping[str, int] = field(default_factory=dict)
    """For suites on which it is slow: it gets one recording in so many."""


def _told_the_sign(name: str) -> Contender:
    return Contender(
        lambda case: stream(case, method=name, polarity=case.polarity),
        EVERY_SUITE if find_recipe(name).channels == 1 else SEVERAL_CHANNELS,
        dict.fromkeys(SEVERAL_CHANNELS, SLOW_STRIDE) if name.endswith("cca-eemd") else {},
    )


CONTENDERS = {
    DEFAULT_METHOD: Contender(stream),
    **{name: _told_the_sign(name) for name in [*published_methods(), "bhattacharyya+cca"]},
    "vme-dwt-as-printed": Contender(partial(stream, method="vme-dwt"), ("real2",)),
    "spkit-atar": Contender(compare_peers.atar, strides=dict.fromkeys(["cyton", "daisy"], SLOW_STRIDE)),
    # Most labelled recordings are too short to calibrate on.
    "meegkit-asr": Contender(compare_peers.asr, ("quiet2", "cyton", "daisy")),
    "mne-find-eog-events": Contender(compare_peers.find_eog_events),
    "nothing": Contender(lambda case: Run(0, case.eeg)),
}


def _measure(contender: Contender, material: Material, every: int) -> dict[str, Figures]:
    results = {}
    for suite in contender.suites:
        stride = contender.strides.get(suite, 1)
        if figures := score(contender.run, islice(SUITES[suite](material), 0, None, every * stride)):
            results[suite] = figures | {"stride": stride}
    return results


def _results(material: Material, every: int, folder: Path, anew: list[str]) -> compare_report.Results:
    """Each method's figures are kept as soon as they are known, so that a run that is cut short can go on."""
    results = {}
    folder.mkdir(parents=True, exist_ok=True)
    for name, contender in CONTENDERS.items():
        path = folder / f"{name}.json"
        if name in anew or not path.is_file():
            print(f"Scoring {name} ...", file=sys.stderr, flush=True)
            unfinished = path.with_suffix(".part")
            unfinished.write_text(json.dumps(_measure(contender, material, every), indent=1))
            unfinished.replace(path)
        results[name] = json.loads(path.read_text())
    return results


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m bench.compare",
        description="Compare all methods. Figures are kept under build/comparison/, and used again.",
    )
    parser.add_argument("methods", nargs="*", metavar="METHOD", help="score these anew, or 'all'")
    add_data_argument(parser)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="save time: use one recording in N")
    parser.add_argument("--update-docs", action="store_true", help="put the tables and plot in docs/comparison.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.methods) - {"all", *CONTENDERS}:
        parser.error(f"There is no method {min(unknown)}. Choose from all, {', '.join(CONTENDERS)}.")
    if arguments.every < 1:
        parser.error(f"--every is {arguments.every}. Give 1 for all recordings, or more for fewer.")
    anew = list(CONTENDERS) if "all" in arguments.methods else arguments.methods
    try:
        material = chosen_material(arguments)
        if arguments.update_docs and not material.labelled:
            raise InputError("The docs hold the figures for real, labelled recordings. Give their folder with --data.")
        folder = ROOT / "build" / "comparison" / f"{material.fingerprint()}-every-{arguments.every}"
        results = _results(material, arguments.every, folder, anew)
    except InputError as error:
        parser.error(str(error))

    tables = compare_report.tables(results)
    picture = (ROOT / "docs" / "images" if arguments.update_docs else folder) / "comparison.png"
    compare_report.plot(results, picture)
    if arguments.update_docs:
        command = f"```sh\npython -m bench.compare --data DIR --every {arguments.every}\n```"
        compare_report.update_page(ROOT / "docs" / "comparison.md", tables | {"command": command})
    print(*tables.values(), f"The plot is in {picture}.", sep="\n\n")


if __name__ == "__main__":
    main()

"""The report as its caller sees it: steps in, a page out."""

from collections.abc import Sequence
from importlib import resources
from importlib.metadata import version

import jinja2
import numpy as np

from streamclean.pipeline import Options, Step
from streamclean.quality.health import ADVICE, GOOD, WORDS
from streamclean.report import chart
from streamclean.report.figures import Figures
from streamclean.report.sheets import SheetCutter
from streamclean.report.survey import Survey
from streamclean.stream import Flag, Layout, Samples
from streamclean.stream.roles import eeg_mask
from streamclean.stream.units import SYMBOLS

_RARE_SHARE = 0.005
"""A health word that holds for less of the time is not listed."""


class Report:
    """Takes every step of a `Pipeline`, the last flush included, in memory that does not grow with their number.

    Args:
        name: What to call the recording.
        delay_s: The pipeline's delay.
    """

    def __init__(self, name: str, layout: Layout, options: Options, delay_s: float) -> None:
        self._name, self._layout, self._options, self._delay_s = name, layout, options, delay_s
        self._filtered = options.notch_hz is not None or options.band_hz is not None
        self._cutter, self._survey = SheetCutter(layout), Survey(layout, self._filtered)
        self._blinks = self._lost = self._samples = 0
        self._warned = np.zeros(len(layout.labels))

    def add(self, step: Step, lost: int = 0) -> None:
        """`lost` is that of the block which gave the step."""
        self._blinks += len(step.blinks)
        self._lost += lost
        self._samples += len(step.flags)
        self._warned += np.count_nonzero(step.flags & ~np.uint8(Flag.CORRECTED), axis=0)
        for sheet in self._cutter.add(step, lost):
            self._survey.add(sheet)

    def html(self, notes: Sequence[str] = ()) -> str:
        """The page, to be saved as UTF-8, with `notes` at its top. No step may follow."""
        survey, layout = self._survey, self._layout
        for sheet in self._cutter.rest():
            survey.add(sheet)
        duration_s = self._cutter.end / layout.rate
        figures = Figures(survey, layout, duration_s) if survey.samples else None
        signal_s = survey.blinks_and_seconds.values[:, 1].sum()
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader("streamclean.report"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        templates.filters.update(clock=chart.clock, amount=_amount, percent=_percent)
        shared = resources.files("streamclean.monitor") / "static"
        page = templates.get_template("page.html").render(
            name=self._name,
            notes=notes,
            layout=layout,
            unit=SYMBOLS.get(layout.unit, layout.unit),
            duration_s=duration_s,
            blinks=self._blinks,
            blinks_per_min=60 * self._blinks / signal_s if signal_s else 0,
            lost=self._lost,
            usable=1 - self._warned / max(1, self._samples),
            is_eeg=eeg_mask(layout),
            filtered=self._filtered,
            survey=survey,
            figures=figures,
            health=[] if figures is None else [_listed_words(shares) for shares in figures.health_shares],
            good=GOOD,
            advice=ADVICE,
            settings=self._settings(),
            grid=(chart.WIDTH, chart.HEIGHT),
            theme=(shared / "theme.css").read_text("utf-8"),
            icon=(shared / "icon.svg").read_text("utf-8"),
        )
        return page.encode(errors="replace").decode()  # a file's name need not be valid Unicode

    def _settings(self) -> dict[str, str]:
        options = self._options
        return {
            "Method": options.method,
            "Removes": options.remove,
            "Delay": f"{self._delay_s:.3g} s",
            "Polarity": options.polarity,
            "Blink channels": ", ".join(map(str, options.blink_channels or ["found from the signal"])),
            "Notch": "none" if options.notch_hz is None else f"{options.notch_hz:g} Hz",
            "Band": "all" if options.band_hz is None else "{:g} to {:g} Hz".format(*options.band_hz),
            "Rate": f"{self._layout.rate:g}\N{NO-BREAK SPACE}Hz",
            "Version": f"streamclean {version('streamclean')}",
        }


def _listed_words(shares: Samples) -> dict[str, float]:
    return {WORDS[index]: shares[index] for index in np.argsort(-shares, kind="stable") if shares[index] >= _RARE_SHARE}


def _amount(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}" if np.isfinite(value) else "\N{EN DASH}"


def _percent(share: float) -> str:
    """Only all is 100 %."""
    return f"{100 if share > 1 - 1e-12 else min(99, round(100 * share))}\N{NO-BREAK SPACE}%"

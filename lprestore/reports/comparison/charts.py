"""Energy and PSNR against time, and PSNR against lambda, for one case."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from matplotlib import rc_context, ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from lprestore.core.errors import printable
from lprestore.core.iteration import Record
from lprestore.reports.comparison.records import Findings, Trial, trial_label
from lprestore.reports.style import COLOURS, DASHES, MARKERS, encode, new_figure

_AXIS_NAMES = {"seconds": "seconds", "energy": "energy", "psnr": "PSNR (dB)", "lambda": "lambda"}
_LEGEND_LETTERS = 120


@dataclass(frozen=True)
class _Chart:
    source: Literal["history", "sweep"]
    across: str
    up: str

    def points(self, trial: Trial) -> Sequence[Record]:
        return [record for record in getattr(trial, self.source) if self.up in record]


_CHARTS = (
    _Chart("history", "seconds", "energy"),
    _Chart("history", "seconds", "psnr"),
    _Chart("sweep", "lambda", "psnr"),
)


def chart_svg(case: Findings) -> bytes | None:
    """The charts that the case has figures for, side by side; None if there are none."""
    charts = [chart for chart in _CHARTS if any(map(chart.points, case.trials))]
    if not charts:
        return None
    shown = [(trial, _pen(index)) for index, trial in enumerate(case.trials) if not trial.error]
    labels = [printable(trial_label(trial)) for trial, _ in shown]
    columns = max(_LEGEND_LETTERS // (max(map(len, labels)) + 9), 1)
    with (
        new_figure(10, 3.4 + 0.2 * -(-len(labels) // columns)) as figure,
        # Text is left to the browser, which has every script, and a "$" in a name starts no formula.
        rc_context({"svg.fonttype": "none", "text.parse_math": False, "axes.formatter.use_mathtext": False}),
        warnings.catch_warnings(action="ignore", category=UserWarning),
    ):
        for index, chart in enumerate(charts, 1):
            _draw(figure.add_subplot(1, len(charts), index), chart, shown)
        samples = [Line2D([], [], **pen) for _, pen in shown]
        legend = figure.legend(samples, ["-"] * len(labels), loc="outside lower center", ncols=columns)
        # Set afterwards, since a legend drops names that start with an underscore.
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
        return encode(figure, "svg")


def _draw(axes: Axes, chart: _Chart, shown: Sequence[tuple[Trial, dict[str, Any]]]) -> None:
    for trial, pen in shown:
        points = chart.points(trial)
        axes.plot([each[chart.across] for each in points], [each[chart.up] for each in points], **pen)
    axes.set(xscale="log", xlabel=_AXIS_NAMES[chart.across], ylabel=_AXIS_NAMES[chart.up])
    _plain_log_ticks(axes.xaxis)
    low, high = axes.dataLim.intervaly
    if chart.up == "energy" and 0 < 3 * low < high:
        axes.set_yscale("log")
        _plain_log_ticks(axes.yaxis)
    axes.grid(color="#e6e6e6", linewidth=0.6)


def _plain_log_ticks(axis: Any) -> None:
    low, high = axis.get_data_interval()
    axis.set_major_locator(ticker.LogLocator(subs=(1,) if high > 500 * low else (1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def _pen(index: int) -> dict[str, Any]:
    colour, marker, dashes = (each[index % len(each)] for each in (COLOURS, MARKERS, DASHES))
    return {"color": colour, "marker": marker, "linestyle": dashes, "linewidth": 1.3, "markersize": 4}

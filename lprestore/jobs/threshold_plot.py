"""`threshold-plot`: from exponents and solvers to a plot and its numbers."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lprestore.core.errors import SettingError, warn
from lprestore.files.output import check_outputs, write_bytes, write_text
from lprestore.jobs.naming import figure_format
from lprestore.reports.document import csv_text
from lprestore.reports.threshold_plot import COLUMNS, ScalarProblem, draw, table_rows
from lprestore.shrinkage.shrinker import Shrinker

_MOST_PANELS = 64


def scalar_problems(
    lam: float, exponents: Sequence[float], solvers: Sequence[str], warn_of_refusals: bool
) -> list[ScalarProblem]:
    """One problem for each p, with those of the solvers that take it."""
    problems = []
    for p in dict.fromkeys(exponents):
        shrinkers, refusals = {}, []
        for solver in dict.fromkeys(solvers):
            try:
                shrinkers[solver] = Shrinker(solver, lam, p, dtype=np.float64)
            except SettingError as refusal:
                refusals.append(refusal)
        if not shrinkers:
            raise refusals[0]
        for reason in refusals if warn_of_refusals else ():
            warn(f"one curve is left out: {reason}")
        problems.append(ScalarProblem(lam, p, shrinkers))
    return problems


def write_plot(
    problems: Sequence[ScalarProblem], at: Sequence[float], plot: Path, data: Path | None, overwrite: bool
) -> None:
    file_format = figure_format(plot)
    if len(problems) * (1 + len(at)) > _MOST_PANELS:
        raise SettingError(f"a plot holds at most {_MOST_PANELS} panels; give fewer values of --p or --at")
    check_outputs([plot, data], [], overwrite)
    drawn = draw(problems, at, file_format)
    write_bytes(plot, drawn)
    if data:
        write_text(data, csv_text(COLUMNS, table_rows(problems, at)))

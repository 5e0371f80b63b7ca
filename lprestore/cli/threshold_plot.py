"""`lprestore threshold-plot`."""

from pathlib import Path

from lprestore.cli import options
from lprestore.cli.console import Console
from lprestore.settings.common import EXPONENT, SOLVER
from lprestore.settings.kinds import Number
from lprestore.shrinkage import SOLVERS


@options.command("threshold-plot")
@options.output("The plot: a .png, .svg or .pdf file.")
@options.value(
    "--p exponents",
    EXPONENT,
    "An exponent; may be repeated.  [default: 0, 1/2, 2/3 and 1]",
    multiple=True,
    default=(0, 1 / 2, 2 / 3, 1),
)
@options.value(
    "--lambda lam", Number(1e-12, 1e12, metavar="L"), "The weight of the penalty.  [default: 1]", default=1
)
@options.value(
    "--solver solvers", SOLVER, "A solver; may be repeated.  [default: gisa; with --at, all]", multiple=True
)
@options.value(
    "--at",
    Number(-1e12, 1e12, metavar="Y"),
    "Also draw the objective for this y, and where each solver stops; may be repeated.",
    multiple=True,
)
@options.file("--data", "D.csv", "Write the plotted numbers as CSV.")
@options.overwrite
@options.quiet
def command(
    output: Path,
    exponents: tuple[float, ...],
    lam: float,
    solvers: tuple[str, ...],
    at: tuple[float, ...],
    data: Path | None,
    overwrite: bool,
    quiet: bool,
) -> None:
    """Draw the x that each solver finds for the problem: minimise (x - y)^2 / 2 + lambda |x|^p.

    \b
    lprestore threshold-plot -o curves.pdf
    lprestore threshold-plot --p 1/2 --at 1.3 -o local-minimum.png
    """
    from lprestore.jobs.threshold_plot import scalar_problems, write_plot
    from lprestore.reports.style import exponent_text

    console = Console(quiet)
    shown = solvers or (tuple(SOLVERS) if at else ("gisa",))
    problems = scalar_problems(lam, exponents, shown, warn_of_refusals=bool(solvers))
    write_plot(problems, at, output, data, overwrite)
    rows = []
    for problem in problems:
        for solver, shrinker in problem.shrinkers.items():
            figures = shrinker.threshold, *(problem.stop(solver, y) for y in at)
            rows.append([solver, exponent_text(problem.p), *(f"{value:.7g}" for value in figures)])
    console.table(["solver", "p", "threshold", *(f"x at y = {y:g}" for y in at)], rows)
    console.say(f"wrote {output}" + (f" and {data}" if data else ""))

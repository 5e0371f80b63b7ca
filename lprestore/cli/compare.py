"""`lprestore compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lprestore.cli import console, options
from lprestore.cli.deblur import KERNEL_HELP
from lprestore.cli.options import GroupedCommand
from lprestore.settings.common import EXPONENT, PRIOR, SOLVER, WEIGHT
from lprestore.settings.compare import CompareSettings
from lprestore.settings.kinds import OrAuto
from lprestore.settings.schema import Group, declared
from lprestore.settings.sensing import RATE

if TYPE_CHECKING:
    from lprestore.reports.comparison.records import Findings, Table

_LIST_FLAGS = ("-k", "--kernel", "--rate")
_AXES = ("prior", "solver", "p", "lam")


class _TakesLists(GroupedCommand):
    """Lets -k and --rate take several values in a row, as a shell's wildcard gives them."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spread: list[str] = []
        for word in args:
            if len(spread) > 1 and spread[-2] in _LIST_FLAGS and _continues(word, spread):
                spread.append(spread[-2])
            spread.append(word)
        return super().parse_args(ctx, spread)


def _continues(word: str, earlier: list[str]) -> bool:
    """Is `word` one more value of the list? A picture is one only after a picture that is a kernel."""
    if word.startswith("-"):
        return False
    from lprestore.files.pictures.picture_io import is_picture_name

    if is_picture_name(word):
        return is_picture_name(earlier[-1]) and not earlier[0].startswith("-")
    return not Path(word).is_dir()


@click.command("compare", cls=_TakesLists)
@click.argument("pictures", nargs=-1, required=True, type=options.PATH, metavar="CLEAN...")
@options.text("-k --kernel kernels", "KERNEL...", KERNEL_HELP, Group.EVERYDAY, multiple=True)
@options.value(
    "--rate rates",
    RATE,
    "Compare compressed sensing, with this many measurements a pixel.",
    multiple=True,
    metavar="R...",
)
@options.text(
    "--mask masks",
    "FILE",
    "In place of --rate: what to measure in the --domain.",
    Group.SAMPLING,
    multiple=True,
)
@options.output("The folder for the pictures, report.json, report.csv and index.html.")
@options.text("--config configs", "FILE|PRESET", options.CONFIG_HELP, Group.EVERYDAY, multiple=True)
@options.value("--prior", PRIOR, "A prior.", Group.MODEL, multiple=True)
@options.value("--solver", SOLVER, "A solver.", Group.MODEL, multiple=True)
@options.value("--p", EXPONENT, "An exponent, from 0 to 1.", Group.MODEL, multiple=True)
@options.value("--lambda lam", OrAuto(WEIGHT), "A weight of the prior.", Group.MODEL, multiple=True)
@options.setting_flags(CompareSettings)
@options.flag(
    "--blurred",
    is_flag=True,
    help="The pictures are blurred already; add nothing to them.",
    group=Group.INPUT,
)
@options.file(
    "--reference",
    "CLEAN",
    "The true picture of a blurred one, or a folder of them. Implies --blurred.",
    Group.INPUT,
)
@options.threads
@options.common
def command(blurred: bool, threads: object, quiet: bool, **given: Any) -> int:
    """Degrade each CLEAN picture, and restore it with every combination of --config, --prior, --solver, --p
    and --lambda, which may all be repeated. With none of them, -k compares solvers and --rate priors.

    \b
    lprestore compare clean.png -k disk:3 -o results
    lprestore compare clean.png -k disk:3 --config gisa --p 1 --p 1/2 --sweep -o results
    """
    blurred = blurred or given["reference"] is not None
    sampled = bool(given["rates"] or given["masks"])
    if bool(given["kernels"]) == sampled:
        raise click.UsageError("give either -k KERNEL, such as -k disk:3, or --rate R, such as --rate 0.25")
    if blurred and sampled:
        raise click.UsageError("--blurred and --reference go with -k; --rate samples clean pictures")
    if sampled and (given["lam"] or given["sweep"]):
        raise click.UsageError("--lambda and --sweep go with -k; recovery has no lambda to choose")
    from lprestore.jobs.compare.command import CompareCommand
    from lprestore.reports.comparison.records import case_table, mean_tables

    terminal = console.Console(quiet)
    job = CompareCommand(
        axes={name: given.pop(name) for name in _AXES},
        fixed=options.typed_flags({"threads": threads}),
        flags=options.typed_flags({name: given.pop(name) for name in declared(CompareSettings)}),
        blurred=blurred,
        **given,
    )
    reported: set[str] = set()

    def announce(case: "Findings") -> None:
        if case.degraded:
            _show(terminal, case_table(case))
        for message in case.errors():
            if message not in reported:
                reported.add(message)
                console.error(message)

    with terminal.progress("comparing") as progress:
        comparison = job.run(progress, announce)
    for table in mean_tables(comparison):
        _show(terminal, table)
    if any(case.degraded for case in comparison.cases):
        terminal.say(f"wrote {job.output / 'index.html'}, with report.json and report.csv beside it")
    return 1 if reported else 0


def _show(terminal: console.Console, table: "Table") -> None:
    terminal.say(table.title)
    terminal.table(table.headers, table.rows)
    for line in (*table.notes, ""):
        terminal.say(line)

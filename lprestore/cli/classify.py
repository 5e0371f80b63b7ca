"""`lprestore classify`."""

from pathlib import Path
from typing import Any

from lprestore.cli import options
from lprestore.cli.console import Console, error
from lprestore.settings.classify import ClassifySettings
from lprestore.settings.schema import Group, declared

_MOST_CLASSES_SHOWN = 15
_MISTAKES_SHOWN = 8
_COLUMNS_SHOWN = 8


@options.command("classify")
@options.text("--train", "DATA", "Labelled samples.", Group.EVERYDAY, required=True)
@options.text("--test", "DATA", "The samples to classify, labelled or not.", Group.EVERYDAY, required=True)
@options.output("A CSV with each sample's label, residual and margin.")
@options.config
@options.setting_flags(ClassifySettings)
@options.file("--confusion", "C.csv", "Write the confusion matrix.")
@options.file("--cleaned", "FOLDER", "robust-src: write cleaned pictures and error maps.")
@options.report
@options.common
def command(
    config: str | None, confusion: Path | None, report: Path | None, quiet: bool, **given: Any
) -> int:
    """Classify pictures or features, even corrupted ones.

    DATA is a folder of pictures with a subfolder for each class, or a table: CSV, or FILE[:NAME] of
    .npz or .mat.

    \b
    lprestore classify --train faces/train --test faces/test --method robust-src -o predictions.csv
    lprestore classify --train words.npz --test words.npz --sqrt -o predictions.csv
    """
    from lprestore.core.errors import warn
    from lprestore.files.output import check_outputs, write_text
    from lprestore.jobs.classify import ClassifyCommand, classify_files
    from lprestore.pipeline.configure import configure
    from lprestore.reports.document import report_json

    console = Console(quiet)
    flags = {name: given.pop(name) for name in declared(ClassifySettings)}
    settings = configure(ClassifySettings, config, options.typed_flags(flags))
    job = ClassifyCommand(settings=settings, **given)
    check_outputs([job.output, confusion, report], [job.train, job.test, settings["codebook"]], job.overwrite)
    with console.progress("classifying") as progress:
        entry, matrix = classify_files(job, progress)
    if report:
        write_text(report, report_json("classify", settings, [entry]))
    if confusion and matrix:
        write_text(confusion, matrix.csv())
    elif confusion:
        warn(f"{confusion} is not written, since no test sample has a label")
    chosen = "".join(f", {name} {entry[name]:.3g}" for name in ("p", "q", "lambda", "kappa") if name in entry)
    console.say(f"{job.test} -> {job.output}")
    console.say(
        f"  {entry['samples']:,} samples against {entry['training_samples']:,} in {entry['classes']} classes "
        f"({settings['method']}{chosen}), {entry['seconds']:.2f} s"
    )
    for part, roles in (entry["columns"] or {}).items():
        if roles:
            console.say(f"  {part} columns: {'; '.join(_role_text(*each) for each in roles.items())}")
    if matrix:
        console.say(f"  accuracy {entry['accuracy']:.2%} ({matrix.correct:,} of {matrix.total:,})")
        if len(matrix.classes) <= _MOST_CLASSES_SHOWN:
            console.table(*matrix.table())
        elif matrix.correct < matrix.total:
            console.table(*matrix.mistakes(_MISTAKES_SHOWN), text_columns=2)
    for message in entry["unread"] or ():
        error(message)
    return 1 if entry["unread"] else 0


def _role_text(role: str, titles: list[str]) -> str:
    if len(titles) > _COLUMNS_SHOWN:
        return f"{role} = {', '.join(titles[:3])} ... {titles[-1]} ({len(titles):,})"
    return f"{role} = {', '.join(titles)}"

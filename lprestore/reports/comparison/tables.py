"""The tables that the terminal and the page both show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from lprestore.reports.comparison.records import Comparison, Findings, Trial

_COLUMNS = {
    "lambda": ("lambda", "{:.3g}"),
    "psnr": ("PSNR (dB)", "{:.2f}"),
    "ssim": ("SSIM", "{:.4f}"),
    "energy": ("energy", "{:.6g}"),
    "relative_energy": ("relative energy", "{:.4f}"),
    "iterations": ("iterations", "{:d}"),
    "seconds": ("seconds", "{:.4f}"),
}
_SWEEP_NOTE = "* lambda was chosen with the true picture, which no real restoration has."
_NO_ENERGY_NOTE = "No energies are given, since these methods minimise different ones."

Row = tuple[str, Mapping[str, float]]


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str]


def case_table(case: Findings) -> Table:
    rows: list[Row] = [("input", case.input_scores)] if case.input_scores else []
    rows += [(trial_label(trial), trial.figures) for trial in case.trials]
    model = case.energy_model
    notes = (
        [f"Every energy is of {model.description}." if model else _NO_ENERGY_NOTE] if case.degraded else []
    )
    return _table(str(case.origin), rows, notes + _sweep_notes([case]))


def mean_tables(comparison: Comparison) -> list[Table]:
    """Means for each kernel or rate that has several pictures, and then over everything."""
    groups: dict[str, list[Findings]] = {}
    for case in comparison.cases:
        if case.degraded:
            groups.setdefault(case.origin.degradation_text, []).append(case)
    parts = {f", {name}": cases for name, cases in groups.items() if len(groups) > 1}
    parts[""] = [case for cases in groups.values() for case in cases]
    return [
        _means(f"Means of {len(cases)} cases{name}", cases) for name, cases in parts.items() if len(cases) > 1
    ]


def trial_label(trial: Trial) -> str:
    return trial.method.label + (" (failed)" if trial.error else " *" if trial.sweep else "")


def _means(title: str, cases: Sequence[Findings]) -> Table:
    inputs = [case.input_scores for case in cases if case.input_scores]
    rows: list[Row] = [("input", _mean_of(inputs))] if inputs else []
    figures = [_with_relative_energy(case) for case in cases]
    for index, first in enumerate(cases[0].trials):
        finished = [case.trials[index] for case in cases if not case.trials[index].error]
        label = trial_label(finished[0] if finished else first)
        if 0 < len(finished) < len(cases):
            label += f" (only {len(finished)} of {len(cases)})"
        rows.append((label, _mean_of([each[index] for each in figures])))
    notes = []
    if any("relative_energy" in means for _, means in rows):
        notes.append("Relative energy is a run's energy over the lowest of its case.")
    return _table(title, rows, notes + _sweep_notes(cases))


def _with_relative_energy(case: Findings) -> list[Mapping[str, float]]:
    """Each case has its own lambda, so only ratios of energies can be averaged."""
    lowest = min((trial.figures["energy"] for trial in case.trials if "energy" in trial.figures), default=0)
    return [
        {**figures, "relative_energy": figures["energy"] / lowest}
        if lowest and "energy" in figures
        else figures
        for figures in (trial.figures for trial in case.trials)
    ]


def _mean_of(records: Sequence[Mapping[str, float]]) -> dict[str, float]:
    return {
        key: fmean(values)
        for key in ("psnr", "ssim", "relative_energy", "seconds")
        if (values := [record[key] for record in records if key in record])
    }


def _sweep_notes(cases: Sequence[Findings]) -> list[str]:
    return [_SWEEP_NOTE] if any(trial.sweep for case in cases for trial in case.trials) else []


def _table(title: str, rows: Sequence[Row], notes: Sequence[str]) -> Table:
    keys = [key for key in _COLUMNS if any(key in figures for _, figures in rows)]
    cells = [
        [label, *(_COLUMNS[key][1].format(figures[key]) if key in figures else "" for key in keys)]
        for label, figures in rows
    ]
    return Table(title, ["method", *(_COLUMNS[key][0] for key in keys)], cells, notes)

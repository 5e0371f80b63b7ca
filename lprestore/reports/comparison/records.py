"""The findings of a comparison, and their form in report.json, report.csv and the tables that are shown."""

import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean

from lprestore.core.iteration import Record
from lprestore.core.threads import usable_cores
from lprestore.reports.document import csv_text, report_json
from lprestore.settings.schema import as_config

_CSV_COLUMNS = (
    *("input", "plane", "kernel", "rate", "mask", "domain", "method", "solver", "p", "lambda"),
    "lambda_chosen_with_truth",
    *("noise", "input_psnr", "psnr", "ssim", "energy", "energy_lambda", "iterations", "seconds", "output"),
    "error",
)
_ALWAYS_SHOWN = ("psnr", "ssim", "energy", "seconds", "error")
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

_Row = tuple[str, Mapping[str, float]]


@dataclass(frozen=True)
class Method:
    label: str
    settings: Mapping[str, object]
    is_baseline: bool = False
    """Richardson-Lucy, which heeds only `iterations`, `boundary` and `threads`."""


@dataclass(frozen=True)
class Saved:
    path: Path
    preview: Path
    """The same picture in a form that a browser shows."""


@dataclass(frozen=True)
class Trial:
    """One method on one case."""

    method: Method
    figures: Mapping[str, float] = field(default_factory=dict)
    history: Sequence[Record] = ()
    sweep: Sequence[Record] = ()
    """The `lambda` and `psnr` of each try, if lambda was chosen with the true picture."""
    output: Saved | None = None
    error: str | None = None


@dataclass(frozen=True)
class EnergyModel:
    """What every energy of one case is measured with."""

    lam: float | None
    description: str


@dataclass(frozen=True)
class Origin:
    """Where a case's input comes from."""

    picture: Path
    plane: int | None
    degradation: Mapping[str, str | float]
    """A `kernel`, or a `rate` or `mask` with any `domain` but blocks."""
    is_volume: bool = False
    """`plane` then counts the volumes of its file."""

    @property
    def degradation_text(self) -> str:
        return ", ".join(f"{key} {value}" for key, value in self.degradation.items())

    def __str__(self) -> str:
        part = f", {'volume' if self.is_volume else 'plane'} {self.plane}" if self.plane else ""
        return f"{self.picture}{part}, {self.degradation_text}"


@dataclass(frozen=True)
class Findings:
    """Every method on one case."""

    origin: Origin
    trials: Sequence[Trial]
    degraded: Saved | None = None
    truth: Saved | None = None
    input_scores: Mapping[str, float] = field(default_factory=dict)
    energy_model: EnergyModel | None = None

    def errors(self) -> list[str]:
        """One for each run that failed, or just one if there was no input to run on."""
        if not self.degraded:
            return [str(self.trials[0].error)]
        return [f"{self.origin}, {each.method.label}: {each.error}" for each in self.trials if each.error]


@dataclass(frozen=True)
class Comparison:
    methods: Sequence[Method]
    settings: Mapping[str, object]
    """Those of the comparison itself."""
    cases: Sequence[Findings]
    input_note: str
    timing_note: str

    def json(self) -> str:
        configured = (each for each in self.methods if not each.is_baseline)
        methods = [{"label": each.label, "settings": as_config(each.settings)} for each in configured]
        machine = {"system": platform.system(), "processor": platform.machine(), "cores": usable_cores()}
        more = {"comparison": as_config(self.settings), "methods": methods, "timing": self.timing_note}
        return report_json("compare", self.methods[0].settings, [*self._results()], **more, machine=machine)

    def csv(self) -> str:
        results = list(self._results())
        used = {key for result in results for key, value in result.items() if value is not None}
        return csv_text([name for name in _CSV_COLUMNS if name in used or name in _ALWAYS_SHOWN], results)

    def _results(self) -> Iterator[dict[str, object]]:
        for case in self.cases:
            model = case.energy_model
            for trial in case.trials:
                settings = trial.method.settings
                yield {
                    "input": case.origin.picture,
                    "plane": case.origin.plane,
                    **case.origin.degradation,
                    "method": trial.method.label,
                    "solver": "richardson-lucy" if trial.method.is_baseline else settings["solver"],
                    "p": None if trial.method.is_baseline else settings["p"],
                    "error": trial.error,
                    "degraded": case.degraded and case.degraded.path,
                    "output": trial.output and trial.output.path,
                    "input_psnr": case.input_scores.get("psnr"),
                    **trial.figures,
                    "lambda_chosen_with_truth": None if trial.error else bool(trial.sweep),
                    "energy_lambda": model and model.lam,
                    "energy_model": model and model.description,
                    "settings": as_config(settings),
                    "sweep": trial.sweep or None,
                    "history": trial.history or None,
                }


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str]


def case_table(case: Findings) -> Table:
    rows: list[_Row] = [("input", case.input_scores)] if case.input_scores else []
    rows += [(trial_label(trial), trial.figures) for trial in case.trials]
    model = case.energy_model
    energy_note = f"Every energy is of {model.description}." if model else _NO_ENERGY_NOTE
    notes = [energy_note] if case.degraded else []
    return _table(str(case.origin), rows, notes + _sweep_notes([case]))


def mean_tables(comparison: Comparison) -> list[Table]:
    """Means for each kernel or rate that has several pictures, and then over everything."""
    groups: dict[str, list[Findings]] = {}
    for case in comparison.cases:
        if case.degraded:
            groups.setdefault(case.origin.degradation_text, []).append(case)
    parts = {f", {name}": cases for name, cases in groups.items() if len(groups) > 1}
    parts[""] = [case for cases in groups.values() for case in cases]
    several = {name: cases for name, cases in parts.items() if len(cases) > 1}
    return [_means(f"Means of {len(cases)} cases{name}", cases) for name, cases in several.items()]


def trial_label(trial: Trial) -> str:
    return trial.method.label + (" (failed)" if trial.error else " *" if trial.sweep else "")


def _means(title: str, cases: Sequence[Findings]) -> Table:
    inputs = [case.input_scores for case in cases if case.input_scores]
    rows: list[_Row] = [("input", _mean_of(inputs))] if inputs else []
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
        {**each, "relative_energy": each["energy"] / lowest} if lowest and "energy" in each else each
        for each in (trial.figures for trial in case.trials)
    ]


def _mean_of(records: Sequence[Mapping[str, float]]) -> dict[str, float]:
    averaged = "psnr", "ssim", "relative_energy", "seconds"
    columns = {key: [record[key] for record in records if key in record] for key in averaged}
    return {key: fmean(values) for key, values in columns.items() if values}


def _sweep_notes(cases: Sequence[Findings]) -> list[str]:
    return [_SWEEP_NOTE] if any(trial.sweep for case in cases for trial in case.trials) else []


def _table(title: str, rows: Sequence[_Row], notes: Sequence[str]) -> Table:
    keys = [key for key in _COLUMNS if any(key in figures for _, figures in rows)]
    cells = [
        [label, *(_COLUMNS[key][1].format(figures[key]) if key in figures else "" for key in keys)]
        for label, figures in rows
    ]
    return Table(title, ["method", *(_COLUMNS[key][0] for key in keys)], cells, notes)

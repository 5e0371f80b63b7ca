"""The findings of a comparison, and their form in report.json and report.csv."""

import platform
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from lprestore.core.iteration import Record
from lprestore.core.threads import usable_cores
from lprestore.reports.document import csv_text, report_json
from lprestore.settings.schema import as_config

_COLUMNS = (
    *("input", "plane", "kernel", "rate", "mask", "domain", "method", "solver", "p", "lambda"),
    "lambda_chosen_with_truth",
    *("noise", "input_psnr", "psnr", "ssim", "energy", "energy_lambda", "iterations", "seconds", "output"),
    "error",
)
_ALWAYS_SHOWN = ("psnr", "ssim", "energy", "seconds", "error")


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
        methods = [
            {"label": each.label, "settings": as_config(each.settings)}
            for each in self.methods
            if not each.is_baseline
        ]
        return report_json(
            "compare",
            self.methods[0].settings,
            list(self._results()),
            comparison=as_config(self.settings),
            methods=methods,
            timing=self.timing_note,
            machine={"system": platform.system(), "processor": platform.machine(), "cores": usable_cores()},
        )

    def csv(self) -> str:
        results = list(self._results())
        used = {key for result in results for key, value in result.items() if value is not None}
        return csv_text([name for name in _COLUMNS if name in used or name in _ALWAYS_SHOWN], results)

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

"""A `compare` command line: the methods that its configs and repeated flags stand for, and its run."""

import itertools
import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lprestore.core.errors import SettingError
from lprestore.core.iteration import Progress
from lprestore.files.configs import read_config
from lprestore.files.kernels.kernel_io import looks_like_shape, read_whole_kernel
from lprestore.files.limits import REPORT_BYTES
from lprestore.files.reading import read_text, reading, split_choice
from lprestore.jobs.compare.blurring import Blurring
from lprestore.jobs.compare.running import Degradation, Experiment, ResultsFolder, run_cases
from lprestore.jobs.compare.trial import TIMING_NOTE
from lprestore.jobs.naming import pair_up
from lprestore.reports.comparison.records import Comparison, Findings, Method
from lprestore.reports.style import exponent_text
from lprestore.settings.blur import BlurSettings
from lprestore.settings.compare import CompareSettings
from lprestore.settings.deblur import DeblurSettings
from lprestore.settings.schema import complete, declared, key_of
from lprestore.settings.sensing import RecoverSettings
from lprestore.shrinkage import SOLVERS

Axes = Mapping[str, Sequence[object]]
_PAPERS_NOISE = 0.01
_USUAL_BASELINE = 30


@dataclass(frozen=True, kw_only=True)
class CompareCommand:
    pictures: Sequence[Path]
    kernels: Sequence[str]
    rates: Sequence[float]
    masks: Sequence[str]
    configs: Sequence[str]
    axes: Axes
    """The values given for each of the methods' settings that may vary."""
    fixed: Mapping[str, object]
    flags: Mapping[str, object]
    """Those of `CompareSettings` that were typed."""
    blurred: bool
    reference: Path | None
    output: Path
    overwrite: bool
    max_pixels: int

    def run(self, progress: Progress, announce: Callable[[Findings], None]) -> Comparison:
        """Nothing is written if no input could be used at all."""
        methods, settings = self._methods_and_settings()
        self._check(settings)
        others = [split_choice(each)[0] for each in (*self.kernels, *self.masks)]
        others += filter(None, [self.reference])
        pictures = list(pair_up(self.pictures, self.output / "pictures", besides=others))
        folder = ResultsFolder(self.output, self.overwrite, pictures + others)
        folder.check()
        degradations = self._degradations(methods, settings)
        experiment = Experiment(
            pictures, self.reference, degradations, methods, settings["sweep"], self.max_pixels
        )
        cases = []
        try:
            for case in run_cases(experiment, folder, progress):
                cases.append(case)
                announce(case)
        finally:  # an interrupted comparison keeps its figures
            comparison = Comparison(methods, settings, cases, self._input_note(settings), TIMING_NOTE)
            if any(case.degraded for case in cases):
                folder.write_figures(comparison)
        if any(case.degraded for case in cases):
            folder.write_page(comparison)
        return comparison

    def _methods_and_settings(self) -> tuple[list[Method], CompareSettings]:
        schema: type[Any] = DeblurSettings if self.kernels else RecoverSettings
        axes = self.axes
        if not (self.configs or any(axes.values())):
            axes = {"solver": list(SOLVERS)} if self.kernels else {"prior": ["nonlocal", "gradient", "dct"]}
        configs = [_load_config(source, schema) for source in self.configs]
        bases = [method for methods, _ in configs for method in methods]
        settings = complete(CompareSettings, *(comparison for _, comparison in configs), self.flags)
        if settings["gain"] != "auto":
            settings["noise_model"] = "poisson"
        has_photons = settings["noise_model"] == "poisson"
        if self.blurred or settings["noise"] == "auto":
            settings["noise"] = _PAPERS_NOISE if self.kernels and not (self.blurred or has_photons) else 0.0
        if settings["richardson_lucy"] == "auto":
            settings["richardson_lucy"] = _USUAL_BASELINE if has_photons else 0
        methods = _combine(schema, bases, axes, self.fixed)
        return (self._told_of_noise(methods, settings) if self.kernels else methods), settings

    def _told_of_noise(self, methods: list[Method], settings: CompareSettings) -> list[Method]:
        """With the baseline added. Of simulated noise the methods learn only its kind."""
        told: dict[str, object] = {"noise_model": "poisson"} if settings["noise_model"] == "poisson" else {}
        if self.blurred:
            told |= {name: self.flags[name] for name in ("gain", "background") if name in self.flags}
        for index, method in enumerate(methods):
            # The papers' presets stay the papers' model.
            if method.settings["differences"] != "first":
                news = {name: value for name, value in told.items() if method.settings[name] == "auto"}
                methods[index] = replace(method, settings={**method.settings, **news})
        if iterations := settings["richardson_lucy"]:
            methods.append(Method("Richardson-Lucy", {**methods[0].settings, "iterations": iterations}, True))
        return methods

    def _check(self, settings: CompareSettings) -> None:
        if self.blurred and self.flags.keys() & {"noise", "seed"}:
            raise SettingError("--noise and --seed degrade a clean picture; drop them for a blurred one")
        if self.kernels and self.flags.keys() & {"domain", "pattern"}:
            raise SettingError("--domain and --pattern go with --rate or --mask, not with -k")
        of_blurs = settings["richardson_lucy"] or settings["background"]
        if not self.kernels and (of_blurs or settings["noise_model"] == "poisson"):
            raise SettingError(
                "Poisson noise, --background and --richardson-lucy go with -k, not with --rate"
            )
        if self.blurred and settings["sweep"] and not self.reference:
            raise SettingError("--sweep needs the true picture; give --reference, or repeat --lambda instead")
        if settings["sweep"] and len(self.axes["lam"]) > 1:
            raise SettingError("--sweep finds lambda itself; give it at most one --lambda, to start from")
        # A mistyped shape is wrong usage, and stops everything. An unreadable file fails only its own runs.
        for shape in filter(looks_like_shape, self.kernels):
            read_whole_kernel(shape)

    def _degradations(self, methods: Sequence[Method], settings: CompareSettings) -> Sequence[Degradation]:
        if not self.kernels:
            from lprestore.jobs.compare.sampling import samplings

            return samplings(self.rates, self.masks, methods, settings)
        shared = {name: value for name, value in settings.items() if name in declared(BlurSettings)}
        scale = {"scale": methods[0].settings["scale"]}
        simulation = None if self.blurred else complete(BlurSettings, shared, scale)
        return [Blurring(each, methods, simulation) for each in dict.fromkeys(self.kernels)]

    def _input_note(self, settings: CompareSettings) -> str:
        if self.blurred:
            return "Every method got the blurred pictures as they are."
        made = f"with noise {settings['noise']:g} and seed {settings['seed']}"
        if settings["noise_model"] == "poisson":
            photons = f"gain {settings['gain']}, background {settings['background']:g}"
            made = f"with Poisson noise ({photons}), {made}"
        if self.kernels:
            return f"Every method got the same blurred pictures, made {made}."
        return f"Every method got the same measurements, taken {made} and shown here projected back."


def _load_config(source: str, schema: type[Any]) -> tuple[list[Method], Mapping[str, object]]:
    """One method; or from the report of an earlier comparison, all its methods and its settings."""
    settings, path = read_config(source, schema), Path(source)
    if path.is_file():
        with reading(path):
            if report := _comparison_report(read_text(path, REPORT_BYTES)):
                listed = report["methods"]
                methods = [Method(str(each["label"]), complete(schema, each["settings"])) for each in listed]
                return methods, complete(CompareSettings, report["comparison"])
    return [Method(path.stem, settings)], {}


def _combine(
    schema: type[Any], bases: Sequence[Method], axes: Axes, fixed: Mapping[str, object]
) -> list[Method]:
    """Each base with each choice from `axes`, the values of the settings that vary. Labels are distinct."""
    choices = {name: list(dict.fromkeys(values)) for name, values in axes.items() if values}
    methods, seen = [], Counter[str]()
    for base, values in itertools.product(bases or [Method("", {})], itertools.product(*choices.values())):
        chosen = dict(zip(choices, values, strict=True))
        settings = complete(schema, base.settings, chosen, fixed)
        parts = [base.label] if bases else []
        parts += [
            _word(name, value)
            for name, value in chosen.items()
            if len(choices[name]) > 1 or base.settings.get(name, value) != value
        ]
        label = ", ".join(parts) or settings["solver"]
        seen[label] += 1
        methods.append(Method(label if seen[label] == 1 else f"{label} ({seen[label]})", settings))
    return methods


def _word(name: str, value: object) -> str:
    if not isinstance(value, float):
        return f"{key_of(name)} = auto" if value == "auto" else str(value)
    return f"{key_of(name)} = {exponent_text(value) if name == 'p' else f'{value:g}'}"


def _comparison_report(text: str) -> Any:
    try:
        document = json.loads(text)
    except ValueError:
        return None
    return document if isinstance(document, dict) and document.get("command") == "compare" else None

"""Which methods are compared: every combination of the configs and of the flags that were repeated."""

import itertools
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lprestore.files.configs import read_config
from lprestore.files.limits import REPORT_BYTES
from lprestore.files.reading import read_text, reading
from lprestore.reports.comparison.records import Method
from lprestore.reports.style import exponent_text
from lprestore.settings.compare import CompareSettings
from lprestore.settings.schema import complete, key_of


@dataclass(frozen=True)
class Config:
    """What one `--config` gives: a method, or from an earlier comparison's report, all of that comparison."""

    methods: Sequence[Method]
    comparison: Mapping[str, object] = field(default_factory=dict)


def load_config(source: str, schema: type[Any]) -> Config:
    settings, path = read_config(source, schema), Path(source)
    if path.is_file():
        with reading(path):
            if report := _comparison_report(read_text(path, REPORT_BYTES)):
                methods = [
                    Method(str(m["label"]), complete(schema, m["settings"])) for m in report["methods"]
                ]
                return Config(methods, complete(CompareSettings, report["comparison"]))
    return Config([Method(path.stem, settings)])


def combine(
    schema: type[Any],
    bases: Sequence[Method],
    axes: Mapping[str, Sequence[object]],
    fixed: Mapping[str, object],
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

"""Every name that a user's program or script can depend on."""

import dataclasses
import inspect
import re
from pathlib import Path

import click
import numpy as np

import lprestore
from lprestore import cli

PRESETS = Path(lprestore.__file__).parents[1] / "configs"


def surface():
    """For each place, the names in it."""
    names = {"lprestore": list(lprestore.__all__)}
    names["presets"] = sorted(path.relative_to(PRESETS).as_posix() for path in PRESETS.rglob("*.yaml"))
    for name in cli.COMMANDS:
        names[f"lprestore {name}"] = list(_flags(cli.lprestore.get_command(None, name)))
    for name in lprestore.__all__:
        if not name.startswith("Input"):
            names[f"{name}(...)"] = list(_parameters(getattr(lprestore, name)))
    for name, result in _results().items():
        fields = (
            [field.name for field in dataclasses.fields(result)] if dataclasses.is_dataclass(result) else []
        )
        names[f"{name}()."] = sorted({each for each in fields + dir(result) if not each.startswith("_")})
    return names


def _flags(command):
    for option in command.params:
        if isinstance(option, click.Option):
            yield from option.opts + option.secondary_opts
            words = option.make_metavar(click.Context(command)).split("|")
            yield from (f"{option.opts[-1]} {word}" for word in words if re.fullmatch(r"[a-z][\w-]*", word))


def _parameters(function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        yield parameter.name
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{parameter.name} in place {place}"
        if parameter.default is not parameter.empty:
            yield f"{parameter.name} is optional"


def _results():
    picture = np.random.RandomState(0).rand(24, 24)
    measurements = lprestore.cs_sample(picture, 0.5, 8)
    classifier = lprestore.SparseClassifier().fit(picture, np.arange(24) % 2)
    return {
        "deblur": lprestore.deblur(picture, "gaussian:1"),
        "cs_sample": measurements,
        "cs_recover": lprestore.cs_recover(measurements, prior="gradient", iterations=2),
        "sparse_code": lprestore.sparse_code(picture, picture[0], 0.1, 1, iterations=2),
        "fit": classifier,
        "explain": classifier.explain(picture),
    }

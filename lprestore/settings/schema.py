"""Declaring settings, and checking values against the declarations.

A task's settings are a `TypedDict` whose entries are `Annotated[type, Setting(...)]`. That one class types
the Python keywords and yields the flags, the config keys and the report's `settings`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from typing import Any, TypeVar, cast, get_type_hints

from lprestore.core.errors import SettingError, suggest
from lprestore.settings.kinds import Choice, Kind, OrAuto, Switch

Settings = TypeVar("Settings", bound=Mapping[str, object])


class Group(StrEnum):
    """The headings under which `--help` sorts a command's flags, in the order shown."""

    EVERYDAY = "Everyday options"
    BLUR = "The blur"
    OPTICS = "The optics"
    INPUT = "The input"
    SAMPLING = "The measurements"
    BARE = "Measurements from another program"
    NOISE = "Noise and units"
    MODEL = "The model"
    SOLVER = "The solver"
    OUTPUT = "Outputs and scores"
    LARGE = "Large jobs"
    GENERAL = "General"


@dataclass(frozen=True)
class Setting:
    default: object
    kind: Kind
    help: str
    group: Group = Group.GENERAL
    """Where `--help` lists its flag."""


def automatic(kind: Kind, help: str, group: Group) -> Setting:
    """A setting that is chosen from the input unless it is given."""
    return Setting("auto", OrAuto(kind), help, group)


def one_of(names: tuple[str, ...], help: str, group: Group) -> Setting:
    """A setting whose default is the first of its choices."""
    return Setting(names[0], Choice(names), help, group)


def switch(help: str, group: Group) -> Setting:
    """A setting that is off unless it is asked for."""
    return Setting(False, Switch(), help, group)


def parsed(kind: Kind, key: str, value: object) -> Any:
    """`value` as that kind, or an error that names `key`."""
    try:
        return kind.parse(value)
    except SettingError as error:
        raise SettingError(f"{key} {error}") from None


@cache
def declared(schema: type) -> dict[str, Setting]:
    """The settings of `schema`, by their Python names."""
    return {name: hint.__metadata__[0] for name, hint in get_type_hints(schema, include_extras=True).items()}


def key_of(name: str) -> str:
    """A setting's spelling as a flag, in a config and in a report."""
    return "lambda" if name == "lam" else name.replace("_", "-")


def name_of(schema: type, key: str) -> str:
    """The Python name of the setting that `key` spells, in any letter case."""
    spelling = key.strip().lower().replace("-", "_").replace(" ", "_")
    name = "lam" if spelling == "lambda" else spelling
    if name not in declared(schema):
        raise SettingError(f"unknown setting {key!r}; {suggest(key, map(key_of, declared(schema)))}")
    return name


def complete(schema: type[Settings], *layers: Mapping[str, object]) -> Settings:
    """Every setting of `schema`, checked. A later layer beats an earlier one, and any beats the default."""
    settings = declared(schema)
    values = {name: setting.default for name, setting in settings.items()}
    for layer in layers:
        for key, value in layer.items():
            name = name_of(schema, key)
            values[name] = parsed(settings[name].kind, key_of(name), value)
    return cast(Settings, values)


def as_config(settings: Mapping[str, object]) -> dict[str, object]:
    return {key_of(name): value for name, value in settings.items()}

"""Flags that the commands share, and flags made from the settings' declarations."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from lprestore.core.errors import SettingError
from lprestore.files.limits import MAX_PIXELS
from lprestore.settings.kinds import Integer, Kind, Switch
from lprestore.settings.schema import Setting, declared, key_of

Command = TypeVar("Command", bound=Callable[..., Any])

# Readers report a missing or unreadable file themselves: that is failed input, not wrong usage.
PATH = click.Path(path_type=Path, readable=False)


class Parsed(click.ParamType):  # type: ignore[type-arg]
    """A flag's value, parsed exactly as the same setting is in a config."""

    def __init__(self, kind: Kind) -> None:
        self.kind = kind
        self.name = kind.metavar

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> object:
        try:
            return self.kind.parse(value)
        except SettingError as error:
            raise click.UsageError(f"{param.opts[-1] if param else 'the value'} {error}", ctx) from None


def setting_flags(schema: type, without: Collection[str] = ()) -> Callable[[Command], Command]:
    """A flag for each setting of `schema`. Collect them with `**flags`, and pass those to `typed_flags`."""

    def decorate(command: Command) -> Command:
        for name, setting in reversed(declared(schema).items()):
            if name not in without:
                command = _flag(name, setting)(command)
        return command

    return decorate


def typed_flags(flags: Mapping[str, object]) -> dict[str, object]:
    """Only the flags that the user typed, which beat the config."""
    source = click.get_current_context().get_parameter_source
    return {
        name: value for name, value in flags.items() if source(name) is not click.core.ParameterSource.DEFAULT
    }


def _flag(name: str, setting: Setting) -> Callable[[Command], Command]:
    key = key_of(name)
    if isinstance(setting.kind, Switch):
        return click.option(f"--{key}/--no-{key}", name, default=setting.default, help=setting.help)
    shown = f"{setting.default:.4g}" if isinstance(setting.default, float) else setting.default
    suffix = "" if shown is None else f"  [default: {shown}]"
    return click.option(f"--{key}", name, type=Parsed(setting.kind), help=setting.help + suffix)


def output(help: str) -> Callable[[Command], Command]:
    return click.option("-o", "--output", type=PATH, required=True, metavar="OUT", help=help)


config = click.option(
    "--config", metavar="FILE|PRESET", help="Settings from a YAML file, a report or a preset."
)
reference = click.option(
    "--reference", type=PATH, metavar="CLEAN", help="The true picture, for PSNR and SSIM."
)
report = click.option("--report", type=PATH, metavar="R.json", help="Write a JSON report.")
overwrite = click.option("--overwrite", is_flag=True, help="Replace files that exist.")
quiet = click.option("--quiet", is_flag=True, help="Print only warnings and errors.")
max_pixels = click.option(
    "--max-pixels",
    type=Parsed(Integer(1, 1e15)),
    default=MAX_PIXELS,
    help=f"Refuse a picture with more pixels than this.  [default: {MAX_PIXELS:.0e}]",
)

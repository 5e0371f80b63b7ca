"""Flags that the commands share, and flags made from the settings' declarations."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from lprestore.cli.grouped_help import GroupedCommand, GroupedOption
from lprestore.core.errors import SettingError
from lprestore.files.limits import MAX_PIXELS
from lprestore.settings.groups import Group
from lprestore.settings.kinds import Integer, Kind, OrAuto, Switch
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


def command(name: str) -> Callable[[Callable[..., Any]], click.Command]:
    return click.command(name, cls=GroupedCommand)


def flag(*names: str, group: Group, **details: Any) -> Callable[[Command], Command]:
    """`click.option`, for a flag that is no setting. `--help` lists it under `group`."""
    return click.option(*names, cls=GroupedOption, group=group, **details)


def setting_flags(schema: type, without: Collection[str] = ()) -> Callable[[Command], Command]:
    """A flag for each setting of `schema`. Collect them with `**flags`, and pass those to `typed_flags`."""

    def decorate(function: Command) -> Command:
        for name, setting in reversed(declared(schema).items()):
            if name not in without:
                function = _setting_flag(name, setting)(function)
        return function

    return decorate


def typed_flags(flags: Mapping[str, object]) -> dict[str, object]:
    """Only the flags that the user typed, which beat the config."""
    source = click.get_current_context().get_parameter_source
    return {
        name: value for name, value in flags.items() if source(name) is not click.core.ParameterSource.DEFAULT
    }


def _setting_flag(name: str, setting: Setting) -> Callable[[Command], Command]:
    key = key_of(name)
    if setting.kind in (Switch(), OrAuto(Switch())):
        return flag(
            f"--{key}/--no-{key}",
            name,
            default=setting.default is True,
            help=setting.help,
            group=setting.group,
        )
    shown = f"{setting.default:.4g}" if isinstance(setting.default, float) else setting.default
    suffix = "" if shown is None else f"  [default: {shown}]"
    return flag(f"--{key}", name, type=Parsed(setting.kind), help=setting.help + suffix, group=setting.group)


def output(help: str) -> Callable[[Command], Command]:
    return flag("-o", "--output", type=PATH, required=True, metavar="OUT", help=help, group=Group.EVERYDAY)


config = flag(
    "--config",
    metavar="FILE|PRESET",
    help="Settings from a YAML file, a report or a preset.",
    group=Group.GENERAL,
)
reference = flag(
    "--reference", type=PATH, metavar="CLEAN", help="The true picture, for PSNR and SSIM.", group=Group.OUTPUT
)
report = flag("--report", type=PATH, metavar="R.json", help="Write a JSON report.", group=Group.OUTPUT)
overwrite = flag("--overwrite", is_flag=True, help="Replace files that exist.", group=Group.GENERAL)
quiet = flag("--quiet", is_flag=True, help="Print only warnings and errors.", group=Group.GENERAL)
max_pixels = flag(
    "--max-pixels",
    type=Parsed(Integer(1, 1e15)),
    default=MAX_PIXELS,
    help=f"Refuse a picture with more pixels than this.  [default: {MAX_PIXELS:.0e}]",
    group=Group.LARGE,
)

"""Flags that the commands share, flags made from the settings' declarations, and their sections in --help."""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

import click

from lprestore.core.errors import SettingError
from lprestore.files.limits import MAX_PIXELS
from lprestore.settings.common import Threads
from lprestore.settings.kinds import Integer, Kind, OrAuto, Switch
from lprestore.settings.psf import Axes
from lprestore.settings.schema import Group, Setting, declared, key_of

Command = TypeVar("Command", bound=Callable[..., Any])

# Readers report a missing or unreadable file themselves: that is failed input, not wrong usage.
PATH = click.Path(path_type=Path, readable=False)
# A longer flag, such as a list of choices, gets a line of its own and leaves the width to the texts.
_FLAG_COLUMNS = 26


class GroupedOption(click.Option):
    def __init__(self, *arguments: Any, group: Group, **details: Any) -> None:
        super().__init__(*arguments, **details)
        self.group = group


class GroupedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[Group, list[tuple[str, str]]] = {group: [] for group in Group}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections[getattr(parameter, "group", Group.GENERAL)].append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    padded = [(flag.ljust(_FLAG_COLUMNS), text) for flag, text in records]
                    formatter.write_dl(padded, col_max=_FLAG_COLUMNS)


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


def value(
    names: str, kind: Kind, help: str, group: Group = Group.EVERYDAY, **details: Any
) -> Callable[[Command], Command]:
    """A flag that is parsed as `kind`. Its `names`, as click takes them, are separated by spaces."""
    return flag(*names.split(), type=Parsed(kind), help=help, group=group, **details)


def file(names: str, metavar: str, help: str, group: Group = Group.OUTPUT) -> Callable[[Command], Command]:
    """A flag that takes a path."""
    return flag(*names.split(), type=PATH, metavar=metavar, help=help, group=group)


def text(names: str, metavar: str, help: str, group: Group, **details: Any) -> Callable[[Command], Command]:
    """A flag that takes a name as it is typed."""
    return flag(*names.split(), metavar=metavar, help=help, group=group, **details)


def array(names: str, help: str, group: Group) -> Callable[[Command], Command]:
    """A flag that takes a file, or one of the arrays in it."""
    return text(names, "FILE[:NAME]", help, group)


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
    untyped = click.core.ParameterSource.DEFAULT
    return {name: value for name, value in flags.items() if source(name) is not untyped}


def _setting_flag(name: str, setting: Setting) -> Callable[[Command], Command]:
    key = key_of(name)
    if setting.kind in (Switch(), OrAuto(Switch())):
        is_on = setting.default is True
        return flag(f"--{key}/--no-{key}", name, default=is_on, help=setting.help, group=setting.group)
    shown = f"{setting.default:.4g}" if isinstance(setting.default, float) else setting.default
    suffix = "" if shown is None else f"  [default: {shown}]"
    return flag(f"--{key}", name, type=Parsed(setting.kind), help=setting.help + suffix, group=setting.group)


def output(help: str) -> Callable[[Command], Command]:
    return flag("-o", "--output", type=PATH, required=True, metavar="OUT", help=help, group=Group.EVERYDAY)


CONFIG_HELP = "Settings from a YAML file, a report or a preset."
config = text("--config", "FILE|PRESET", CONFIG_HELP, Group.GENERAL)
reference = file("--reference", "CLEAN", "The true picture, for PSNR and SSIM.")
report = file("--report", "R.json", "Write a JSON report.")
axes = value(
    "--axes",
    Axes(),
    "The file's axes in order, out of T, C, Z, Y and X. ZC2YX: two channels take turns. With a folder, "
    "its files are the first axis.",
    Group.INPUT,
)
threads = _setting_flag("threads", get_args(Threads)[1])
overwrite = flag("--overwrite", is_flag=True, help="Replace files that exist.", group=Group.GENERAL)
quiet = flag("--quiet", is_flag=True, help="Print only warnings and errors.", group=Group.GENERAL)
_PIXEL_LIMIT = f"Refuse a picture with more pixels than this.  [default: {MAX_PIXELS:.0e}]"
_max_pixels = value("--max-pixels", Integer(1, 1e15), _PIXEL_LIMIT, Group.LARGE, default=MAX_PIXELS)


def common(function: Command) -> Command:
    """--max-pixels, --overwrite and --quiet, for a command that reads pictures and writes files."""
    return _max_pixels(overwrite(quiet(function)))

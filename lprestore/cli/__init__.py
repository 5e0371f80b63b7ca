"""The command line: one thin module a subcommand, and the only place that prints."""

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import click

from lprestore import __version__
from lprestore.cli import console
from lprestore.core.errors import InputError, InputWarning, SettingError

# The summaries stand here so that `--help` imports no subcommand.
COMMANDS = {
    "deblur": "Restore blurred pictures, with a known kernel or without.",
    "blur": "Blur a picture and add noise, to make test input.",
    "cs-sample": "Take compressed measurements of a picture.",
    "cs-recover": "Recover a picture from compressed measurements.",
    "classify": "Classify pictures or features, even corrupted ones.",
    "compare": "Run solvers and settings on identical input, and write a page.",
    "threshold-plot": "Draw the solvers' shrinkage curves.",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"lprestore.cli.{cmd_name.replace('-', '_')}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(
    cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, prog_name="lprestore")
def lprestore() -> None:
    """Restore pictures by lp shrinkage."""


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command line. Returns 0 on success, 1 where input or work failed, 2 on wrong usage."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: console.warning(str(message))
        try:
            return int(lprestore.main(arguments, prog_name="lprestore", standalone_mode=False) or 0)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            return 2
        except click.UsageError as error:
            command = error.ctx.command_path if error.ctx else "lprestore"
            console.error(error.format_message(), hint=f"See '{command} --help'.")
            return 2
        except SettingError as error:
            console.error(str(error))
            return 2
        except click.Abort:
            console.error("interrupted; no file is left half written")
            return 130
        except (InputError, OSError, MemoryError) as error:
            console.error(_describe(error))
            return 1


def _describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; try a smaller input, or fewer --jobs or a smaller --tile where they apply"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def main() -> NoReturn:
    sys.exit(run())

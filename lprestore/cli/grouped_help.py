"""`--help` with a section for each subject."""

from typing import Any

import click

from lprestore.settings.groups import Group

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
                    formatter.write_dl(
                        [(flag.ljust(_FLAG_COLUMNS), text) for flag, text in records], col_max=_FLAG_COLUMNS
                    )

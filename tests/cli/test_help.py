import re

import pytest

from lprestore.cli import COMMANDS

GENERAL = {"--config", "--seed", "--threads", "--overwrite", "--quiet", "--help"}


def sections(text):
    """The long flags under each heading."""
    parts = re.findall(r"^(\w[\w ]*):\n((?:  .*\n)+)", text, re.MULTILINE)
    return {heading: re.findall(r"^  (?:-\w, )?(--[\w-]+)", body, re.MULTILINE) for heading, body in parts}


@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "compile"])
def test_a_few_everyday_options_come_first(lprestore_cli, command):
    heading, flags = next(iter(sections(lprestore_cli(command, "--help").out).items()))
    assert heading == "Everyday options"
    assert "--output" in flags
    assert len(flags) <= 8


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_names_its_subject(lprestore_cli, command):
    assert set(sections(lprestore_cli(command, "--help").out)["General"]) <= GENERAL

"""Every command and example that the manual shows runs, and every link leads somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from benchmarks.common import SAMPLE_DATA

ROOT = SAMPLE_DATA.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
def test_the_examples_run(lprestore_cli, page):
    Path("sample_data").symlink_to(SAMPLE_DATA)
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *arguments = shlex.split(line)
        if program == "lprestore":
            run = lprestore_cli(*arguments)
            assert run.code == 0, run.err
            assert Path(arguments[arguments.index("-o") + 1]).exists()
    for example in blocks(page, "python"):
        exec(example, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path
        assert target.exists(), path
        if anchor:
            assert f"# {anchor.replace('-', ' ')}\n" in target.read_text("utf-8").lower()

"""Imports point down the layers of docs/architecture.md, and only the command line prints."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import lprestore

PACKAGE = Path(lprestore.__file__).parent
LAYERS = [
    {"cli"},
    {"jobs"},
    {"api"},
    {"pipeline"},
    {"files"},
    {"reports"},
    {"blind"},
    {"psf"},
    {"deconvolution", "sensing", "classification"},
    {"estimation"},
    {"optimize"},
    {"settings"},
    {"priors"},
    {"datafits"},
    {"operators"},
    {"shrinkage"},
    {"core"},
]
DEPTHS = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}
PARTS = sorted(
    path.stem for path in PACKAGE.iterdir() if path.suffix in ("", ".py") and path.name[0].isalpha()
)


def nodes_of(part):
    paths = [*(PACKAGE / part).rglob("*.py"), *PACKAGE.glob(f"{part}.py")]
    return [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]


def imports_in(nodes):
    """Each as its dotted name, split."""
    names = []
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "relative imports would escape this check"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names += [(prefix + alias.name).split(".") for alias in node.names]
    return names


@pytest.mark.parametrize("part", PARTS)
def test_imports_point_down(part):
    used = {name[1] for name in imports_in(nodes_of(part)) if name[0] == "lprestore"} - {part, "__version__"}
    assert {name for name in used if DEPTHS[name] <= DEPTHS[part]} == set()


@pytest.mark.parametrize("part", sorted(set(PARTS) - {"cli"}))
def test_only_the_command_line_prints(part):
    assert not {name[0] for name in imports_in(nodes_of(part))} & {"click", "rich"}
    assert not [node for node in nodes_of(part) if isinstance(node, ast.Name) and node.id == "print"]


def module_of(name):
    """The file that a dotted name comes from, as its path's parts within the package."""
    parts = name[1:]
    while not (path := PACKAGE.joinpath(*parts)).is_dir():
        if path.with_suffix(".py").exists():
            return tuple(parts)
        parts = parts[:-1]
    return (*parts, "__init__")


def test_no_files_or_folders_import_each_other():
    """Each import links the two entries, of the deepest common folder, that hold its ends."""
    links = defaultdict(set)
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        here = path.relative_to(PACKAGE).with_suffix("").parts
        names = imports_in(ast.walk(ast.parse(path.read_text("utf-8"))))
        for there in {module_of(name) for name in names if name[0] == "lprestore"} - {here}:
            depth = next(n for n, (a, b) in enumerate(zip(here, there, strict=False), 1) if a != b)
            links[".".join(here[:depth])].add(".".join(there[:depth]))
    TopologicalSorter(links).prepare()  # its error names the circle

"""Imports point down the layers of docs/architecture.md, and only the command line prints."""

import ast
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


def imports_of(part):
    """Each as its dotted name, split."""
    names = []
    for node in nodes_of(part):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "relative imports would escape this check"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names += [(prefix + alias.name).split(".") for alias in node.names]
    return names


@pytest.mark.parametrize("part", PARTS)
def test_imports_point_down(part):
    used = {name[1] for name in imports_of(part) if name[0] == "lprestore"} - {part, "__version__"}
    assert {name for name in used if DEPTHS[name] <= DEPTHS[part]} == set()


@pytest.mark.parametrize("part", sorted(set(PARTS) - {"cli"}))
def test_only_the_command_line_prints(part):
    assert not {name[0] for name in imports_of(part)} & {"click", "rich"}
    assert not [node for node in nodes_of(part) if isinstance(node, ast.Name) and node.id == "print"]

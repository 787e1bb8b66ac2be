"""Which part of the package may import which."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import rarefail

PACKAGE = Path(rarefail.__file__).parent
NOTEBOOK_TOOLS = {"matplotlib", "IPython", "jupytext", "nbformat", "papermill", "sphinx"}
MAY_IMPORT = {
    "periodic": set(),
    "markov": set(),
    "sums": set(),
    "readers": set(),
    "logs": {"periodic", "readers"},
    "compendium": {"datasets", "errors"},
}


def imported_by(part):
    names = set()
    for path in (PACKAGE / part).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, (
                    f"{path} has a relative import, which this test cannot follow"
                )
                names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return [name.split(".") for name in names]


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_import_rules(part):
    names = imported_by(part)
    assert {name[1] for name in names if name[0] == "rarefail"} <= {part, *MAY_IMPORT[part]}
    outside = {name[0] for name in names}
    assert not outside & ({"scipy", "numba"} if part == "compendium" else NOTEBOOK_TOOLS)


def test_help_loads_no_heavy_library():
    script = (
        "import sys, rarefail.cli; rarefail.cli.make_parser().format_help(); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "pandas", "numba", *NOTEBOOK_TOOLS} & set(loaded.stdout.split())

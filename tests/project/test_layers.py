"""Imports run one way, those inside functions too. docs/architecture.md has the same order."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import gfam
from gfam._api import released

ROOT = Path(__file__).parents[2]
SOURCE = ROOT / "src"
LAYERS = re.findall(r"^\| `([\w./]+?)(?:/|\.py)` \|", (ROOT / "docs" / "architecture.md").read_text("utf-8"), re.M)
WITH_A_PLOT = ("_inference.results", "_studies.discover", "_studies.posterior")
AGAINST_THE_ORDER = {(f"gfam.{name}", "gfam.plots") for name in WITH_A_PLOT}


def name_of(path):
    return ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__")


FILES = {name_of(path): path for path in SOURCE.rglob("*.py")}
MODULES = {*FILES, *(name_of(path) for path in SOURCE.rglob("*.pyx"))}


def imports(node, *, for_types):
    """The modules of gfam that a syntax tree imports, with or without those that only annotations need."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING" and not for_types:
        return set()
    if isinstance(node, ast.Import):
        return {alias.name for alias in node.names} & MODULES
    if isinstance(node, ast.ImportFrom):
        assert not node.level
        members = (f"{node.module}.{alias.name}" for alias in node.names)
        return {member if member in MODULES else node.module for member in members} & MODULES
    return {name for child in ast.iter_child_nodes(node) for name in imports(child, for_types=for_types)}


def graph(*, for_types):
    found = {name: imports(ast.parse(path.read_text("utf-8")), for_types=for_types) for name, path in FILES.items()}
    return {name: {one for one in used if (name, one) not in AGAINST_THE_ORDER} for name, used in found.items()}


def rank(module):
    path = "__init__/" if module == "gfam" else module.removeprefix("gfam.").replace(".", "/") + "/"
    return next((k for k, layer in enumerate(LAYERS) if path.startswith(layer + "/")), None)


def test_every_module_is_in_a_layer():
    assert sorted(name for name in FILES if rank(name) is None) == ["gfam.__main__"]


def test_no_layer_imports_a_later_one():
    edges = [(name, one) for name, used in graph(for_types=True).items() for one in used if rank(name) is not None]
    assert len(edges) > 500
    assert [(name, one) for name, one in edges if rank(one) > rank(name)] == []


def test_no_modules_form_a_cycle():
    assert set(graphlib.TopologicalSorter(graph(for_types=False)).static_order()) >= set(FILES)


def test_only_the_api_reaches_into_a_distribution():
    reaching = [name for name, path in FILES.items() if re.search(r"\._law\b", path.read_text("utf-8"))]
    assert {name.split(".")[1] for name in reaching} == {"_api"}


def test_importing_loads_only_what_evaluation_needs():
    script = "import sys, gfam; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    later = ("gfam._asymptotics.", "gfam._steps.scipy", "gfam._formula", "gfam._properties", "gfam._series")
    later += ("gfam._optimize", "gfam._inference", "gfam._studies", "scipy")
    assert [name for name in loaded if name.startswith(later)] == []


def test_the_stub_has_the_names_that_are_loaded():
    stub = ast.parse((SOURCE / "gfam" / "__init__.pyi").read_text("utf-8"))
    listed = {one.name: node.module for node in stub.body if isinstance(node, ast.ImportFrom) for one in node.names}
    loaded = {name: f"gfam.{home}" for name, home in gfam._HOMES.items()} | dict.fromkeys(gfam._SUBPACKAGES, "gfam")
    assert listed == loaded | {"*": "gfam._api.catalogue"}


def test_no_module_hides_one_that_old_pickles_name():
    served = {f"{parent}.{child}" for parent, children in released._MODULES.items() for child in children.split()}
    assert served & MODULES == set()

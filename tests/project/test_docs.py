"""Every example in the docstrings and the manual runs, and prints what it says."""

import doctest
import importlib
import inspect
import pkgutil
import re
import shlex
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

import gfam
from gfam._cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
MODULES = [
    "gfam",
    *(
        module.name
        for module in pkgutil.walk_packages(gfam.__path__, "gfam.")
        if not module.name.startswith("gfam._core.")  # a variant that this CPU lacks must not be loaded
    ),
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    yield
    plt.close("all")


def run(tests):
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    results = [runner.run(test) for test in tests]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


class Finder(doctest.DocTestFinder):
    def _from_module(self, module, member):
        """Public names give `gfam` as their module, so go by the source that defines them."""
        if getattr(member, "__module__", None) != "gfam":
            return super()._from_module(module, member)
        return bool(re.search(rf"^(class|def) {member.__name__}\b", inspect.getsource(module), re.MULTILINE))


def examples_in(name):
    return [test for test in Finder().find(importlib.import_module(name)) if test.examples]


@pytest.mark.parametrize("name", [name for name in MODULES if examples_in(name)])
def test_docstring_examples(name):
    run(examples_in(name))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name)
def test_manual_examples(page):
    run([doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, str(page), 0)])


@pytest.mark.parametrize("line", blocks(ROOT / "docs" / "command-line.md", "sh")[0].splitlines())
def test_command_line_examples(line, capsys):
    Path("lives.csv").write_text("hours,failed\n" + "".join(f"{k**1.5},{k % 4 > 0}\n" for k in range(1, 30)))
    assert main(shlex.split(line.partition(">")[0], comments=True)[1:]) == 0
    assert capsys.readouterr().out


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []


def test_the_reference_has_every_public_name():
    text = "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("api.md", "catalogue.md"))
    assert [name for name in gfam.__all__ if not re.search(rf"`{name}\b", text)] == ["__version__"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_public_functions_have_an_example():
    functions = [name for name in gfam.__all__ if inspect.isfunction(getattr(gfam, name))]
    assert [name for name in functions if ">>>" not in (getattr(gfam, name).__doc__ or "")] == []

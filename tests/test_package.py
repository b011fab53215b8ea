"""Rules that hold for the package as a whole: its docstrings, its names, and the docs' links."""

import ast
import inspect
import re
from collections import defaultdict
from pathlib import Path

import pytest

import natpar_analytic as npa
from natpar_analytic import symbolic
from natpar_analytic._analysis.verification.result import Verification
from natpar_analytic._fitting.result import HazardFit
from natpar_analytic._pricing.ideal import IdealPayout
from natpar_analytic._pricing.optima import Optimum, Price

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

PUBLIC = {name: getattr(module, name) for module in (npa, symbolic) for name in module.__all__}
RESULTS = {kind.__name__: kind for kind in (HazardFit, IdealPayout, Optimum, Price, Verification)}


@pytest.mark.parametrize("name", PUBLIC | RESULTS)
def test_a_public_name_has_a_docstring_with_an_example(name):
    text = inspect.cleandoc((PUBLIC | RESULTS)[name].__doc__ or "")
    assert ">>> " in text.partition("\nExamples\n--------\n")[2]


def test_no_two_classes_share_a_name():
    places = defaultdict(list)
    for file in sorted((ROOT / "natpar_analytic").rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ClassDef):
                places[node.name.lstrip("_")].append(file.relative_to(ROOT).as_posix())
    assert {name: files for name, files in places.items() if len(files) > 1} == {}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_files_that_a_page_names_exist(page):
    text = page.read_text(encoding="utf-8")
    linked = [page.parent / path for path in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", text)]
    quoted = re.findall(r"[` ]((?:natpar_analytic|tests|validation)/[\w/.]*[\w/])", text)
    assert [path for path in [*linked, *map(ROOT.joinpath, quoted)] if not path.exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_name_that_links_to_a_module_is_defined_there(page):
    links = re.findall(r"\[`([\w.]+)`\]\(([^)]+\.py)\)", page.read_text(encoding="utf-8"))
    for name, path in links:
        source = (page.parent / path).read_text(encoding="utf-8")
        for part in [] if name.endswith(".py") else name.split("."):
            assert re.search(rf"(def|class) {part}\b|^{part}\b", source, re.MULTILINE), name

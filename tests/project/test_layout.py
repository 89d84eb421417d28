"""The rules of docs/architecture.md."""

import ast
import graphlib
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

import seadecc_asktell
from seadecc_asktell.store.schema import FORMAT

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "seadecc_asktell"
# Each layer may import those of the later rows.
LAYERS = [
    {"cli"},
    {"study", "report"},
    {"dispatch", "gest"},
    {"simulators", "optimizer"},
    {"calibration"},
    {"search", "store"},
    {"problem", "cec2013"},
    {"text"},
    {"errors", "blas"},
]
MAY_IMPORT = {name: set().union(*LAYERS[row + 1 :]) for row, names in enumerate(LAYERS) for name in names}
MODULES = [path for path in sorted(PACKAGE.rglob("*.py")) if not path.match("seadecc_asktell/__*__.py")]


def layer(module):
    return module.split(".")[1].replace("__version__", "errors")


def name_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


def imports(path):
    """Full names, also of those inside functions and under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), name_of(path).rpartition(".")[0])
            yield from (f"{source}.{alias.name}" for alias in node.names)


def own_imports():
    pairs = [(name_of(path), name) for path in MODULES for name in imports(path)]
    return [(module, name) for module, name in pairs if name.startswith("seadecc_asktell.")]


def test_imports_point_one_way():
    pairs = own_imports()
    assert ("seadecc_asktell.dispatch.minimize", "seadecc_asktell.dispatch.loop.run") in pairs
    assert [(a, b) for a, b in pairs if layer(b) not in {layer(a), *MAY_IMPORT[layer(a)]}] == []


def test_no_modules_import_each_other_in_a_circle():
    modules = {name_of(path).removesuffix(".__init__") for path in MODULES}
    needs = {}
    for module, name in own_imports():
        source = name if name in modules else name.rpartition(".")[0]
        needs.setdefault(module.removesuffix(".__init__"), set()).add(source)
    order = list(graphlib.TopologicalSorter(needs).static_order())  # a circle raises, and is named
    assert order.index("seadecc_asktell.study.edits") < order.index("seadecc_asktell.study.study")


def test_no_module_imports_a_private_name():
    assert [(module, name) for module, name in own_imports() if re.search(r"\._[^_]", name)] == []


def test_a_search_has_no_files_clock_threads_or_global_random_state():
    banned = {"os", "pathlib", "sqlite3", "pickle", "time", "datetime", "threading", "random", "secrets"}
    searches = [path for path in MODULES if layer(name_of(path)) == "search"]
    found = [(path.name, name) for path in searches for name in imports(path) if name.split(".")[0] in banned]
    assert searches and found == []


def test_the_public_names_are_those_promised():
    assert " ".join(seadecc_asktell.__all__) == (
        "Choice Integer Optimizer Order Real Trial cec2013 decompose errors load_study minimize write_report"
    )


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_each_checkpoint_format_has_a_fixture_that_opens(number, tmp_path):
    fixture = (ROOT / f"tests/fixtures/format-{number}.db").read_bytes()
    assert int.from_bytes(fixture[60:64]) == number  # SQLite's user_version
    (tmp_path / "run.db").write_bytes(fixture)
    with seadecc_asktell.Optimizer.resume(tmp_path / "run.db") as optimizer:
        assert optimizer.best is not None


def test_the_readme_lists_every_page():
    linked = re.findall(r"\]\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text("utf-8"))
    assert set(linked) == {page.name for page in ROOT.glob("docs/*.md")}


def prose(page):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text("utf-8"))


def anchors(page):
    """As GitHub derives them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_in_the_manual_leads_somewhere():
    patterns = "README.md", "docs/*.md", "adapters/*/README.md", "benchmarks/README.md"
    broken = []
    for page in (page for pattern in patterns for page in ROOT.glob(pattern)):
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
            target = page.parent / path if path else page
            text = target / "README.md" if target.is_dir() else target
            if not target.exists() or (anchor and anchor not in anchors(text)):
                broken.append(f"{page.relative_to(ROOT)}: {path}#{anchor}")
    assert not broken

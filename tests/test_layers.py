"""Imports run only downward, and a start loads nothing that it does not need."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import convsf

PACKAGE = Path(__file__).resolve().parents[1] / "convsf"
LAYERS = (
    ("checks", "errors", "version"),
    ("numerics", "document"),
    ("files",),
    ("records",),
    ("laws",),
    ("model",),
    ("library",),
    ("solver",),
    ("verification",),
    ("direct", "codes", "approximate", "fitting"),
    ("assessment", "calibration", "limit_state"),
    ("calculations",),
    ("report",),
    ("__init__",),
    ("web",),
    ("cli",),
    ("__main__",),
)
HEIGHT = {part: height for height, parts in enumerate(LAYERS) for part in parts}
HEAVY = {
    "rich", "pydantic", "jinja2", "openpyxl", "matplotlib", "mpmath", "pandas",
    "scipy.stats", "flask", "waitress",
}  # fmt: skip


def imported_parts(source, package):
    """Yield the part of convsf that each import reaches, within functions too."""
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        for top, part, *_ in (f"{name}.".split(".") for name in names):
            if top == "convsf":
                yield part if part in HEIGHT else "__init__"


def wrong_imports(source, path):
    own = path.parts[0].removesuffix(".py")
    reached = set(imported_parts(source, ".".join(["convsf", *path.parts[:-1]])))
    # The single modules at the bottom may use each other.
    return sorted(part for part in reached - {own} if HEIGHT[part] >= max(HEIGHT[own], 1))


def test_no_import_runs_upward_or_sideways():
    """The one exception gives `cdf` to an expression that uses a variable twice."""
    paths = [path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py")]
    found = {str(p): wrong_imports((PACKAGE / p).read_text(encoding="utf-8"), p) for p in paths}
    assert len(found) > len(HEIGHT)
    assert {path: parts for path, parts in found.items() if parts} == {
        "model/compiling.py": ["solver"]
    }


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("import convsf.report.canvas", ["report"]),
        ("def f():\n    from convsf import codes", ["codes"]),
        ("from ..fitting import fit", ["fitting"]),
        ("from convsf import Normal", ["__init__"]),
        ("from . import rules\nfrom convsf import checks\nimport convsf.model", []),
    ],
)
def test_a_wrong_import_is_noticed(source, expected):
    assert wrong_imports(source, Path("direct/new.py")) == expected


def imported_modules(path, modules):
    """Yield the modules of convsf that one imports, for types and within functions too."""
    package = ".".join(["convsf", *path.parts[:-1]])
    for node in ast.walk(ast.parse((PACKAGE / path).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            for name in (f"{module}.{alias.name}" for alias in node.names):
                yield name if name in modules else module


def test_no_files_import_each_other_in_a_circle():
    paths = [path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py")]
    modules = {
        ".".join(["convsf", *p.with_suffix("").parts]).removesuffix(".__init__"): p for p in paths
    }
    graph = {name: set(imported_modules(path, modules)) - {name} for name, path in modules.items()}
    assert "convsf.model.graph" in graph["convsf.model.distribution"]
    graph["convsf.model.compiling"].remove("convsf.solver.expression_law")  # the one exception
    TopologicalSorter(graph).prepare()  # raises CycleError, with the circle


def loaded_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=PACKAGE.parent)
    assert done.returncode == 0, done.stderr
    return set(done.stderr.decode().split())


def test_the_library_loads_nothing_heavy():
    loaded = loaded_by(
        "import convsf as cs, convsf.report\n"
        "cs.DesignSituation(material_cov=0.1, load_ratio=0.5).material_factor()"
    )
    assert "convsf.direct" in loaded
    assert loaded & HEAVY == set()


def test_the_factor_command_loads_only_what_it_needs():
    loaded = loaded_by(
        "from convsf.cli.main import run\n"
        "assert run('factor --material-cov 0.1 --load-ratio 0.5 --json'.split()) == 0"
    )
    folders = ("fitting", "report", "codes", "approximate", "assessment", "calibration")
    needless = {"scipy.optimize", "scipy.integrate", *(f"convsf.{name}" for name in folders)}
    assert loaded & (HEAVY | needless) == set()


def test_the_list_of_commands_needs_no_numpy():
    loaded = loaded_by("from convsf.cli.main import run\nrun(['--help']), run(['--version'])")
    assert "numpy" not in loaded


def test_type_checkers_see_the_names_that_are_exported():
    source = (PACKAGE / "__init__.py").read_text(encoding="utf-8")
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom)]
    declared = {node.module for node in imports if node.names[0].name == "*"}
    assert declared == {f"convsf.{folder}" for folder in convsf._FOLDERS}
    assert len(set(convsf.__all__)) == len(convsf.__all__)
    exported = [getattr(convsf, name) for name in convsf.__all__]
    assert [each for each in exported if callable(each) and not each.__doc__] == []

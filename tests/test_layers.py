import ast
import re
import sys
from importlib.metadata import packages_distributions, requires
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import qiskit_magic

LAYERS = [
    *("exceptions", "terminal", "limits", "options", "tables", "plottable", "internals"),
    *("kernels", "execution", "paulis", "files", "circuits", "states", "spectrum", "simulators"),
    *("monotones", "planning", "measures", "shots", "ensembles", "transpiler", "visualization"),
    *("reproduce", "cli", "__init__", "__main__"),
]
ROOT = Path(qiskit_magic.__file__).parent


def imports():
    """Yield (layer, parts of a name that it imports)."""
    for path in ROOT.rglob("*.py"):
        layer = path.relative_to(ROOT).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for name in (
                    [node.module] if hasattr(node, "module") else [a.name for a in node.names]
                ):
                    yield layer, name.split(".")


def users_of(package):
    return {layer for layer, parts in imports() if parts[0] == package}


def test_a_layer_imports_only_from_below():
    edges = {(layer, p[1]) for layer, p in imports() if p[0] == "qiskit_magic" and p[1:]}
    assert ("measures", "planning") in edges
    assert not {(a, b) for a, b in edges if LAYERS.index(a) < LAYERS.index(b)}


def test_each_library_stays_in_its_layer():
    assert users_of("qiskit_aer") == {"internals", "simulators"}
    assert users_of("numba") == users_of("llvmlite") == {"kernels"}
    assert users_of("tqdm") == {"execution"}
    assert not users_of("qiskit") & {"kernels", "execution", "spectrum"}


def test_every_public_name_loads():
    assert all(getattr(qiskit_magic, name).__name__ == name for name in qiskit_magic.__all__)


def test_every_imported_package_is_declared():
    declared = {canonicalize_name(Requirement(line).name) for line in requires("qiskit-magic")}
    owners = packages_distributions()
    imported = {parts[0] for _, parts in imports()} - {*sys.stdlib_module_names, "qiskit_magic"}
    assert "llvmlite" in imported
    names = {name: owners.get(name, [name]) for name in imported}  # an extra may not be installed
    assert not {n for n in imported if declared.isdisjoint(map(canonicalize_name, names[n]))}


def test_every_package_is_a_layer_and_has_its_tests():
    packages = {path.parent.name for path in ROOT.glob("*/__init__.py")}
    assert packages <= set(LAYERS)
    assert all(any(Path(__file__).with_name(name).glob("test_*.py")) for name in packages)


def test_no_refusal_steers_the_planner_or_the_layers_that_it_drives():
    for layer in ("states", "spectrum", "simulators", "monotones", "planning"):
        for path in (ROOT / layer).rglob("*.py"):
            text = path.read_text(encoding="utf-8")
            assert not re.search(r"(except |suppress\()[^\n]*MagicError", text), path

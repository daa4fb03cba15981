"""docs/api.md and the package's docstring list every public name, and nothing else."""

import re
from importlib import import_module
from pathlib import Path

import qiskit_magic

from .surface import MODULES

API = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")


def tables():
    """Return the rows of the page, under the module that each section names."""
    return {
        re.search(r"These are in `([\w.]+)`", section)[1]: re.findall(
            r"^\| `(\w+)` \| (.+\.) \|$", section, re.MULTILINE
        )
        for section in API.split("\n## ")[1:]
    }


def test_the_page_has_one_line_for_each_public_name():
    listed = {module: sorted(name for name, _ in rows) for module, rows in tables().items()}
    modules = [f"qiskit_magic{suffix}" for suffix in MODULES]
    assert listed == {module: sorted(import_module(module).__all__) for module in modules}


def test_help_gives_the_same_overview():
    overview, subpackages = qiskit_magic.__doc__.split("Subpackages:")
    assert re.findall(r"^ *(\w+)  +(.+)$", overview, re.MULTILINE) == tables()["qiskit_magic"]
    assert all(suffix.split(".")[1] in subpackages for suffix in MODULES[1:])

"""Sphinx settings. Build the manual with: sphinx-build docs docs/_build."""

from typing import Any

from qiskit_magic import __version__ as release  # noqa: F401

project = "qiskit-magic"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
exclude_patterns = ["_build"]
myst_heading_anchors = 3
autodoc_default_options = {
    "members": True,
    "inherited-members": "float,tuple,BaseException,BasePass,AnalysisPass,GenericPass",
}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True


def _escape_kets(*arguments: Any) -> None:
    """Keep the bars of |ψ⟩ from being read as markup, outside examples."""
    lines, is_example = arguments[-1], False
    for number, line in enumerate(lines):
        is_example = line.lstrip().startswith(">>>") or (is_example and bool(line))
        if not is_example:
            lines[number] = line.replace("|", r"\|")


def _drop_overview(_: Any, kind: str, name: str, *arguments: Any) -> None:
    """Leave out the package's own docstring, which repeats api.md."""
    if (kind, name) == ("module", "qiskit_magic"):
        arguments[-1].clear()


def setup(app: Any) -> None:
    """Register the docstring filters."""
    app.connect("autodoc-process-docstring", _drop_overview)
    app.connect("autodoc-process-docstring", _escape_kets)

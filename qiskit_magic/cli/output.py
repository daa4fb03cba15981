"""What the command writes: a table, JSON lines, and complaints."""

from __future__ import annotations

import json
import math
import re
import sys
from textwrap import indent
from typing import Any, TextIO

from qiskit_magic.cli.measurement import Report
from qiskit_magic.measures.results import mixed_note
from qiskit_magic.planning.plan import Plan
from qiskit_magic.tables import aligned, entropy_cell

_PLAIN = {"±": "+/-", "α": "alpha", "ρ": "rho", "≥": ">=", "−": "-", "…": "...", "²": "^2"}
_PLAIN |= {"⟨": "<", "⟩": ">", "×": "x"}
_FLAGS = (
    (r"use mana or qutrit_entropy", "use --measures mana,entropy"),
    (r"use stabilizer_renyi_entropy or robustness_of_magic", "leave mana out of --measures"),
    (r"or raise max_qutrits", "or call mana in Python and raise max_qutrits"),
    (r"method='bounds', or set a time_limit", "--bounds or --time-limit"),
    (r" Use \.lower and \.upper\.", ""),
    (r"StabilizerRenyiEntropy\((method=\S+)\)", r"\1"),
    (r"\b(method|layout|phases)='(\w+)'", r"--\1 \2"),
    (r"\bkey=(?=')", "--key "),
    (r"with assign_parameters", "before saving the circuit"),
    (r"^samples=", "--samples "),
    (r"trajectory_magic\(circuit\)(.*), and noisy_state.*", r"--trajectories\1."),
    (r"give trajectory_magic a max_bond", "use --trajectories with max_bond"),
    (r"raise trajectory_magic's max_iterations", "give trajectory_magic more passes in Python"),
    (r"^postselect\b", "--postselect"),
    (r"\bwith qargs\b", "with --qargs"),
    (r"With tolerance=", "With the Python option tolerance="),
    (r"\bmax_bond=", "--max-bond "),
    (r"\bmax_bond\b", "--max-bond"),
    (r"\bmax_exact_qubits\b", "--max-exact-qubits"),
    (r"^(alpha|precision|qargs|samples|seed|threads)\b", r"--\1"),
    (r" or None,|, a numpy\.random\.Generator or None,", ","),
)


class Table:
    """Prints each row as soon as it is known, under headings that come with the first."""

    def __init__(self, files: list[str]) -> None:
        names = [label(file, 0 if file.lower().endswith(".qpy") else None) for file in files]
        self._widths = [max(map(len, ["file", *names])), 7, 5, 15, 7, 0]
        self._needs_headings = True

    def write(self, report: Report, *, with_profile: bool) -> None:
        """Print a row for each order, and the profile below them."""
        name, qubits = label(report.file, report.index), str(report.num_qubits)
        nullity = "-" if report.nullity is None else f"{report.nullity:.6g}"
        if len(name) > self._widths[0]:
            self._widths[0], self._needs_headings = len(name), True
        if self._needs_headings:
            sites = "qubits" if report.mana is None else "qutrits"
            self._row("file", sites, "alpha", "entropy (bits)", "nullity", "method")
        if report.method is None:
            self._row(name, qubits, "-", "-", nullity, "-")
        else:
            for alpha, *cell in zip(
                report.alphas, report.entropies, report.std_errors, strict=True
            ):
                self._row(
                    name, qubits, f"{alpha:.10g}", entropy_cell(*cell), nullity, report.method
                )
        if report.mana is not None:
            _print(f"  mana {report.mana:.10g} bits", sys.stdout)
        for result in report.monotones:
            _print(f"  {result.measure} {result.summary}", sys.stdout)
        if report.purity < 1 and report.mana is None:
            _print(f"  purity {mixed_note(report.purity)}", sys.stdout)
        if report.t_count_lower_bound is not None:
            _print(f"  T count at least {report.t_count_lower_bound}", sys.stdout)
        below = [report.trajectories, report.profile if with_profile else None]
        if tables := [indent(str(table), "  ") for table in below if table is not None]:
            _print("\n" + "\n\n".join(tables) + "\n", sys.stdout)
        self._needs_headings = bool(tables)

    def _row(self, *cells: str) -> None:
        _print(aligned([_printable(cell, sys.stdout) for cell in cells], self._widths), sys.stdout)


def write_json(report: Report, *, with_profile: bool) -> None:
    """Print one object for each order."""
    has_entropy = report.method is not None
    for k, alpha in enumerate(report.alphas if has_entropy else [None]):
        line: dict[str, Any] = {
            "file": report.file,
            "num_qubits": report.num_qubits,
            "alpha": alpha,
            "entropy": report.entropies[k] if has_entropy else None,
            "std_error": _finite(report.std_errors[k]) if has_entropy else None,
            "method": report.method,
            "nullity": report.nullity,
            "purity": report.purity if has_entropy else None,
            "truncation": report.truncation,
        }
        if report.index is not None:
            line["index"] = report.index
        if report.t_count_lower_bound is not None:
            line["t_count_lower_bound"] = report.t_count_lower_bound
        if report.mana is not None:
            line |= {"num_qubits": None, "num_qutrits": report.num_qubits, "mana": report.mana}
        for bounds in report.monotones:
            value = bounds.value if bounds.has_value else None
            line[bounds.measure] = {"value": value, "lower": bounds.lower}
            line[bounds.measure]["upper"] = _finite(bounds.upper)
        if with_profile and (profile := report.profile) is not None:
            line["profile"] = {
                "entropy": profile.entropy[:, k].tolist(),
                "std_error": [_finite(error) for error in profile.std_error[:, k].tolist()],
                "nullity": None if profile.nullity is None else profile.nullity.tolist(),
            }
        if (result := report.trajectories) is not None:
            line |= {"shots": result.shots, "probability": result.probability}
            line["branches"] = [
                branch._asdict() | {"entropy": branch.entropy[k]} for branch in result.branches
            ]
        _print(json.dumps(line, allow_nan=False), sys.stdout)


def write_plan(plan: Plan, file: str, index: int | None, *, as_json: bool) -> None:
    """Print a plan, as text or as one JSON object."""
    text = in_flags(str(plan))
    if not as_json:
        _print(f"{label(file, index)}: {text}", sys.stdout)
        return
    line: dict[str, Any] = {"file": file, "route": plan.route, "seconds": _finite(plan.seconds)}
    line |= {"memory": plan.memory, "plan": text} | ({} if index is None else {"index": index})
    _print(json.dumps(line, allow_nan=False), sys.stdout)


def complain(message: str) -> None:
    """Print one line on standard error."""
    _print("qiskit-magic: " + re.sub(r"\s*\n\s*", " ", message), sys.stderr)


def label(file: str, index: int | None) -> str:
    """Name a file, or one of the several circuits in it."""
    return file if index is None else f"{file}[{index}]"


def in_flags(message: str) -> str:
    """Reword the advice in one of the library's messages for the command line."""
    for pattern, flag in _FLAGS:
        message = re.sub(pattern, flag, message)
    return _printable(message, sys.stderr)


def _finite(error: float) -> float | None:
    return error if math.isfinite(error) else None


def _print(text: str, stream: TextIO | None) -> None:
    if stream is not None:
        print(_printable(text, stream), file=stream, flush=True)


def _printable(text: str, stream: TextIO | None) -> str:
    """Spell out the characters that a stream cannot encode."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    spelled = (c if c.encode(encoding, "ignore") else _PLAIN.get(c, c) for c in text)
    return "".join(spelled).encode(encoding, "backslashreplace").decode(encoding)

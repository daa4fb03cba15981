"""The options of the command, and its report."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from qiskit_magic.exceptions import MagicError
from qiskit_magic.options import read_count
from qiskit_magic.reproduce import doping, sampling, sweeps
from qiskit_magic.reproduce.lab import PAPER, Finding, Lab, Sizes
from qiskit_magic.visualization._canvas import require_matplotlib

_STUDIES = {
    "timings": sweeps.timings,
    "families": sweeps.family_histograms,
    "fluctuations": sampling.fluctuations,
    "samplers": sampling.samplers,
    "single-shot": doping.single_shot,
    "decay": doping.decay,
    "schedules": doping.schedules,
    "haar": doping.haar,
}
_QUICK_QUBITS, _QUICK_REALIZATIONS = 10, 40


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    options = _parser().parse_args(arguments)
    try:
        _reproduce(options)
    except (MagicError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Stopped. The same command continues from here.", file=sys.stderr)
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m qiskit_magic.reproduce",
        description="Rerun the studies of Xiao and Ryu, arXiv:2601.00761. Each prints a table and "
        "writes a figure. The data are saved as they come, and a rerun continues from them.",
    )
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--paper", action="store_true", help="the paper's sizes, up to 24 qubits")
    size.add_argument(
        "--qubits", type=int, metavar="N", help=f"the widest state (default: {_QUICK_QUBITS})"
    )
    add = parser.add_argument
    add(
        "--realizations",
        type=int,
        metavar="R",
        help=f"circuits for each point (default: {_QUICK_REALIZATIONS}, or the paper's 80)",
    )
    add("--only", nargs="+", choices=_STUDIES, metavar="STUDY", help=", ".join(_STUDIES))
    add("--output", type=Path, default="reproduction", help="the folder (default: %(default)s)")
    add("--seed", type=int, default=0, help="(default: %(default)s)")
    add("--threads", type=int, help="the most threads to use (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler to send the work to")
    return parser


def _reproduce(options: argparse.Namespace) -> None:
    sizes, seed = _sizes(options), read_count("--seed", options.seed, minimum=0)
    if options.threads is not None:
        read_count("--threads", options.threads)
    require_matplotlib()
    with _client(options.scheduler) as client:
        scheduling = {"threads": options.threads, "executor": client}
        lab = Lab(sizes, options.output / "data", seed, scheduling)
        lab.folder.mkdir(parents=True, exist_ok=True)
        for name in options.only or _STUDIES:
            picture = options.output / f"{name}.png"
            _say(f"{name}: {sizes.realizations} realizations, drawn in {picture}")
            figure, findings = _STUDIES[name](lab)
            figure.savefig(picture, dpi=150)
            _say(_table(findings))


def _sizes(options: argparse.Namespace) -> Sizes:
    width = _QUICK_QUBITS if options.qubits is None else options.qubits
    if width < 8 or width % 2:
        raise MagicError(f"--qubits must be even and at least 8, not {width}.")
    sizes = PAPER if options.paper else Sizes.up_to(width, _QUICK_REALIZATIONS)
    if options.realizations is None:
        return sizes
    return replace(sizes, realizations=read_count("--realizations", options.realizations, 5))


def _client(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    try:
        from distributed import Client
    except ImportError as error:
        raise MagicError("--scheduler needs Dask: pip install 'qiskit-magic[dask]'") from error
    return Client(address)


def _table(findings: list[Finding]) -> str:
    rows = [Finding("", "here", "paper"), *findings]
    first, second, _ = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = (f"  {row.quantity:{first}}  {row.ours:{second}}  {row.expected}" for row in rows)
    return "".join(line.rstrip() + "\n" for line in lines)


def _say(text: str) -> None:
    """Print, also where the output's encoding lacks η or ₂."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)

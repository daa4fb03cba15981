"""The command's flags. Its help is plain ASCII, so that any terminal can show it."""

from __future__ import annotations

import os
import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from typing import Any

from qiskit_magic import __version__


def build_parser() -> ArgumentParser:
    """Return the parser. It checks the form of each value, and the estimators check its range."""
    parser = ArgumentParser(
        prog="qiskit-magic",
        usage="%(prog)s [options] FILE [FILE ...]",
        description="Measure the magic of circuits and states: the stabilizer Renyi entropy, in "
        "bits, and the stabilizer nullity.",
        epilog="The exit status is 0 if every file was measured, 1 if any was not, and 2 for a "
        "bad option.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="a circuit (OpenQASM, QPY, .qc, Quipper) or a state (text, JSON, .npy, .npz, .mat)",
    )
    add("--version", action="version", version=f"%(prog)s {__version__}")

    add = parser.add_argument_group("how to read a file").add_argument
    add("--key", metavar="NAME", help="the array to take from a file that holds several")
    add(
        "--layout",
        choices=("pairs", "matrix"),
        help="whether two real columns are real and imaginary parts, or a matrix",
    )
    add(
        "--qubit-order",
        choices=("little", "big"),
        default="little",
        help="whether qubit 0 of a state is the lowest bit of its index (default) or the highest",
    )
    add(
        "--phases",
        choices=("qiskit", "specification"),
        help="whose global phases U, u2 and u3 have in OpenQASM 3 (default: qiskit)",
    )

    add = parser.add_argument_group("what to measure").add_argument
    add(
        "--measures",
        action="extend",
        type=_list_of(str, "names"),
        metavar="M",
        help="any of entropy, nullity, fidelity, extent, robustness and mana, joined by commas "
        "(default: entropy,nullity)",
    )
    add("--unitary", action="store_true", help="measure the operator, and bound its T count")
    add(
        "--alpha",
        action="extend",
        type=_list_of(float, "numbers, such as 2 or 0.5,1,2"),
        metavar="A",
        help="the order of the entropy, or several, as in 1,2,3 (default: 2)",
    )
    add(
        "--qargs",
        action="extend",
        type=_list_of(int, "qubit indices, such as 0,1,2"),
        metavar="Q",
        help="keep only these qubits, as in 0,1,2; a subsystem has no nullity",
    )
    add("--profile", action="store_true", help="also report the magic after each layer")
    add("--barriers", action="store_true", help="profile or plot at barriers, not layers")
    add("--trajectories", action="store_true", help="average over mid-circuit measurements")
    add("--shots", type=int, metavar="N", help="sample this many trajectories (default: as needed)")
    add(
        "--postselect",
        action="extend",
        type=_list_of(_bit_and_value, "classical bits with values, such as 0=1,2=0"),
        metavar="B=V",
        help="keep only the trajectories in which these bits end with these values",
    )

    add = parser.add_argument_group("how to measure it").add_argument
    add(
        "--method",
        choices=("auto", "exact", "guided", "uniform", "metropolis", "beam"),
        default="auto",
        metavar="M",
        help="%(choices)s (default: auto, which is exact if that is quick, and samples if not)",
    )
    add("--precision", type=float, metavar="E", help="the standard error to reach (default: 0.01)")
    add("--samples", type=int, metavar="N", help="a fixed budget, in place of a precision")
    add("--seed", type=int, metavar="N", help="make sampled results repeatable")
    add("--threads", type=int, metavar="N", help="the most threads to use (default: all cores)")
    add(
        "--max-exact-qubits",
        type=int,
        metavar="N",
        help="the widest core to measure exactly (default: 24 for the entropy, 9 for the fidelity, "
        "7 for the extent and 6 for the robustness)",
    )
    add(
        "--bounds",
        action="store_true",
        help="give quick bounds on a fidelity, extent or robustness",
    )
    add("--time-limit", type=float, metavar="S", help="give their bounds after this many seconds")
    add("--max-bond", type=int, metavar="N", help="let a matrix product state be cut to this bond")
    add("--single", action="store_true", help="use single precision: quicker, and two qubits wider")

    add = parser.add_argument_group("output").add_argument
    add("--explain", action="store_true", help="print the plan and its cost, and measure nothing")
    add("--json", action="store_true", help="print one JSON object a line, not a table")
    add("--plot", metavar="FILE", help="draw each circuit's profile in a .png, .pdf or .svg file")
    return parser


def require_commas(parser: ArgumentParser, arguments: Namespace) -> None:
    """Refuse ``--qargs 0 1``, which would measure qubit 0 alone and look for a file named 1."""
    for file in arguments.files if arguments.alpha or arguments.qargs else ():
        if re.fullmatch(r"[\d.,]+", file) and not os.path.lexists(file):
            parser.error(f"{file} is no file. Join a flag's values with commas, as in --qargs 0,1.")


def _bit_and_value(text: str) -> tuple[int, int]:
    bit, value = text.split("=")
    return int(bit), int(value)


def _list_of(convert: Callable[[str], Any], expected: str) -> Callable[[str], list[Any]]:
    def parse(text: str) -> list[Any]:
        try:
            return [convert(item) for item in text.split(",")]
        except ValueError:
            raise ArgumentTypeError(f"expected {expected}, not {text!r}") from None

    return parse

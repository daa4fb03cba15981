"""The pragmas by which Amazon Braket writes a unitary matrix or a noise channel."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from qiskit.circuit import Instruction
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Kraus, Pauli, pauli_basis

from qiskit_magic.exceptions import MagicError
from qiskit_magic.files.numbers import read_number

_PRAGMA = re.compile(r"braket\s+(?:noise\s+)?(\w+)\s*\((.*)\)\s*([^()]+)")
_MIXTURES = {  # the errors, which share the probability equally
    "bit_flip": ["X"],
    "phase_flip": ["Z"],
    "depolarizing": ["X", "Y", "Z"],
    "two_qubit_dephasing": ["IZ", "ZI", "ZZ"],
    "two_qubit_depolarizing": pauli_basis(2).to_labels()[1:],
}


def read_pragma(text: str) -> tuple[Instruction, str]:
    """Return an instruction, and the text of its qubits, of which the first is the highest."""
    if found := _PRAGMA.fullmatch(text):
        name, cells = found[1], re.sub(r"[\[\]]", "", found[2]).split(",")
        values = [read_number(cell) for cell in cells]
        if None not in values and (operators := _operators(name, np.array(values), found[2])):
            if name == "unitary":
                return UnitaryGate(operators[0]), found[3]
            return Kraus(operators).to_instruction(), found[3]
    raise MagicError(f"Braket's pragma '{text[:60]}' is not known, and may change the state.")


def _operators(name: str, values: np.ndarray, text: str) -> list[Any]:
    if name in ("unitary", "kraus"):
        count = len(re.findall(r"\[\s*\[", text)) or 1
        side = round((len(values) / count) ** 0.5)
        return list(values.reshape(count, side, side))
    if not np.all((values == values.real) & (values.real >= 0) & (values.real <= 1)):
        raise MagicError(f"The parameters of {name} must be from 0 to 1.")
    match name, values.real.tolist():
        case "pauli_channel", [x, y, z] if x + y + z <= 1 + 1e-12:
            return _mixture({"X": x, "Y": y, "Z": z})
        case _, [rate] if name in _MIXTURES:
            return _mixture(dict.fromkeys(_MIXTURES[name], rate / len(_MIXTURES[name])))
        case "phase_damping", [rate]:
            return [np.diag([1, (1 - rate) ** 0.5]), np.diag([0, rate**0.5])]
        case "amplitude_damping", [rate]:
            return _damping(rate)
        case "generalized_amplitude_damping", [rate, cold]:
            down = _damping(rate)
            return [*(cold**0.5 * k for k in down), *((1 - cold) ** 0.5 * np.flip(k) for k in down)]
    return []


def _mixture(chances: dict[str, float]) -> list[np.ndarray]:
    chances = {"I" * len(min(chances)): max(1 - sum(chances.values()), 0), **chances}
    return [chance**0.5 * Pauli(label).to_matrix() for label, chance in chances.items()]


def _damping(rate: float) -> list[np.ndarray]:
    return [np.diag([1, (1 - rate) ** 0.5]), np.array([[0, rate**0.5], [0, 0]])]

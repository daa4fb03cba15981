"""The result of the stabilizer fidelity, the extent and the robustness."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp, StabilizerState

from qiskit_magic.exceptions import MagicError
from qiskit_magic.measures.results import ValueResult
from qiskit_magic.monotones.proofs import Proof

_MAX_BITS = sys.float_info.max_exp - 2


@dataclass(frozen=True, eq=False)
class MonotoneResult(ValueResult):
    """A stabilizer fidelity, extent or robustness, between two bounds that come with their proofs.

    ``float(result)`` is the value, if the bounds have met. The proofs are on the user's own qubits,
    and are written out when they are first read.

    Attributes:
        measure: ``"fidelity"``, ``"extent"`` or ``"robustness"``.
        log2_bounds: log₂ of the two bounds, which stays finite for thousands of T gates.
        is_exact: Whether the bounds have met, to a fraction 1e-7 for each core.
        num_qubits: The width of the state, or of the subsystem.
        core_qubits: How many qubits hold its magic.
    """

    measure: str
    log2_bounds: tuple[float, float]
    is_exact: bool
    num_qubits: int
    core_qubits: int
    _proof: Proof = field(repr=False, compare=False)

    _has_headings = False

    @property
    def lower(self) -> float:
        """A number that the measure is not below."""
        return 2.0 ** min(self.log2_bounds[0], _MAX_BITS)

    @property
    def upper(self) -> float:
        """A number that the measure is not above."""
        bits = self.log2_bounds[1]
        return 2.0 ** max(bits, -_MAX_BITS) if bits <= _MAX_BITS else math.inf

    @property
    def value(self) -> float:
        """The measure. It is the lower bound, so a robustness above 1 is never round-off.

        Raises:
            MagicError: The bounds have not met, or the value is past the range of a float.
        """
        if not self.has_value:
            way_out = ".log2_bounds" if self.is_exact else ".lower and .upper"
            raise MagicError(f"The {self.measure} is {self.summary}, and no float. Use {way_out}.")
        return self.lower

    @property
    def has_value(self) -> bool:
        """Whether the bounds have met, within the range of a float."""
        return self.is_exact and abs(self.log2_bounds[0]) <= _MAX_BITS

    @property
    def states(self) -> tuple[StabilizerState, ...]:
        """The nearest stabilizer state for the fidelity, and otherwise those of a decomposition."""
        return self._proof.states

    @property
    def coefficients(self) -> np.ndarray:
        """The coefficient of each state, which for the fidelity is just 1.

        For the robustness they are real, and multiply density matrices. For the extent they are
        complex, and multiply the vectors ``Statevector(state.clifford.to_circuit())``. Those add up
        to the user's state vector, or to the state of a circuit up to its global phase.
        """
        return self._proof.coefficients

    @property
    def witness(self) -> SparsePauliOp:
        """An observable W whose mean is between −1 and 1 in every stabilizer state.

        For the extent and the robustness, its mean in the user's state ρ is at least ``lower``.
        For the fidelity, ρ ≤ ``upper`` W as operators.
        """
        return self._proof.witness

    @property
    def summary(self) -> str:
        """The value or the bounds, in words."""
        if max(map(abs, self.log2_bounds)) > _MAX_BITS:
            low, high = (f"2^{bits:.7g}" for bits in self.log2_bounds)
        else:
            low, high = f"{self.lower:.7g}", f"{self.upper:.7g}"
        return low if self.is_exact else f"between {low} and {high}"

    @property
    def _quantity(self) -> tuple[str, str]:
        is_robustness = self.measure == "robustness"
        return "robustness of magic" if is_robustness else f"stabilizer {self.measure}", ""

    def to_dict(self) -> dict[str, Any]:
        """Return a row for ``pandas.DataFrame``. Its value is NaN if the bounds have not met."""
        value = self.value if self.has_value else math.nan
        return {"value": value, "lower": self.lower, "upper": self.upper} | super().to_dict()

    def _table(self) -> list[tuple[str, str]]:
        return [
            (self.measure, self.summary),
            ("qubits", str(self.num_qubits)),
            ("with magic", str(self.core_qubits)),
        ]

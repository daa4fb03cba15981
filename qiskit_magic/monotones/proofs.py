"""A proof on the user's own qubits, in Qiskit's types."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product as combinations
from typing import Any

import numpy as np
from qiskit.quantum_info import Clifford, SparsePauliOp, StabilizerState

from qiskit_magic.circuits.stabilizers import stabilizer_gates
from qiskit_magic.circuits.steps import Placed
from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import require_memory
from qiskit_magic.monotones.brackets import EXTENT, ROBUSTNESS, Bracket, Monotone
from qiskit_magic.monotones.groups import bits_of, eigenbases, string_of, z_group
from qiskit_magic.monotones.reduction import Reduced
from qiskit_magic.monotones.sides import Primal
from qiskit_magic.paulis.normal_form import normal_form, turned_back
from qiskit_magic.paulis.strings import String, scatter
from qiskit_magic.paulis.tableau import generators
from qiskit_magic.simulators.amplitudes import PhasedState, gates_of

MAX_TERMS = 1 << 20
"""The most states in a decomposition, or strings in a witness, that are written out."""

_HALF = Primal.of(1.0, eigenbases(z_group(1)[None]), np.array([0.5, 0.5]))  # a mixed qubit
_ADVICE = "The bounds hold all the same. For a smaller proof, measure the unentangled parts apart."


class Proof:
    """Writes out the two sides of a bracket when they are first asked for.

    Args:
        monotone: The measure.
        reduced: The state.
        bracket: The bounds on its cores.
        anchor: A basis state and its amplitude, if the user gave the state with a global phase.
    """

    def __init__(
        self,
        monotone: Monotone,
        reduced: Reduced,
        bracket: Bracket,
        anchor: tuple[int, complex] | None,
    ) -> None:
        self._has_phases, self._anchor = monotone is EXTENT, anchor
        self._tableau, self._width = reduced.product.tableau, reduced.product.num_qubits
        halves = [([qubit], _HALF) for qubit in reduced.mixed if monotone is ROBUSTNESS]
        self._primal, self._dual = [*bracket.primal, *halves], bracket.dual

    @cached_property
    def states(self) -> tuple[StabilizerState, ...]:
        """One state for each choice of a term from every factor."""
        count = math.prod(len(coefficients) for _, _, coefficients in self._factors)
        require_memory(count * (4 * self._width**2 + 1000), f"A list of {count:,} states", _ADVICE)
        tables = [
            [self._table([scatter(s, qubits) for s in _images(group)]) for group in groups]
            for qubits, groups, _ in self._factors
        ]
        table, states = self._table(generators(self._width)), []
        rows = [qubit for qubits, _, _ in self._factors for qubit in qubits]
        for choice in combinations(*tables):
            if choice:
                table[:, rows] = np.concatenate(choice, axis=1)
            clifford = Clifford(table.reshape(2 * self._width, -1).copy(), validate=False)
            states.append(StabilizerState(clifford, validate=False))
        return tuple(states)

    @cached_property
    def coefficients(self) -> np.ndarray:
        """The products of the factors' coefficients, in the order of the states."""
        values = np.ones(1)
        for _, _, coefficients in self._factors:
            values = np.outer(values, coefficients).ravel()
        values = self._phased(values) if self._has_phases else values
        values.flags.writeable = False
        return values

    @cached_property
    def witness(self) -> SparsePauliOp:
        """The product of the factors' witnesses, with the identity on the other qubits."""
        _require_few("witness", "Pauli strings", 2 * sum(len(qubits) for qubits, _ in self._dual))
        x, z = np.zeros((2, 1, self._width), bool)
        values = np.ones(1)
        for qubits, side in self._dual:
            spectrum, positions = side.build(), np.arange(len(qubits))
            places = np.flatnonzero(spectrum)
            self._tableau.require_room(len(values) * len(places))
            x, z = (np.repeat(part, len(places), axis=0) for part in (x, z))
            for part, masks in zip((x, z), bits_of(2 * places, len(qubits)), strict=True):
                part[:, qubits] = np.tile(masks[:, None] >> positions & 1, (len(values), 1))
            values = np.outer(values, spectrum[places] / 2 ** len(qubits)).ravel()
        strings, is_negative = self._tableau.push(x, z)
        return SparsePauliOp(strings, np.where(is_negative, -values, values))

    @cached_property
    def _factors(self) -> list[tuple[Any, ...]]:
        """The qubits, the groups and the coefficients of each factor."""
        _require_few("decomposition", "states", sum(math.log2(s.size) for _, s in self._primal))
        return [(qubits, *side.build()) for qubits, side in self._primal]

    def _table(self, strings: list[String]) -> np.ndarray:
        """Return Qiskit's rows for the images of X_0, Z_0, X_1, …, as ``[X or Z, qubit, bit]``."""
        images = self._tableau.push_strings(strings[0::2] + strings[1::2])
        rows = np.column_stack([images.x, images.z, images.phase == 2])
        return rows.reshape(2, len(images) // 2, -1)

    def _phased(self, values: np.ndarray) -> np.ndarray:
        """Give each coefficient the phase that goes with the circuit of its state."""
        frame = list(gates_of(self._tableau.clifford(range(self._width)).to_circuit()))
        starts = [[[*_gates(g, qubits)] for g in groups] for qubits, groups, _ in self._factors]
        values, amplitude = values.astype(complex), 0j
        for k, choice in enumerate(combinations(*starts)):
            circuit = self.states[k].clifford.to_circuit()
            state = PhasedState(self._width).apply(gate for gates in choice for gate in gates)
            values[k] *= state.apply(frame).apply(gates_of(circuit.inverse())).amplitude(0)
            if self._anchor is not None:
                state = PhasedState(self._width).apply(gates_of(circuit))
                amplitude += values[k] * state.amplitude(self._anchor[0])
        if self._anchor is not None:
            values *= np.exp(1j * np.angle(self._anchor[1] / amplitude))
        return values


def _require_few(side: str, things: str, bits: float) -> None:
    if bits > math.log2(MAX_TERMS):
        raise MagicError(
            f"The {side} has about 2^{bits:.0f} {things}, and at most {MAX_TERMS:,} are written "
            f"out. {_ADVICE}"
        )


def _images(group: np.ndarray) -> list[String]:
    """Return the images of X_0, Z_0, X_1, … under a Clifford that prepares a group's state."""
    axes, _ = normal_form([], [string_of(label) for label in group.tolist()])
    return turned_back(generators(len(group)), axes)


def _gates(group: np.ndarray, qubits: Sequence[int]) -> Iterator[Placed]:
    return stabilizer_gates([scatter(string_of(label), qubits) for label in group.tolist()])

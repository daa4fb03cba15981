"""The derivatives of a function of a circuit's state, from one walk back through the circuit.

Let g be the function's gradient with respect to the state ψ. Take both back to just after a gate
exp(−iθG). The derivative with respect to θ is then Im⟨g|G|ψ⟩. The two vectors go back together, as
the halves of one state on one more qubit, and that number is the mean of Y ⊗ G there.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import groupby
from typing import Any

import numpy as np
from qiskit.circuit import Parameter, ParameterExpression, QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate

from qiskit_magic.circuits.evolution import pauli_sum
from qiskit_magic.circuits.flat import FlatCircuit, drop_idle_wires
from qiskit_magic.circuits.lowering import Lowerer
from qiskit_magic.circuits.parameters import BAD_VALUE, Turn, turns_of
from qiskit_magic.circuits.programs import read_program
from qiskit_magic.circuits.steps import Preparation, Step
from qiskit_magic.circuits.tree import GateTree
from qiskit_magic.exceptions import MagicError
from qiskit_magic.paulis.strings import from_bits, hermitian, rotate_state, scatter
from qiskit_magic.simulators.aer_vector import simulate
from qiskit_magic.simulators.frame_gates import string_of
from qiskit_magic.states.vector import Vector


class BoundCircuit:
    """A circuit at one set of values, which remembers where they went.

    Attributes:
        width: The number of qubits that its gates touch.

    Raises:
        MagicError: The circuit is dynamic or noisy, or has no derivative at these values.
    """

    def __init__(self, circuit: QuantumCircuit, values: np.ndarray) -> None:
        self._values = dict(zip(circuit.parameters, values.tolist(), strict=True))
        self._turns: dict[int, Turn] = {}  # by position in the bound circuit
        bound = circuit.copy_empty_like()
        bound.global_phase = 0
        for item in turns_of(circuit):
            if not isinstance(item, Turn):
                bound.append(item, copy=False)
                continue
            angle = _evaluate(item.angle, self._values)
            if isinstance(item.axis, str):
                self._turns[len(bound.data)] = item
                getattr(bound, f"r{item.axis.lower()}")(angle, *item.qubits)
                continue
            gate = PauliEvolutionGate(item.axis.operator, angle, synthesis=item.axis.synthesis)
            bound.append(gate, item.qubits, copy=False)
            self._turns[len(bound.data)] = item  # marks its qubits, which may have no step at t = 0
            bound.append(_marker(len(item.qubits)), item.qubits, copy=False)
        # No entropy depends on the order of the qubits, so a layout can stay as it is.
        program = read_program(bound, outputs=range(bound.num_qubits))
        if program.is_dynamic:
            raise MagicError(
                "The circuit has a mid-circuit measurement, a reset or classical control, and the "
                "gradient is for circuits of gates. Take differences of trajectory_magic."
            )
        self._steps, wires = drop_idle_wires(FlatCircuit.of(program, program.nodes).steps)
        self.width = len(wires)

    def state(self, threads: int | None) -> Vector:
        """Return the state of the qubits that the gates touch."""
        return Vector(simulate(self._steps, self.width, threads=threads))

    def derivatives(self, state: Vector, gradient: np.ndarray, threads: int | None) -> np.ndarray:
        """Return the derivative by each parameter, given the gradient at :meth:`state`."""
        slopes, top = dict.fromkeys(self._values, 0.0), 1 << self.width
        norm = float(np.linalg.norm(gradient))
        both = np.concatenate([gradient / norm if norm else state.amplitudes, state.amplitudes])
        both /= math.sqrt(2)
        waiting: list[Step] = []  # in reverse, and not yet undone
        for source, group in groupby(reversed(self._steps), lambda step: step.source):
            if (turn := self._turns.get(source)) is None:
                waiting += (step for step in group if not isinstance(step.operation, Preparation))
                continue
            if waiting:
                both = simulate(_undone(waiting), self.width + 1, initial=both, threads=threads)
                waiting = []
            steps, slope = list(group), 0.0
            wires = [qubit for step in reversed(steps) for qubit in step.qubits]
            for weight, string in _generator(turn):
                x, z, _ = axis = scatter(string, wires)
                slope += weight * Vector(both).expectation(x | top, z | top)
            if isinstance(turn.axis, str):
                rotate_state(both, axis, -steps[0].operation.params[0])
            for parameter in turn.angle.parameters:
                slopes[parameter] += slope * _evaluate(turn.angle, self._values, by=parameter)
        return norm * np.array(list(slopes.values()))


def _marker(width: int) -> Any:
    circuit = QuantumCircuit(width)
    circuit.rz(0, range(width))
    return circuit.to_gate()


def _generator(turn: Turn) -> list[tuple[float, Any]]:
    """Return G as weights and strings."""
    if isinstance(turn.axis, str):
        return [(0.5, string_of(turn.axis))]
    terms = pauli_sum(turn.axis)
    strings = map(hermitian, map(from_bits, terms.paulis.x), map(from_bits, terms.paulis.z))
    return list(zip(terms.coeffs.real.tolist(), strings, strict=True))


def _undone(backwards: list[Step]) -> list[Step]:
    tree = GateTree([step[:2] for step in reversed(backwards)])
    wires = tuple(range(max(max(step.qubits) for step in backwards) + 1))
    return [Step(*placed, 0) for placed in Lowerer().inverse(tree, wires).on(wires)]


def _evaluate(
    angle: ParameterExpression, values: Mapping[Parameter, float], by: Parameter | None = None
) -> float:
    """Return an angle, or its derivative by one parameter."""
    try:
        if isinstance(angle, Parameter):
            return values[angle] if by is None else 1.0
        number = angle if by is None else angle.gradient(by)
        if isinstance(number, ParameterExpression):
            number = number.bind({parameter: values[parameter] for parameter in number.parameters})
            number = number.numeric()
        if abs(number.imag) < 1e-14 and math.isfinite(number.real):
            return float(number.real)
    except (*BAD_VALUE, KeyError):
        pass
    what = "real value" if by is None else f"derivative by {by}"
    raise MagicError(f"The angle {angle} has no {what} at these values. Choose other values.")

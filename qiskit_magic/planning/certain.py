"""Turns a program into a flat circuit, if each of its measurements has a certain outcome."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit.circuit.library import HGate, SXGate, UnitaryGate

from qiskit_magic.circuits.flat import FlatCircuit, require_noiseless
from qiskit_magic.circuits.nodes import Mark, Measurement, Node
from qiskit_magic.circuits.programs import Program
from qiskit_magic.circuits.steps import Step
from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler
from qiskit_magic.planning.branching import attempts, first_that_holds
from qiskit_magic.simulators.live.protocol import LiveState
from qiskit_magic.simulators.walk import NEGLIGIBLE, Path, Walk


def only_branch(program: Program, scheduler: Scheduler) -> FlatCircuit:
    """Return the steps that a program is sure to run.

    Raises:
        MagicError: It is noisy, or has several branches.
    """
    if not program.is_dynamic:
        return FlatCircuit.of(program, program.nodes)
    require_noiseless(program.steps)
    _, nodes = first_that_holds(
        attempts(program, scheduler), lambda way: _CertainWalk(program).record(way.start())
    )
    return FlatCircuit.of(program, nodes)


class _Record:
    """Stands in for a state. It lists the steps, and runs them only if a measurement follows."""

    def __init__(self, state: LiveState) -> None:
        self.nodes: list[Node] = []
        self._state, self._done = state, 0

    def advance(self, steps: Any) -> None:
        self.nodes += steps

    def state(self) -> LiveState:
        self._state.advance([node for node in self.nodes[self._done :] if type(node) is Step])
        self._done = len(self.nodes)
        return self._state


class _CertainWalk(Walk):
    def record(self, state: LiveState) -> list[Node]:
        record: Any = _Record(state)
        self.run(record)
        return record.nodes

    def mark(self, paths: list[Path]) -> None:
        paths[0].state.nodes.append(Mark(0))

    def measure(self, path: Path, node: Measurement) -> list[Path]:
        """Pass over a certain outcome, and replace the reset of an unentangled qubit by a gate."""
        record, qubit = path.state, node.qubit
        zero, one = record.state().probabilities(qubit)
        if node.slot is None and one > NEGLIGIBLE:
            record.advance([_unprepare(record.state(), node, zero, one)])
            zero, one = record.state().probabilities(qubit)
        if min(zero, one) > NEGLIGIBLE or (node.slot is None and one > NEGLIGIBLE):
            cause = (
                f"a mid-circuit reset of qubit {qubit}, which is entangled"
                if node.slot is None
                else f"a mid-circuit measurement of qubit {qubit}, with two possible outcomes"
            )
            raise MagicError(
                f"Instruction {node.source} makes {cause}, so the circuit prepares no single "
                "state. trajectory_magic(circuit) averages the magic over its branches, and "
                "noisy_state(circuit) is their mixture."
            )
        if node.slot is not None:
            path.memory[node.slot] = int(one > zero)
        return [path]


def _unprepare(state: LiveState, reset: Measurement, zero: float, one: float) -> Step:
    """Return the gate that takes a qubit to |0⟩, if it is unentangled."""
    spin = []
    for gate in (HGate(), SXGate()):  # which turn X and Y into Z
        if zero > NEGLIGIBLE:
            (turned := state.copy()).advance([Step(gate, (reset.qubit,), reset.source)])
            spin.append(np.subtract(*turned.probabilities(reset.qubit)))
    phase = np.exp(1j * np.angle(complex(*spin)))
    a, b = (zero**0.5, phase * one**0.5) if spin else (0.0, 1.0)
    gate = UnitaryGate(np.array([[a, np.conj(b)], [-b, a]]), check_input=False)
    return Step(gate, (reset.qubit,), reset.source)

"""Finds the errors of an Aer ``NoiseModel`` that go with each instruction, by Aer's own rules."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qiskit.circuit import CircuitInstruction, Gate, QuantumCircuit

from qiskit_magic.circuits.lowering import Lowerer, channel
from qiskit_magic.circuits.steps import Channel
from qiskit_magic.internals import has_readout_error, noise_tables

_SHOWN = 4


class ModelNoise:
    """Gives the channels for each instruction, and remembers the gates that got none."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self._everywhere, self._local, self._passes = noise_tables(model)
        self._channels: dict[int, Channel] = {}  # by the id of the model's error
        self._delays: dict[Any, list[Channel]] = {}
        self._applied: set[str] = set()
        self._spared: dict[tuple[str, str, tuple[int, ...]], None] = {}  # name, label, qubits

    def __call__(self, instruction: CircuitInstruction, qubits: tuple[int, ...]) -> list[Channel]:
        """Return the channels that follow an instruction or, for a measurement, precede it."""
        operation = instruction.operation
        is_gate, name = isinstance(operation, Gate), operation.name
        label = (operation.label if is_gate else None) or name
        error = self._local.get(label, {}).get(qubits, self._everywhere.get(label))
        channels = []
        if error is not None and error.num_qubits == len(qubits):
            if id(error) not in self._channels:
                self._channels[id(error)] = channel(error)
            channels.append(self._channels[id(error)])
            self._applied.add(label)
        elif qubits and not instruction.is_directive() and (is_gate or operation.definition):
            self._spared[name, label, qubits] = None
        if name != "delay":
            return channels
        channels += self._relaxation(operation, qubits[0])
        return [Channel(part.superoperator, is_idling=True) for part in channels]

    def misreads(self, qubit: int) -> bool:
        """Say whether the model has a readout error on a qubit."""
        return has_readout_error(self._model, qubit)

    def omissions(self) -> str:
        """Return a warning if noise that the user most likely meant did not apply, or else ""."""
        sizes = {name: error.num_qubits for name, error in self._everywhere.items()}
        sizes |= {name: len(next(iter(errors))) for name, errors in self._local.items() if errors}
        gates = {name: size for name, size in sizes.items() if name not in ("measure", "reset")}
        if not self._applied.intersection(gates):
            missed = [*dict.fromkeys(_described(*spared) for spared in self._spared)]
            is_relaxed = any(self._delays.values())
            if not sizes or ((self._applied or is_relaxed) and not (gates and missed)):
                return ""
            start = "None of the noise model's errors on gates applies to this circuit"
        elif missed := [*dict.fromkeys(self._missed(gates))]:
            start = "The noise model leaves out some gates of this circuit"
        else:
            return ""
        listed = "; ".join(missed[:_SHOWN]) + "; …" * (len(missed) > _SHOWN)
        return (
            f"{start}{f', which ran without noise: {listed}' if missed else ''}. The model names "
            f"{', '.join(sorted(sizes))}. Transpile the circuit to its gates and qubits."
        )

    def _missed(self, gates: dict[str, int]) -> Iterator[str]:
        """Yield the noiseless gates that are unlikely to be so on purpose."""
        has_unused = any(size == 1 and name not in self._applied for name, size in gates.items())
        for name, label, qubits in self._spared:
            if name in gates and (label != name or name not in self._applied):
                is_missed = True
            elif len(qubits) > 1:
                is_missed = max(gates.values()) > 1 or name not in self._model.basis_gates
            else:
                is_missed = has_unused and name not in self._model.basis_gates
            if is_missed:
                yield _described(name, label, qubits)

    def _relaxation(self, delay: Any, qubit: int) -> list[Channel]:
        if (key := (qubit, delay.duration, delay.unit)) not in self._delays:
            circuit = QuantumCircuit(qubit + 1)
            circuit.append(delay, [qubit])
            for noise_pass in self._passes:
                circuit = noise_pass(circuit)
            self._delays[key] = [
                part for part, _ in Lowerer().circuit(circuit).on(range(qubit + 1))
            ]
        return self._delays[key]


def _described(name: str, label: str, qubits: tuple[int, ...]) -> str:
    return f"{name}{f' labelled {label!r}' * (label != name)} on {', '.join(map(str, qubits))}"

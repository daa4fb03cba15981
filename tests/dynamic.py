"""Random dynamic circuits, and a dense walk over all of their branches."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CASE_DEFAULT
from qiskit.circuit.library import XGate
from qiskit.quantum_info import Operator, Statevector

from tests import twins
from tests.support import CLIFFORDS, random_circuit


def dense_branches(circuit):
    """Return (bits, probability, state) for every trajectory. No measurement is dropped."""
    start = ({}, 1.0, Statevector.from_int(0, 2**circuit.num_qubits), None)
    ends = _run(circuit, range(circuit.num_qubits), circuit.clbits, [start])
    return [([bits.get(bit, 0) for bit in circuit.clbits], p, s.data) for bits, p, s, _ in ends]


def dense_mean(circuit, postselect=None, alpha=2):
    """Return the mean entropy, the mean nullity and the probability of the postselection."""
    kept = [
        (p, twins.entropy(state, alpha), twins.nullity(state))
        for bits, p, state in dense_branches(circuit)
        if all(bits[k] == value for k, value in (postselect or {}).items())
    ]
    p, entropies, nullities = np.reshape(kept, (-1, 3)).T
    return (p @ entropies / p.sum(), p @ nullities / p.sum(), p.sum()) if kept else None


def _run(circuit, wires, bits, paths):
    outer = dict(zip(circuit.clbits, bits, strict=True))
    for instruction in circuit.data:
        qubits = [wires[circuit.find_bit(q).index] for q in instruction.qubits]
        paths = [
            after
            for path in paths
            for after in ([path] if path[3] else _step(instruction, qubits, outer, path))
        ]
    return paths


def _step(instruction, qubits, outer, path):
    operation, name, (bits, p, state, _) = instruction.operation, instruction.name, path
    inner = [outer[bit] for bit in instruction.clbits]

    def value(target):
        register = target if hasattr(target, "size") else [target]
        return sum(bits.get(outer[bit], 0) << k for k, bit in enumerate(register))

    if name in ("measure", "reset"):
        for outcome in (0, 1):
            kept = state.evolve(Operator(np.diag([1 - outcome, outcome])), qubits)
            if (chance := np.linalg.norm(kept.data) ** 2) > 1e-20:
                kept = kept / chance**0.5
                kept = kept.evolve(XGate(), qubits) if name == "reset" and outcome else kept
                yield bits | dict.fromkeys(inner, outcome), p * chance, kept, None
    elif name == "if_else":
        blocks = operation.blocks[value(operation.condition[0]) != operation.condition[1] :]
        yield from _run(blocks[0], qubits, inner, [path]) if blocks else [path]
    elif name == "switch_case":
        cases = operation.cases_specifier()
        blocks = [b for v, b in cases if CASE_DEFAULT in v or value(operation.target) in v]
        yield from _run(blocks[0], qubits, inner, [path]) if blocks else [path]
    elif name == "for_loop":
        paths = [path]
        for _ in operation.params[0]:
            paths = _run(operation.blocks[0], qubits, inner, paths)
            paths = [(*end[:3], end[3] == "break_loop") for end in paths]
            paths = [(*end[:3], "break_loop" if end[3] else None) for end in paths]
        yield from ((*end[:3], None) for end in paths)
    elif name in ("break_loop", "continue_loop"):
        yield bits, p, state, name
    else:
        yield bits, p, state.evolve(operation, qubits), None


def random_dynamic(seed, num_qubits=4, rounds=5):
    """Return a circuit with every kind of control. It ends with gates, so nothing is final."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(num_qubits, 3)

    def gates(size):
        names = [*CLIFFORDS, "t", "t", "tdg", "ry", "ccx"]
        for part in random_circuit(num_qubits, names, size, rng.integers(1 << 30)):
            circuit.append(part.operation, part.qubits)

    def measure():
        circuit.measure(int(rng.integers(num_qubits)), bit := int(rng.integers(3)))
        return circuit.clbits[bit]

    circuit.h(range(num_qubits))
    for kind in rng.integers(6, size=rounds):
        gates(7)
        if kind == 0:
            circuit.reset(int(rng.integers(num_qubits)))
        elif kind == 1:
            with circuit.if_test((measure(), 1)) as otherwise:
                gates(3)
            with otherwise:
                measure()
        elif kind == 2:
            measure()
            with circuit.switch(circuit.cregs[0]) as case:
                for values in ((0, 5), (1,), (CASE_DEFAULT,)):
                    with case(*values):
                        gates(2)
        elif kind == 3:
            with circuit.for_loop(range(2)):
                gates(3)
                with circuit.if_test((measure(), 1)):
                    circuit.break_loop() if rng.integers(2) else circuit.continue_loop()
                gates(2)
        else:
            measure()
    circuit.h(range(num_qubits))
    return circuit


def injection(circuit, data, ancilla, bit):
    """Apply T by consuming a T state, and return the ancilla to |0⟩."""
    circuit.h(ancilla)
    circuit.t(ancilla)
    circuit.cx(data, ancilla)
    circuit.measure(ancilla, bit)
    with circuit.if_test((circuit.clbits[bit], 1)):
        circuit.s(data)
    circuit.reset(ancilla)

"""Writes exports.json: seeded circuits as other toolkits export them, and their states there.

    pip install amazon-braket-sdk cirq-core pennylane pytket stim
    python tests/files/export.py

Each state is a vector or a density matrix in which qubit 0 is the highest bit.
"""

import json
from importlib.metadata import version
from pathlib import Path

import numpy as np

WIDTH = 3


def shuffled(rng, gates):
    """Yield each of (name, parameters, qubits) once, with random angles and qubits."""
    for k in rng.permutation(len(gates)):
        name, parameters, qubits = gates[k]
        yield name, rng.uniform(-3, 3, parameters).round(3).tolist(), pick(rng, qubits)


def pick(rng, count):
    return rng.permutation(WIDTH)[:count].tolist()


def signatures(text):
    return [(word[:-2], int(word[-2]), int(word[-1])) for word in text.split()]


def braket(rng, seed):
    from braket.circuits import Circuit
    from braket.devices import LocalSimulator
    from scipy.stats import unitary_group

    gates = "i01 h01 x01 y01 z01 s01 si01 t01 ti01 v01 vi01 rx11 ry11 rz11 phaseshift11 u31 prx21 "
    gates += "gpi11 gpi211 cnot02 cy02 cz02 cv02 swap02 iswap02 ecr02 pswap12 xy12 xx12 yy12 zz12 "
    gates += "cphaseshift12 cphaseshift0012 cphaseshift0112 cphaseshift1012 ms32 ccnot03 cswap03"
    circuit = Circuit().h(range(WIDTH))
    for name, angles, qubits in shuffled(rng, signatures(gates)):
        options = {}
        if seed % 2 and len(qubits) < WIDTH and name != "i" and name[0] != "c":
            spare = min(set(range(WIDTH)) - set(qubits))
            options = {"control": spare, "control_state": int(rng.integers(2))}
            options["power"] = int(rng.choice([1, -1, 2]))
        getattr(circuit, name)(*qubits, *angles, **options)
    if seed == 2:
        circuit = Circuit().add_verbatim_box(circuit)
    else:
        circuit.unitary(pick(rng, 2), unitary_group.rvs(4, random_state=rng))
        circuit.gphase(0.4, control=1)
    if seed < 4:
        return circuit.to_ir("OPENQASM").source, circuit.to_unitary()[:, 0]
    circuit.bit_flip(0, 0.1).phase_flip(1, 0.05).depolarizing(2, 0.1).pauli_channel(
        0, 0.1, 0.02, 0.0
    )
    circuit.two_qubit_depolarizing(0, 1, 0.1).two_qubit_dephasing(2, 1, 0.1).phase_damping(2, 0.2)
    circuit.amplitude_damping(1, 0.2).generalized_amplitude_damping(0, 0.2, 0.3)
    circuit.kraus([2, 0], [0.5**0.5 * unitary_group.rvs(4, random_state=rng) for _ in range(2)])
    state = LocalSimulator("braket_dm").run(circuit.density_matrix(), shots=0).result().values[0]
    return circuit.to_ir("OPENQASM").source, state


def cirq(rng, seed):
    import cirq

    qubits = cirq.LineQubit.range(WIDTH)
    gates = [cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CZ, cirq.CX, cirq.SWAP, cirq.ISWAP, cirq.XX]
    gates += [cirq.YY, cirq.ZZ, cirq.CCX, cirq.CCZ]
    gates = [
        gate ** rng.choice([1, 0.5, -0.5, 0.25, round(rng.uniform(0, 3), 3)]) for gate in gates
    ]
    gates += [cirq.X**-0.5, cirq.CSWAP, cirq.I, cirq.rx(0.3), cirq.FSimGate(0.4, 1.1)]
    gates += [cirq.PhasedXZGate(x_exponent=0.3, z_exponent=0.2, axis_phase_exponent=0.1)]
    circuit = cirq.Circuit(cirq.H.on_each(qubits))
    for k in rng.permutation(len(gates)):
        circuit.append(gates[k](*(qubits[q] for q in pick(rng, gates[k].num_qubits()))))
    state = circuit.final_state_vector(dtype=complex)
    circuit.append(cirq.measure(*qubits, key="result"))
    return circuit.to_qasm(version=f"{2 + seed % 2}.0"), state


def pennylane(rng, seed):
    import pennylane as qml

    gates = "Hadamard01 S01 T01 SX01 RX11 RY11 RZ11 PhaseShift11 Rot31 U331 GlobalPhase11 CNOT02 "
    gates += "CY02 CH02 ISWAP02 CRX12 CRot32 IsingXX12 IsingXY12 SingleExcitation12 Toffoli03 "
    gates += "CSWAP03 MultiRZ13 ControlledPhaseShift12 GlobalPhase10"
    operations = [qml.RY(1.0, wire) for wire in range(WIDTH)]
    for name, angles, wires in shuffled(rng, signatures(gates)):
        operations.append(getattr(qml, name)(*angles, wires=wires))
    tape = qml.tape.QuantumScript(operations, [qml.state()])
    [state] = qml.execute([tape], qml.device("default.qubit", wires=WIDTH))
    return qml.to_openqasm(qml.tape.QuantumScript(operations), measure_all=seed % 2), state


def pytket(rng, seed):
    from pytket import Circuit, OpType
    from pytket.qasm import circuit_to_qasm_str

    gates = "H01 S01 Sdg01 T01 X01 Rx11 Ry11 Rz11 PhasedX21 CX02 CY02 CZ02 ZZMax02 ZZPhase12 CCX03 "
    gates += "TK232 SX01 SXdg01 CRz12 CU112 ISWAP12 XXPhase12 YYPhase12 V01 CH02 SWAP02"
    circuit = Circuit(WIDTH).H(0).H(1).H(2)
    header = ("hqslib1", "qelib1", "hqslib1")[seed % 3]
    for name, angles, qubits in shuffled(rng, signatures(gates)):
        gate = getattr(OpType, name), angles, qubits
        try:
            circuit_to_qasm_str(Circuit(WIDTH).add_gate(*gate), header=header)
        except Exception:  # not every gate can be written under every header
            continue
        circuit.add_gate(*gate)
    state = circuit.get_statevector()
    return circuit_to_qasm_str(circuit.measure_all(), header=header), state


def stim(rng, seed):
    import stim

    gates = [(n, 0, 1 + g.is_two_qubit_gate) for n, g in stim.gate_data().items() if g.is_unitary]
    # Stim writes definitions for these that are not their matrices.
    wrong = {"C_NXYZ", "C_XYNZ", "C_ZNYX", "C_ZYX", "H_NXY", "H_NXZ", "H_XY", "SQRT_Y_DAG"}
    gates = [gate for gate in gates if gate[0] not in {*wrong, "SPP", "SPP_DAG"}]
    circuit = stim.Circuit("H 0 1 2")
    for name, _, qubits in shuffled(rng, gates):
        circuit.append(name, qubits)
    state = circuit.to_tableau().to_state_vector(endian="big")
    circuit += stim.Circuit("M 0 1\nDETECTOR rec[-1] rec[-2]" * (seed > 1))
    return circuit.to_qasm(open_qasm_version=3 - (seed == 0)), state


if __name__ == "__main__":
    packages = {braket: "amazon-braket-sdk", cirq: "cirq-core"}
    cases = {}
    for toolkit, count in ((braket, 5), (cirq, 4), (pennylane, 2), (pytket, 3), (stim, 3)):
        package = packages.get(toolkit, toolkit.__name__)
        for seed in range(count):
            text, state = toolkit(np.random.default_rng(seed), seed)
            pairs = np.stack([np.real(state), np.imag(state)], axis=-1).astype(float).round(12)
            cases[f"{package} {version(package)}, seed {seed}"] = [text, pairs.tolist()]
    lines = (f"{json.dumps(name)}: {json.dumps(case)}" for name, case in cases.items())
    Path(__file__).with_name("exports.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")

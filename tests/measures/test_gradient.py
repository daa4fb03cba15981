import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter, ParameterVector
from qiskit.circuit.library import (
    MCPhaseGate,
    PauliEvolutionGate,
    RYGate,
    RZXGate,
    UGate,
    efficient_su2,
    qaoa_ansatz,
)
from qiskit.quantum_info import SparsePauliOp, Statevector, random_unitary
from scipy.optimize import minimize

from qiskit_magic import MagicError, entropy_gradient, stabilizer_renyi_entropy
from qiskit_magic.spectrum import gradient as sweeps
from tests import twins
from tests.support import STANDARD

A, B, C = ParameterVector("θ", 3)
VALUES = np.array([0.4, 1.3, -0.8])


def check(circuit, values=VALUES, alpha=2):
    values = np.array(values[: circuit.num_parameters])
    value, gradient = entropy_gradient(circuit, values, alpha=alpha)

    def entropy(row):
        return stabilizer_renyi_entropy(circuit.assign_parameters(row), alpha=alpha)

    steps = 1e-5 * np.eye(len(values))
    expected = [(entropy(values + step) - entropy(values - step)) / 2e-5 for step in steps]
    assert value == pytest.approx(entropy(values), abs=1e-11)
    assert gradient == pytest.approx(expected, abs=1e-7)
    return gradient


def around(operation, qubits=None):
    """Return a circuit in which an operation acts between two generic ones."""
    circuit = QuantumCircuit(max(operation.num_qubits, 3))
    circuit.prepare_state(twins.haar(circuit.num_qubits))
    circuit.append(operation, qubits or range(operation.num_qubits)[::-1])
    circuit.unitary(random_unitary(4, seed=1), [0, 2])
    circuit.iswap(1, 2)
    return circuit


@pytest.mark.parametrize("name", [name for name, gate in STANDARD.items() if gate.params])
def test_every_standard_gate(name):
    gate = STANDARD[name]
    assert check(around(gate.base_class(*[A, B, C, A - B][: len(gate.params)]))).all()


@pytest.mark.parametrize(
    "angle", [A * B - C / 3, (A * A).sin() + B.exp(), B.log() / A, B**2 * A.arctan(), abs(C).cos()]
)
def test_expressions_and_shared_parameters(angle):
    circuit = around(RYGate(angle))
    circuit.rxx(A, 0, 1)
    circuit.crz(B + C, 2, 0)
    check(circuit)


def composite():
    inner = QuantumCircuit(2, global_phase=B)
    inner.u(A, 0.3, B, 0)
    inner.cx(0, 1)
    inner.p(2 * A, 1)
    return inner.to_gate()


@pytest.mark.parametrize(
    "make",
    [
        composite,
        lambda: composite().inverse(),
        lambda: composite().control(1, annotated=False),
        lambda: composite().control(1, ctrl_state=0, annotated=True),
        lambda: RZXGate(A).power(-2, annotated=True),
        lambda: UGate(A, B, C).inverse(annotated=True),
        lambda: MCPhaseGate(A, 3),
        lambda: PauliEvolutionGate(
            SparsePauliOp(["XYI", "ZIZ", "IIX", "III"], [1, 2, -1, 3]), A * B
        ),
        lambda: PauliEvolutionGate(SparsePauliOp(["IZZ", "IXX"], [1, 0.3]), A - 0.4),
    ],
)
def test_composite_gates(make):
    assert check(around(make()))[0] != 0


def test_loops_and_final_measurements():
    circuit = around(RYGate(A))
    with circuit.for_loop(range(1, 3)) as k:
        circuit.ryy(k * B, 0, 1)
    with circuit.for_loop(range(2)):
        circuit.rx(C, 2)
    circuit.measure_all()
    if circuit.num_parameters > 3:
        pytest.skip("This Qiskit counts a loop's variable among the circuit's parameters.")
    check(circuit)


def test_library_circuits_and_a_layout():
    cost = SparsePauliOp(["ZZI", "IZZ", "ZIZ"], [1, 0.5, 2])
    check(qaoa_ansatz(cost, reps=1, flatten=False))
    ansatz, values = efficient_su2(3, reps=1, entanglement="full"), np.linspace(0.1, 2, 12)
    line = [[k, k + 1] for k in range(39)]
    routed = transpile(ansatz, basis_gates=["rz", "sx", "cz"], coupling_map=line, seed_transpiler=1)
    assert entropy_gradient(routed, values)[1] == pytest.approx(check(ansatz, values))
    mapping = dict(zip(ansatz.parameters[::-1], values[::-1], strict=True))
    assert entropy_gradient(ansatz, mapping)[1] == pytest.approx(check(ansatz, values))


@pytest.mark.parametrize("alpha", [0, 0.3, 0.75, 1, 1 + 1e-9, 1.02, 2, 3, 7.5, 400])
@pytest.mark.parametrize("width", [1, 3, 7])
def test_the_gradient_by_the_amplitudes(alpha, width):
    state, direction = twins.haar(width), twins.haar(width, seed=1)
    value, gradient = entropy_gradient(Statevector(state), alpha=alpha)
    ends = [state + step * direction for step in (1e-7, -1e-7)]
    up, down = (stabilizer_renyi_entropy(v / np.linalg.norm(v), alpha=alpha) for v in ends)
    assert value == pytest.approx(stabilizer_renyi_entropy(state, alpha=alpha), abs=1e-12)
    tolerance = 1e-3 if alpha == 0.3 else 1e-7  # a small order is sharp near its cusps
    assert np.vdot(gradient, direction).real == pytest.approx((up - down) / 2e-7, abs=tolerance)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("width", [9, 10])
def test_the_quartic_kernel_against_the_plain_one(real, width, monkeypatch):
    state = np.exp(0.3j) * twins.haar(width, real=real)
    monkeypatch.setattr(sweeps, "_TASK_SIZE", 1)
    value, gradient = entropy_gradient(state, threads=3)
    assert np.array_equal(entropy_gradient(state, threads=1)[1], gradient)
    monkeypatch.setattr(sweeps, "_QUARTIC_QUBITS", 99)
    expected = entropy_gradient(state)
    assert value == pytest.approx(expected[0], abs=1e-11)
    np.testing.assert_allclose(gradient, expected[1], atol=1e-11)


def test_optimising_finds_the_two_qubit_maximum():
    ansatz = efficient_su2(2, reps=2)

    def loss(values):
        value, gradient = entropy_gradient(ansatz, values)
        return -value, -gradient

    start = np.random.default_rng(0).uniform(0, 6, ansatz.num_parameters)
    assert -minimize(loss, start, jac=True).fun == pytest.approx(np.log2(16 / 7), abs=1e-8)


def test_zeros_of_the_spectrum():
    circuit = QuantumCircuit(2)
    circuit.ry(A, 0)
    circuit.cx(0, 1)
    check(circuit, alpha=0.8)
    value, gradient = entropy_gradient(circuit, [0.0])
    assert (value, gradient.tolist()) == (0, [0])
    with pytest.raises(MagicError, match=r"M_0\.5 has no gradient here.* 10 do"):
        entropy_gradient(circuit, [0.3], alpha=0.5)


def dynamic():
    circuit = around(RYGate(A))
    circuit.reset(0)
    return circuit


@pytest.mark.parametrize(
    ("subject", "values", "options", "message"),
    [
        (around(RYGate(A)), [1, 2], {}, "do not fit the circuit's 1 parameters"),
        (around(RYGate(A)), None, {}, "do not fit"),
        (around(RYGate(A)), [[1], [2]], {}, "one set of values"),
        (around(RYGate(A)), [np.nan], {}, "NaN"),
        (around(RYGate(A)), [1], {"alpha": [1, 2]}, "one number"),
        (around(RYGate(A)), [1], {"max_exact_qubits": 2}, "raise max_exact_qubits to 3"),
        (around(RYGate(A.log())), [-1], {}, "no real value"),
        (around(RYGate(A**0.5)), [0], {}, "no derivative by"),
        (around(Gate("opaque", 1, [A])), [1], {}, r"Instruction 1 \(opaque\).* no definition"),
        (around(RYGate(0.1)), None, {}, r"pass Statevector\(circuit\)"),
        (dynamic(), [1], {}, "a reset"),
        (efficient_su2(100, reps=0), [0.1] * 200, {}, "100 qubits are too many"),
        (twins.T_STATE, [1], {}, "no parameters"),
        (np.eye(2) / 2, None, {}, "pure states only"),
    ],
)
def test_bad_input(subject, values, options, message):
    with pytest.raises(MagicError, match=message):
        entropy_gradient(subject, values, **options)


def test_the_circuit_is_left_as_it_was():
    circuit = around(composite())
    circuit.global_phase = Parameter("unused")
    before = circuit.copy()
    assert entropy_gradient(circuit, VALUES)[1][0] == 0
    assert circuit == before

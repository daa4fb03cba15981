"""Single precision."""

import numpy as np
import pytest
from qiskit.circuit.library import DiagonalGate
from qiskit.quantum_info import Statevector

from qiskit_magic import MagicError, StabilizerRenyiEntropy, stabilizer_renyi_entropy
from qiskit_magic.circuits.flat import read_circuit
from qiskit_magic.ensembles import haar_brick_wall, ising_ground_state
from qiskit_magic.planning import costs
from qiskit_magic.planning.routes import route
from qiskit_magic.simulators.aer_single import simulate_single
from tests import twins
from tests.support import SCHEDULER, STANDARD, distance, random_circuit

STATES = {
    "complex": lambda: twins.haar(13),
    "real": lambda: ising_ground_state(13),
    "shallow": lambda: Statevector(haar_brick_wall(13, layers=2, seed=1)),
}


@pytest.fixture
def little_memory(monkeypatch):
    """Let only 14 qubits fit in double precision."""
    monkeypatch.setattr(costs, "UNCHECKED_QUBITS", 14)
    monkeypatch.setattr(route, "available_memory", lambda: 0)


@pytest.mark.parametrize("alpha", [2, [1, 1.01, 1.7, 3]], ids=str)
@pytest.mark.parametrize("name", STATES)
def test_a_sweep_moves_by_under_a_millionth(name, alpha):
    state = STATES[name]()
    single = StabilizerRenyiEntropy(alpha=alpha, dtype="float32", reduce=False).estimate(state)
    assert 1e-13 < np.abs(single.value - stabilizer_renyi_entropy(state, alpha=alpha)).max() < 1e-6


@pytest.mark.parametrize("name", STATES)
def test_sampling(name):
    state = STATES[name]()
    result = StabilizerRenyiEntropy(method="guided", dtype=np.float32, seed=1).estimate(state)
    assert abs(result.value - stabilizer_renyi_entropy(state)) < 3 * result.std_error < 0.03


@pytest.mark.parametrize(
    "options", [{"alpha": 0.5}, {"alpha": [2, 0.99]}, {"precision": 1e-6}, {"dtype": "float16"}]
)
def test_it_is_refused_where_it_would_show(options):
    with pytest.raises(MagicError, match=r"double precision|float64"):
        StabilizerRenyiEntropy(**{"dtype": "float32"} | options)


@pytest.mark.usefixtures("little_memory", "no_mps_route")
def test_a_circuit_that_fits_only_in_single_precision():
    circuit = haar_brick_wall(15, layers=5, seed=1)
    with pytest.raises(MagicError, match="dtype='float32'"):
        StabilizerRenyiEntropy().estimate(circuit)
    result = StabilizerRenyiEntropy(dtype="float32", seed=1).estimate(circuit)
    assert (result.plan.route, result.method) == ("single precision", "guided")
    truth = stabilizer_renyi_entropy(Statevector(circuit))
    assert abs(result.value - truth) < 3 * result.std_error < 0.03


def test_aer_runs_every_kind_of_gate_in_single_precision():
    circuit = random_circuit(5, STANDARD, 80, seed=1)
    circuit.mcx([0, 1, 2], 3)
    circuit.mcp(0.4, [4, 1], 2)
    circuit.append(DiagonalGate([1j, 1]), [0])
    circuit.append(DiagonalGate(np.exp(1j * np.arange(8) ** 2)), [3, 0, 1])
    amplitudes = simulate_single(read_circuit(circuit).steps, 5, SCHEDULER)
    assert amplitudes.dtype == np.complex64
    assert distance(amplitudes, Statevector(circuit).data) < 1e-5

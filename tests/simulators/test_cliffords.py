import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from qiskit_magic.circuits.flat import read_circuit
from qiskit_magic.ensembles import clifford_brick_wall
from qiskit_magic.simulators import aer_vector
from qiskit_magic.simulators.cliffords import apply_clifford
from qiskit_magic.simulators.frame_gates import tableau_of
from tests import twins


@pytest.mark.parametrize("layers", [0, 1, 3, 12])
@pytest.mark.parametrize("width", [1, 2, 3, 6, 13])
def test_a_clifford_in_three_passes_matches_its_gates(width, layers):
    for seed in range(4):
        cliffords = "global" if layers == 3 and width < 13 else "enumerated"
        wall = clifford_brick_wall(width, layers=layers, cliffords=cliffords, seed=seed)
        state = twins.haar(width, seed)
        moved = apply_clifford(state, tableau_of(read_circuit(wall).steps, width))
        expected = Statevector(state).evolve(wall).data
        np.testing.assert_allclose(moved * np.vdot(moved, expected), expected, atol=1e-13)


def test_a_simulation_takes_its_leading_cliffords_in_one_go(monkeypatch):
    calls = []
    monkeypatch.setattr(
        aer_vector, "apply_clifford", lambda *given: calls.append(1) or apply_clifford(*given)
    )
    circuit, state = clifford_brick_wall(12, layers=6, seed=0), twins.haar(12)
    circuit.t(3)
    circuit.cx(3, 4)
    kept = state.copy()
    final = aer_vector.simulate(read_circuit(circuit).steps, 12, initial=state)
    assert Statevector(state).evolve(circuit).equiv(final)
    assert calls == [1]
    np.testing.assert_array_equal(state, kept)

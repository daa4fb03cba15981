import numpy as np
import pytest
from qiskit.quantum_info import Statevector, random_clifford

from qiskit_magic.simulators.amplitudes import PhasedState, gates_of
from tests.support import random_circuit

GATES = ["h", "h", "h", "s", "sdg", "x", "y", "z", "cx", "cx", "cz", "swap"]


@pytest.mark.parametrize("width", range(1, 6))
def test_every_amplitude_has_its_phase(width):
    circuits = [random_circuit(width, GATES, 4 * seed, seed) for seed in range(20)]
    for circuit in [*circuits, random_clifford(width, seed=1).to_circuit()]:
        state = PhasedState(width).apply(gates_of(circuit))
        amplitudes = [state.amplitude(index) for index in range(2**width)]
        np.testing.assert_allclose(amplitudes, Statevector(circuit).data, atol=1e-13)

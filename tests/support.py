"""Circuits, and checks against Qiskit, that the tests of the routes share."""

import warnings

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Statevector

from qiskit_magic import StabilizerNullity, compress
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.nullity import request_search
from qiskit_magic.planning.evolution import states_along
from qiskit_magic.planning.offers import Form, Request, Work
from qiskit_magic.planning.planner import Planner
from qiskit_magic.spectrum.search import find_stabilizers
from qiskit_magic.states.matrix import Matrix
from tests import twins

SCHEDULER = Scheduler(threads=1, progress=False)
STANDARD = {
    name: gate
    for name, gate in get_standard_gate_name_mapping().items()
    if name not in ("measure", "reset", "delay", "global_phase")
}
CLIFFORDS = ["h", "h", "s", "sdg", "sx", "x", "y", "cx", "cx", "cx", "cz", "swap", "ecr"]


ANY_CORES = Request(lambda _: Work("Nothing"))


class Asked(Planner):
    """A planner with a short way to ask for each form of the state."""

    def product(self, qargs=None, form=Form.CORES):
        return self.prepare(ANY_CORES._replace(form=form, qubits=self.read_qargs(qargs))).product

    def dense(self, qargs=None):
        return self.product(qargs, Form.OWN_BASIS).states[0]

    def nullity(self, tolerance):
        product = self.prepare(request_search(tolerance)).product
        found = (find_stabilizers(core, tolerance, SCHEDULER) for core in product.states)
        return product.active.bit_count() - sum(map(len, found))

    def stabilizers(self, tolerance):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The nullity is sensitive")
            return StabilizerNullity(tolerance=tolerance).estimate(self).generators

    def compress(self):
        return compress(self, max_error=self.round_off)


def prepared(state):
    return Asked(state, SCHEDULER)


def evolve(circuit, groups):
    return states_along(circuit, groups, ANY_CORES, SCHEDULER)


def random_circuit(num_qubits, names, size, seed, angles=None):
    rng = np.random.default_rng(seed)
    names = [name for name in names if STANDARD[name].num_qubits <= num_qubits]
    circuit = QuantumCircuit(num_qubits)
    for name in rng.choice(names, size):
        gate, count = STANDARD[name], len(STANDARD[name].params)
        params = rng.uniform(-7, 7, count) if angles is None else rng.choice(angles, count)
        qubits = rng.permutation(num_qubits)[: gate.num_qubits].tolist()
        circuit.append(gate.base_class(*params), qubits)
    return circuit


def product(*states):
    """Return the product of some states, the first on the low qubits."""
    result = np.ones(1, complex)
    for state in states:
        result = np.kron(state, result)
    return result


def tilted(angle):
    return np.array([np.cos(angle / 2), np.sin(angle / 2)])


def matrix_of(part):
    if isinstance(part, Matrix):
        return part.matrix
    rows = part.amplitudes.reshape(-1, 2**part.num_qubits)
    return rows.T @ rows.conj()


def entropy_of(factors, alpha=2):
    return sum(twins.entropy(matrix_of(part), alpha) for part in factors.states)


def rebuild(compression):
    state = np.zeros(2**compression.num_qubits, complex)
    state[: compression.core.dim] = compression.core.data
    return Statevector(state).evolve(compression.clifford.to_circuit()).data


def distance(first, second):
    """Return the distance between two state vectors, up to a global phase."""
    return np.linalg.norm(first * np.exp(1j * np.angle(np.vdot(first, second))) - second)


def check_generators(state, generators, tolerance):
    """Check that strings are signed stabilizers, and independent."""
    vector = Statevector(np.asarray(state, complex) / np.linalg.norm(np.asarray(state, complex)))
    assert generators.num_qubits == vector.num_qubits
    group = {0}
    for pauli in generators:
        assert vector.expectation_value(pauli).real > 1 - tolerance - 1e-14
        code = sum(int(bit) << k for k, bit in enumerate([*pauli.x, *pauli.z]))
        assert code not in group
        group |= {member ^ code for member in group}

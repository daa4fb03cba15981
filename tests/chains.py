"""Wide circuits and matrix product states with known values, for the tests and the benchmarks."""

import math
import warnings

import numpy as np
from qiskit import QuantumCircuit

from qiskit_magic import MatrixProductState


def kicked(width, steps):
    circuit = QuantumCircuit(width)
    for _ in range(steps):
        circuit.rx(0.7, range(width))
        for first in (0, 1):
            circuit.rzz(0.9, range(first, width - 1, 2), range(first + 1, width, 2))
    return circuit


def w_circuit(width):
    circuit = QuantumCircuit(width)
    circuit.x(0)
    for k in range(1, width):
        angle = np.arccos((width - k + 1) ** -0.5)
        circuit.ry(-angle, k)
        circuit.cz(k - 1, k)
        circuit.ry(angle, k)
    circuit.cx(range(1, width), range(width - 1))
    return circuit


def w_entropy(width):
    return math.log2(width**3 / (7 * width - 6))


def ising_entropy(width):
    return math.log2((2 * width) ** width * math.factorial(width) / math.factorial(2 * width))


def critical_ising_ring(width, bond):
    """Return TeNPy's DMRG ground state of a ring, held as an open chain."""
    from tenpy.algorithms import dmrg
    from tenpy.models.tf_ising import TFIModel
    from tenpy.networks.mps import MPS

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = TFIModel({"L": width, "bc_x": "periodic", "conserve": "parity", "lattice": "Chain"})
        sites = model.lat.mps_sites()
        psi = MPS.from_product_state(sites, ["up"] * width, unit_cell_width=width)
        dmrg.run(psi, model, {"trunc_params": {"chi_max": bond, "svd_min": 1e-10}, "mixer": True})
    return psi


def dicke(width, ones):
    site = np.stack([np.eye(ones + 1), np.eye(ones + 1, k=1)], axis=1)
    return [site[:1], *[site] * (width - 2), site[:, :, -1:]]


def random_tensors(width, bond, seed=0, real=False):
    rng, bonds = np.random.default_rng(seed), [1, *[bond] * (width - 1), 1]
    shapes = [(bonds[k], 2, bonds[k + 1]) for k in range(width)]
    return [rng.normal(size=s) + (0 if real else 1j) * rng.normal(size=s) for s in shapes]


def dense(tensors):
    vector = np.ones((1, 1))
    for tensor in tensors:
        vector = np.einsum("il,lpr->pir", vector, tensor).reshape(-1, tensor.shape[2])
    return vector.ravel() / np.linalg.norm(vector)


def branch(is_magic, seed, coupling=0.0):
    """Return qubits near |0⟩ or near the most magic state, with an XX rotation on each pair."""
    rng, tensors = np.random.default_rng(seed), []
    for magic in is_magic:
        theta, phi = rng.normal(0.96 * magic, 0.1), rng.normal(np.pi / 4, 0.1)
        qubit = np.array([np.cos(theta / 2), np.exp(1j * phi) * np.sin(theta / 2)])
        weights = [np.cos(coupling), -1j * np.sin(coupling)][: 1 + bool(coupling)]
        flips = range(len(weights))
        tensors.append(
            np.array([[np.roll(qubit, a + b) * weights[b] for b in flips] for a in flips]).swapaxes(
                1, 2
            )
        )
    return [tensors[0][:1], *tensors[1:-1], tensors[-1][:, :, :1] / weights[0]]


def superposition(first, second, amplitude=1.0):
    tensors = []
    for a, b in zip(first, second, strict=True):
        tensor = np.zeros((len(a) + len(b), 2, a.shape[2] + b.shape[2]), complex)
        tensor[: len(a), :, : a.shape[2]], tensor[len(a) :, :, a.shape[2] :] = a, b
        tensors.append(tensor)
    tensors[0] = tensors[0][:1] + amplitude * tensors[0][1:]
    tensors[-1] = tensors[-1].sum(axis=2, keepdims=True)
    return tensors


def trap(scale, amplitude=1.0, coupling=0.0):
    """Return two branches, of which the one that wins is light for a long way from either end."""
    ends = np.repeat([1, 0, 1], [10 * scale, 30 * scale, 10 * scale])
    return superposition(branch(1 - ends, 1, coupling), branch(ends, 2, coupling), amplitude)


def hard_cases(scale):
    """Return states whose exact value is known, each with an order, that try the beam."""
    width = 20 * scale
    cases = {
        "two branches": (trap(scale), 2),
        "two branches, the winner weak": (trap(scale, 0.7**scale), 2),
        "two branches of bond 2": (trap(scale, 0.8**scale, 0.12), 2),
        "two branches, order 3": (trap(scale), 3),
        "random, bond 4": (random_tensors(width, 4), 2),
        "random and real, bond 3, order 3": (random_tensors(width, 3, real=True), 3),
    }
    return {name: (MatrixProductState(tensors), alpha) for name, (tensors, alpha) in cases.items()}

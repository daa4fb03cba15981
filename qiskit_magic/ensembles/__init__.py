"""The random circuits, states and closed forms of Xiao and Ryu, arXiv:2601.00761."""

from qiskit_magic.ensembles import theory
from qiskit_magic.ensembles.circuits import (
    clifford_brick_wall,
    haar_brick_wall,
    monitored_circuit,
    product_stabilizer_circuit,
)
from qiskit_magic.ensembles.decay import DecayFit
from qiskit_magic.ensembles.doping import HaarDoping, TDoping, haar_doped_circuit, t_doped_circuit
from qiskit_magic.ensembles.results import EnsembleResult
from qiskit_magic.ensembles.runs import load_ensemble, run_ensemble
from qiskit_magic.ensembles.states import (
    ising_ground_state,
    ising_hamiltonian,
    product_magic_circuit,
)

__all__ = [
    "DecayFit",
    "EnsembleResult",
    "HaarDoping",
    "TDoping",
    "clifford_brick_wall",
    "haar_brick_wall",
    "haar_doped_circuit",
    "ising_ground_state",
    "ising_hamiltonian",
    "load_ensemble",
    "monitored_circuit",
    "product_magic_circuit",
    "product_stabilizer_circuit",
    "run_ensemble",
    "t_doped_circuit",
    "theory",
]

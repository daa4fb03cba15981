"""The methods for a core's entropy. The first that is allowed and does not decline is used."""

from qiskit_magic.planning.methods.method import Method
from qiskit_magic.planning.methods.mps import BEAM, CONTRACTION
from qiskit_magic.planning.methods.sampling import GUIDED, METROPOLIS, UNIFORM
from qiskit_magic.planning.methods.sweep import SWEEP

METHODS: tuple[Method, ...] = (GUIDED, UNIFORM, METROPOLIS, BEAM, SWEEP, CONTRACTION)

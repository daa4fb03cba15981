"""The sizes past which an input is refused before any work is spent on it."""

from qiskit_magic.exceptions import MagicError

MAX_QUBITS = 100_000
"""Qubits in a circuit, and bits declared by an OpenQASM file."""

MAX_GATES = 10_000_000
"""Gates in a circuit once its definitions, loops and powers are written out."""

MAX_POWER_QUBITS = 10
"""Qubits of a gate that is raised to a fractional power, which needs its matrix."""

MAX_CHANNEL_QUBITS = 5
"""Qubits of one noise channel, whose matrix has 16^N entries."""

MAX_PAULI_TERMS = 20_000
"""Pauli terms in the Hamiltonian of one ``PauliEvolutionGate``."""

MAX_EVOLUTION_ANGLE = 1e5
"""Time × the sum of the absolute coefficients, for Pauli terms that do not commute."""

MAX_FILE_BYTES = 256 << 20
"""Size of a text or QPY file, with what it includes, and of whatever gzip unpacks to."""

MAX_INCLUDE_DEPTH = 32
"""Files in a chain of which each includes the next."""

MAX_QASM3_BYTES = 16 << 20
"""Size of an OpenQASM 3 file, whose parser is far slower."""

MAX_QASM3_STEPS = 2_000_000
"""Statements that are run while an OpenQASM 3 file is read."""

MAX_QASM3_PASSES = 100_000
"""Passes through an OpenQASM 3 loop whose end is not known beforehand."""

MAX_QASM3_CALLS = 40
"""OpenQASM 3 subroutines that are running inside each other."""


def require_gate_count(count: int) -> None:
    """Refuse a circuit that is known to hold at least ``count`` gates, if that is too many."""
    if count > MAX_GATES:
        raise MagicError(
            f"The circuit expands to more than {MAX_GATES:,} gates, which is the limit. "
            "Shorten its loops, powers or nested definitions."
        )

"""The Pauli spectrum itself: whole, sampled, or compressed onto fewer qubits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.quantum_info import PauliList

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler, require_memory
from qiskit_magic.options import Seed, read_count, read_seed
from qiskit_magic.reduction.prepared import prepare
from qiskit_magic.reduction.results import Compression
from qiskit_magic.spectrum.draws import draw_strings
from qiskit_magic.spectrum.sweep import signed_spectrum
from qiskit_magic.states.reading import read_qargs
from qiskit_magic.states.vector import Pure


def pauli_spectrum(
    state: Any, *, qargs: Sequence[int] | None = None, progress: bool | None = None
) -> np.ndarray:
    """Return every signed expectation value ⟨P⟩, as a real array ``[x, z]``.

    Bit k of x and z says what acts on qubit k: I (0, 0), X (1, 0), Y (1, 1) or Z (0, 1). With
    ``qargs``, qubit k is ``qargs[k]``. The array takes 8·4^N bytes, which is 2 GiB at 14 qubits.

    Raises:
        MagicError: The input is invalid, or the array does not fit in memory.

    >>> pauli_spectrum([0.6, 0.8j]).round(2) + 0.0  # [[I, Z], [X, Y]]
    array([[ 1.  , -0.28],
           [ 0.  ,  0.96]])
    """
    scheduler = Scheduler(progress=progress)
    prepared = prepare(state, scheduler)
    qubits = read_qargs(qargs, prepared.num_qubits)
    width = prepared.num_qubits if qubits is None else len(qubits)
    require_memory(
        8 << 2 * min(width, 32),
        f"The spectrum of {width} qubits",
        "Use sample_paulis, or keep fewer qubits with qargs.",
    )
    return signed_spectrum(prepared.dense(qubits), scheduler)


def sample_paulis(
    state: Any,
    shots: int,
    *,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> tuple[PauliList, np.ndarray]:
    """Draw independent Pauli strings of a pure state, each with probability ⟨P⟩²/2^N.

    A draw costs at most one transform of each core, so wide circuits work too.

    Returns:
        The strings, without signs, and an array of their signed ⟨P⟩.

    Raises:
        MagicError: The state is invalid or mixed, or an option is invalid.

    >>> strings, values = sample_paulis(np.array([0, 1, -1, 0]) / np.sqrt(2), 50, seed=1)
    >>> sorted(set(zip(strings.to_labels(), values.round(6).tolist())))
    [('II', 1.0), ('XX', -1.0), ('YY', -1.0), ('ZZ', -1.0)]
    """
    shots, rng = read_count("shots", shots), read_seed(seed)
    scheduler = Scheduler(threads, progress=progress)
    prepared = prepare(state, scheduler)
    require_memory(48 * shots * prepared.num_qubits, f"Drawing {shots:,} strings", "Draw fewer.")
    draws, values = [], np.ones(shots)
    for part in prepared.factors().parts:
        if not isinstance(part, Pure):
            raise MagicError(
                "The state is mixed, so ⟨P⟩²/2^N is no distribution. Use pauli_spectrum."
            )
        x, z, factors = draw_strings(part, shots, rng, scheduler)
        draws.append((x, z))
        values *= factors
    strings, signs = prepared.lift(draws, shots, rng)
    return strings, signs * values


def compress(
    state: Any, *, threads: int | None = None, progress: bool | None = None
) -> Compression:
    """Split a pure state into a Clifford and the smallest core that holds its magic.

    The state is ``clifford`` applied to |0…0⟩ ⊗ ``core``, to round-off and up to a global phase.
    So the core has ν qubits, unless a rotation is so small that only the nullity's tolerance
    ignores it.

    Raises:
        MagicError: The state is invalid or mixed, or its core does not fit in memory.

    >>> compress(np.array([1, 0, 0, 0, 0, 0, 0, np.exp(0.3j)]) / np.sqrt(2))
    Compression(clifford=<3-qubit Clifford>, core=<1-qubit Statevector>)
    """
    return prepare(state, Scheduler(threads, progress=progress)).compress()

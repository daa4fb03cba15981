"""The Pauli spectrum itself: whole, sampled, or compressed onto fewer qubits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from qiskit.quantum_info import Clifford, PauliList, Statevector

from qiskit_magic.exceptions import MagicError, warn
from qiskit_magic.execution import Scheduler, require_memory
from qiskit_magic.measures.nullity import request_search
from qiskit_magic.options import TOLERANCE, Seed, read_count, read_positive, read_seed
from qiskit_magic.planning.offers import Form, Request, Work
from qiskit_magic.planning.planner import planner_for
from qiskit_magic.planning.pure import on_vectors, price_draws, strings_of
from qiskit_magic.simulators.frame import reduced
from qiskit_magic.spectrum.search import find_stabilizers
from qiskit_magic.spectrum.sweep import signed_spectrum
from qiskit_magic.states.product import Product
from qiskit_magic.states.vector import tensor_product
from qiskit_magic.tables import counted

_MAX_ERROR = 1e-9  # above what Qiskit's synthesis usually leaves, and below any angle meant


@dataclass(frozen=True, repr=False)
class Compression:
    """A state as a Clifford applied to |0…0⟩ ⊗ |core⟩, up to a global phase.

    Attributes:
        clifford: The Clifford, on all of the state's qubits.
        core: The state of the low ν qubits, which has no stabilizers and all of the magic. For a
            stabilizer state it is the vector ``[1]`` on no qubits, which ``tensor`` accepts.
    """

    clifford: Clifford
    core: Statevector

    @property
    def num_qubits(self) -> int:
        """The width of the state."""
        return self.clifford.num_qubits

    @property
    def nullity(self) -> int:
        """The width of the core."""
        return self.core.dim.bit_length() - 1

    def __repr__(self) -> str:
        return (
            f"Compression(clifford=<{self.num_qubits}-qubit Clifford>, "
            f"core=<{self.nullity}-qubit Statevector>)"
        )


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
    planner = planner_for(state, Scheduler(progress=progress))
    qubits = planner.read_qargs(qargs)
    width = planner.num_qubits if qubits is None else len(qubits)
    require_memory(
        8 << 2 * min(width, 32),
        f"The spectrum of {width} qubits",
        "Use sample_paulis, or keep fewer qubits with qargs.",
    )
    request = Request(lambda _: Work("The Pauli spectrum"), Form.OWN_BASIS, qubits)
    return signed_spectrum(planner.prepare(request).product.states[0], planner.scheduler)


def sample_paulis(
    state: Any,
    shots: int,
    *,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> tuple[PauliList, np.ndarray]:
    """Draw independent Pauli strings of a pure state, each with probability ⟨P⟩²/2^N.

    A draw costs at most one transform of each core, or one walk along an MPS, so wide circuits
    work too.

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
    planner = planner_for(state, scheduler)
    require_memory(48 * shots * planner.num_qubits, f"Drawing {shots:,} strings", "Draw fewer.")
    request = Request(partial(price_draws, shots), pure_for="the distribution ⟨P⟩²/2^N")
    product = planner.prepare(request).product
    x, z = np.zeros((2, shots, product.num_qubits), bool)
    values = np.ones(shots)
    for qubits, core in product.cores:
        x[:, qubits], z[:, qubits], factors = strings_of(core, shots, rng, scheduler)
        values *= factors
    z[:, product.zeros] = rng.integers(2, size=(shots, len(product.zeros)), dtype=bool)
    strings, is_negative = product.tableau.push(x, z)
    return strings, np.where(is_negative, -values, values)


def compress(
    state: Any,
    *,
    max_error: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Compression:
    """Split a pure state into a Clifford and the smallest core that holds its magic.

    The state is ``clifford`` applied to |0…0⟩ ⊗ ``core``, up to a global phase.

    Args:
        state: A pure state, in any form that :class:`StabilizerRenyiEntropy` takes.
        max_error: How far dropping one qubit from the core may move the state, up to 0.1. By
            default it is 1e-9, or the error of a less precise input.
        threads: The most threads to use; all cores if ``None``.
        progress: Whether to show a bar; ``None`` shows one on long work only.

    Raises:
        MagicError: The state is invalid or mixed, or its core does not fit in memory.

    Warns:
        MagicWarning: The core is wider than the nullity, and ``max_error`` was not given.

    >>> compress(np.array([1, 0, 0, 0, 0, 0, 0, np.exp(0.3j)]) / np.sqrt(2))
    Compression(clifford=<3-qubit Clifford>, core=<1-qubit Statevector>)
    """
    distance = _MAX_ERROR if max_error is None else read_positive("max_error", max_error)
    if distance > 0.1:
        raise MagicError(f"max_error must be at most 0.1, not {max_error!r}.")
    planner = planner_for(state, scheduler := Scheduler(threads, progress=progress))
    request = request_search(TOLERANCE, "the compression")
    price = partial(on_vectors, request.price, "the compression")
    product = planner.prepare(request._replace(price=price)).product
    if distance > planner.round_off:
        product = reduced(product, distance, scheduler)
    qubits = [qubit for core in product.cores for qubit in core.qubits]
    require_memory(
        24 << min(len(qubits), 64),
        f"The core of {len(qubits)} qubits, as one state vector,",
        "The entropy and the nullity do not need it in one piece.",
    )
    if max_error is None:
        _warn_if_wider(product, scheduler)
    core = tensor_product([core.amplitudes for core in product.states])
    clifford = product.tableau.clifford(qubits + product.zeros)
    return Compression(clifford, Statevector(core, dims=(2,) * len(qubits)))


def _warn_if_wider(product: Product, scheduler: Scheduler) -> None:
    spare = sum(len(find_stabilizers(core, TOLERANCE, scheduler)) for core in product.states)
    if spare:
        width = product.active.bit_count()
        warn(
            f"The core keeps {counted(width, 'qubit')} where the nullity is {width - spare}, "
            "because the state has rotations or errors too small for the nullity to count. To "
            f"drop them, pass max_error={1.2 * math.sqrt(2 * TOLERANCE):.0e}."
        )

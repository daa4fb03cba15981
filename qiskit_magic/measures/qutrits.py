"""The mana and the stabilizer Rényi entropy of qutrits."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import Any

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler
from qiskit_magic.files.loading import load
from qiskit_magic.options import Alpha, read_alphas, read_count, read_qargs, shaped
from qiskit_magic.planning.planner import admit
from qiskit_magic.planning.pure import price_qutrits
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.spectrum.qutrits import weyl_moments, wigner_norm
from qiskit_magic.states.protocol import round_off_for
from qiskit_magic.states.qutrits import Qutrits, read_qutrits

MAX_QUTRITS = 13


def mana(
    state: Any,
    qargs: Sequence[int] | None = None,
    *,
    max_qutrits: int = MAX_QUTRITS,
    threads: int | None = None,
    progress: bool | None = None,
) -> float:
    """Return the mana of a pure or mixed state of qutrits, in bits.

    It is log₂ Σ|W|, where W is the discrete Wigner function. A positive value proves that the state
    is no mixture of stabilizer states, and a value within round-off of zero is given as 0. The cost
    is O(N 9^N), in memory of the order of the state.

    Args:
        state: A ``Statevector`` or ``DensityMatrix`` of dimension 3^N, such an array, a QuTiP
            state, or the path of a file that :func:`load` can read.
        qargs: The qutrits to keep; all if ``None``. Qutrit 0 is the lowest digit of an index.
        max_qutrits: The most qutrits to sweep. Each one more takes ten times as long.
        threads: The most threads to use; all cores if ``None``.
        progress: Whether to show a bar; ``None`` shows one on long work only.

    Raises:
        MagicError: The input is no state of qutrits, or is past ``max_qutrits``.

    >>> round(mana([0, 2**-0.5, -(2**-0.5)]), 6)  # log₂(5/3)
    0.736966
    """
    scheduler = Scheduler(threads, progress=progress)
    kept = _prepare(state, qargs, max_qutrits, scheduler)
    value = math.log2(wigner_norm(kept, scheduler))
    # An error ε in the state moves Σ|W| by up to ε 3^(N/2).
    return value if value > max(8 * kept.error * 3 ** (kept.width / 2), 1e-12) else 0.0


def qutrit_entropy(
    state: Any,
    qargs: Sequence[int] | None = None,
    *,
    alpha: Alpha = 2,
    max_qutrits: int = MAX_QUTRITS,
    threads: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Return the stabilizer Rényi entropy of qutrits in bits: a float, or an array of orders.

        M_α = log₂(Σ |c|^(2α) / Σ |c|²) / (1 − α),

    where c runs over the expectation values of the 9^N Weyl operators X^x Z^z. As for qubits, a
    mixed state can score above zero without magic. :func:`mana` describes the other arguments.

    Raises:
        MagicError: The input is no state of qutrits, or is past ``max_qutrits``.

    >>> round(qutrit_entropy([0, 2**-0.5, -(2**-0.5)]), 6)
    1.0
    """
    alphas, scheduler = read_alphas(alpha), Scheduler(threads, progress=progress)
    kept = _prepare(state, qargs, max_qutrits, scheduler)
    orders = Orders(alphas.flatten(), round_off_for(kept.error))
    sums = weyl_moments(kept, orders, scheduler)
    return shaped(orders.entropies(sums, kept.purity() * 3**kept.width), alphas)


def keep_qutrits(state: Any, qargs: Any) -> Qutrits:
    """Return the validated state of some qutrits, or of all."""
    if not isinstance(state, Qutrits):
        state = read_qutrits(load(state) if isinstance(state, str | os.PathLike) else state)
    try:
        kept = read_qargs(qargs, state.width)
    except MagicError as error:
        raise MagicError(error.message.replace("qubit", "qutrit")) from None
    return state if kept is None else state.subsystem(kept)


def _prepare(state: Any, qargs: Any, limit: int, scheduler: Scheduler) -> Qutrits:
    limit, state = read_count("max_qutrits", limit), keep_qutrits(state, qargs)
    vectors = 1 if state.is_matrix else len(state.rows)
    admit(price_qutrits(state.width, vectors, limit, scheduler), scheduler)
    return state

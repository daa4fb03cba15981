"""The magic of a unitary, as that of its Choi state."""

from __future__ import annotations

from typing import Any

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.derived import Entropies
from qiskit_magic.measures.nullity import nullity_of, request_search
from qiskit_magic.options import (
    MAX_EXACT_QUBITS,
    TOLERANCE,
    Alpha,
    Seed,
    read_alphas,
    read_tolerance,
)
from qiskit_magic.planning.planner import Planner
from qiskit_magic.states.choi import read_choi


def unitary_entropy(
    operator: Any,
    *,
    alpha: Alpha = 2,
    method: str | None = None,
    precision: float | None = None,
    samples: int | None = None,
    seed: Seed = None,
    max_exact_qubits: int = MAX_EXACT_QUBITS,
    threads: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Return M_α of a unitary's Choi state in bits: a float, or an array of orders.

    The Choi state of U on N qubits has 2N qubits and the spectrum Tr(P U Q U†)/2^N, up to signs.
    The value is zero exactly for a Clifford, and Cliffords before or after U leave it as it is. It
    is not the magic that U gives to any one input: a T gate scores log₂(4/3), and T|0⟩ scores 0.

    A core of n ≤ 2N qubits costs O(n 4^n). A circuit is never turned into a matrix, so a wide one
    with few non-Clifford gates works. :class:`StabilizerRenyiEntropy` describes the options.

    Args:
        operator: A ``QuantumCircuit``, gate, ``Operator``, ``Clifford`` or square matrix. As for
            ``Operator``, a circuit may hold no measurement, even a final one, and no reset.
        alpha: Any real order α ≥ 0, or a sequence of them.
        method: As for the entropy. With ``None`` it is exact, except on a matrix product state
            that has no exact way. With sampling or a named method, the result has ``std_error``.
        precision: The standard error to reach when sampling; 0.01 bits if ``None``.
        samples: A fixed budget in place of a precision.
        seed: An integer or a ``Generator``, for sampling.
        max_exact_qubits: The widest core of the Choi state that may be swept.
        threads: The most threads to use; all cores if ``None``.
        progress: Whether to show a bar; ``None`` shows one on long work only.

    Raises:
        MagicError: The operator is no unitary on qubits, or the job is past a limit.

    >>> from qiskit.circuit.library import CCZGate
    >>> round(unitary_entropy(CCZGate()), 6)  # log₂(32/11)
    1.540568
    """
    alphas = read_alphas(alpha)
    scheduler = Scheduler(threads, progress=progress)
    measure = Entropies(
        plan_choi(operator, scheduler),
        alphas,
        scheduler,
        max_exact_qubits,
        method,
        precision,
        samples,
        seed,
    )
    return measure.result(*measure.entropy(measure.prepare())[:2])


def unitary_nullity(
    operator: Any,
    *,
    tolerance: float = TOLERANCE,
    threads: int | None = None,
    progress: bool | None = None,
) -> int:
    """Return the nullity of a unitary's Choi state, from 0 for a Clifford up to 2N.

    It is 2N − log₂ (number of strings P for which U P U† is ± a string). An exact Clifford+T
    circuit for U has at least this many T gates, and may need far more.

    A core of n ≤ 2N qubits costs O(n² 2^n). :func:`unitary_entropy` describes the operator, and
    :class:`StabilizerNullity` the options.

    Raises:
        MagicError: The operator is no unitary on qubits, or the job is past a limit.

    >>> from qiskit.circuit.library import CCXGate
    >>> unitary_nullity(CCXGate())
    3
    """
    tolerance = read_tolerance(tolerance)
    planner = plan_choi(operator, Scheduler(threads, progress=progress))
    return nullity_of(
        planner.prepare(request_search(tolerance)).product, tolerance, planner.scheduler
    )


def plan_choi(operator: Any, scheduler: Scheduler) -> Planner:
    """Return a planner for the Choi state of a unitary."""
    planner = Planner(read_choi(operator), scheduler)
    if planner.num_qubits != planner.subject.num_qubits:
        raise MagicError(
            "The transpiled circuit leaves some of the device's ancillas out of |0⟩, so it is no "
            "unitary on the original qubits. Pass the circuit from before transpiling."
        )
    return planner

"""The magic of a circuit that measures, averaged over its outcomes."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
from qiskit.circuit import ClassicalRegister, Clbit, QuantumCircuit

from qiskit_magic.circuits.flat import require_noiseless
from qiskit_magic.circuits.layers import POINTS, with_points
from qiskit_magic.circuits.nodes import Mark
from qiskit_magic.circuits.programs import read_program, require_circuit
from qiskit_magic.exceptions import MagicError, warn
from qiskit_magic.measures.branches import Branch, TrajectoryResult
from qiskit_magic.measures.entropy import read_estimator
from qiskit_magic.measures.outcomes import Follower, Outcomes
from qiskit_magic.measures.profile import MagicProfile
from qiskit_magic.options import (
    TOLERANCE,
    Alpha,
    Seed,
    read_alphas,
    read_choice,
    read_count,
    read_seed,
    read_tolerance,
    shaped,
)
from qiskit_magic.planning.offers import Form
from qiskit_magic.simulators.walk import MAX_ITERATIONS
from qiskit_magic.states.protocol import frozen

_TRUSTED_SHOTS = 10
_TRUSTED_FLOORS = 1e4  # an outcome this far above the floor has round-off of under 1 in 10⁵


def trajectory_magic(
    circuit: QuantumCircuit,
    *,
    alpha: Alpha = 2,
    shots: int | None = None,
    postselect: Mapping[Any, int] | None = None,
    seed: Seed = None,
    profile: str | None = None,
    max_iterations: int = MAX_ITERATIONS,
    tolerance: float = TOLERANCE,
    **options: Any,
) -> TrajectoryResult:
    """Measure the magic of a dynamic circuit's final state, averaged over measurement outcomes.

    Each sequence of outcomes, or *trajectory*, ends in a pure state ψ, and the value is
    Σ p(ψ) M_α(ψ). That is not the entropy of their mixture, which :func:`noisy_state` returns. A
    reset is a measurement that is not recorded. A measurement after which its qubit is idle and its
    bit unread is final, and is dropped.

    Args:
        circuit: The circuit, which may hold any of Qiskit's control flow.
        alpha: The order, or a sequence of them.
        shots: The number of trajectories to sample. With ``None``, every branch is followed while
            there are up to 1,024 distinct ones, or down to 64 in a costly circuit. Beyond that,
            32 to 4,096 are sampled, until ``precision`` or about half a minute of planned time.
        postselect: The values that some classical bits must end with. A key is a bit, its index
            or a register. A final measurement into such a bit is carried out.
        seed: An integer or a ``Generator``. The result does not depend on the threads.
        profile: ``"layer"`` or ``"barrier"`` also gives the means along the circuit, at the points
            of :func:`magic_profile`.
        max_iterations: The most passes through one ``while`` loop.
        tolerance: As for :class:`StabilizerNullity`.
        **options: The other options of :class:`StabilizerRenyiEntropy`, such as ``threads``,
            ``executor`` and ``progress``. ``method``, ``precision`` and ``samples`` apply to each
            core of each branch.

    Raises:
        MagicError: An argument is invalid, the postselection is impossible, a loop passes its
            bound, or a branch is past a limit.

    Warns:
        MagicWarning: An error bar cannot be trusted.

    >>> circuit = QuantumCircuit(2, 1)
    >>> _ = circuit.h(0), circuit.ch(0, 1), circuit.t(1), circuit.measure(0, 0), circuit.reset(0)
    >>> print(trajectory_magic(circuit))
    outcome  probability  M_2           nullity
    0        0.5          0             0
    1        0.5          0.4150374993  1
    mean                  0.2075187496  0.5
    """
    alphas, rng = read_alphas(alpha), read_seed(seed)
    estimator, tolerance = read_estimator(alpha=alphas, **options), read_tolerance(tolerance)
    shots = None if shots is None else read_count("shots", shots)
    bound = read_count("max_iterations", max_iterations)
    by = None if profile is None else read_choice("profile", profile, POINTS)
    require_circuit(circuit, "trajectory_magic")
    program = read_program(circuit, postselect=_read_postselect(postselect, circuit))
    require_noiseless(program.steps)
    if by is None:
        program = program.with_nodes([node for node in program.nodes if type(node) is not Mark])
    else:
        program = with_points(circuit, program, by)

    settings, form = estimator._settings, Form.CORES if estimator._reduce else Form.UNREDUCED
    follower = Follower(program, settings, form, tolerance, bound, int(rng.integers(2**63)))
    found = follower.follow(shots)
    _require_trust(found)
    found.remarks.warn(tolerance, settings.max_bond)
    points, has_magic = range(len(found.ends[0].readings)), follower.has_magic
    pairs = np.array([found.mean(point, has_magic=has_magic) for point in points])
    entropies, errors = (frozen(pairs[:, k, :-1].reshape(-1, *alphas.shape)) for k in (0, 1))
    nullities, order = frozen(pairs[:, 0, -1]), shaped(frozen(alphas.flatten()), alphas)
    method, truncation, width = found.remarks.method, found.remarks.truncation, program.num_qubits
    along = (entropies[:-1], errors[:-1], nullities[:-1], order, method, width)
    probability, probability_error = found.probability() if program.postselect else (1.0, 0.0)
    return TrajectoryResult(
        value=shaped(entropies[-1], alphas),
        std_error=shaped(errors[-1], alphas),
        nullity=nullities[-1].item(),
        nullity_error=pairs[-1, 1, -1].item(),
        alpha=order,
        method=method,
        shots=found.shots,
        probability=probability,
        probability_error=probability_error,
        num_qubits=width,
        route=found.route,
        branches=_branches(found, alphas),
        profile=None if by is None else MagicProfile(*along, by, truncation),
        truncation=truncation,
    )


def _read_postselect(postselect: Any, circuit: QuantumCircuit) -> dict[int, int]:
    """Return the value wanted of each bit, by its index."""
    if not isinstance(postselect, Mapping | None):
        raise MagicError(
            f"postselect must map classical bits to values, as in {{0: 1}}, not be of type "
            f"{type(postselect).__name__}."
        )
    index, wanted = {bit: k for k, bit in enumerate(circuit.clbits)}, dict[int, int]()
    for key, value in (postselect or {}).items():
        bits = list(key) if isinstance(key, ClassicalRegister) else [key]
        if isinstance(key, Integral) and not isinstance(key, bool) and 0 <= int(key) < len(index):
            bits = [circuit.clbits[int(key)]]
        if not all(isinstance(bit, Clbit) and bit in index for bit in bits):
            raise MagicError(
                f"postselect names {key!r}, which is none of the circuit's {len(index)} classical "
                "bits. Use a bit, its index or a register."
            )
        if not (isinstance(value, Integral | np.bool_) and 0 <= int(value) < 1 << len(bits)):
            raise MagicError(
                f"postselect wants {value!r} of {key!r}. Use an integer from 0 to "
                f"{(1 << len(bits)) - 1}."
            )
        for place, bit in enumerate(bits):
            if wanted.setdefault(index[bit], int(value) >> place & 1) != int(value) >> place & 1:
                raise MagicError(f"postselect wants both 0 and 1 of bit {index[bit]}. Drop one.")
    return wanted


def _require_trust(found: Outcomes) -> None:
    """Refuse a postselection that nothing passed, and warn if too little did."""
    if not found.ends and found.shots is None:
        raise MagicError(
            "The postselected outcomes are impossible, or one measurement gives its outcome with a "
            f"probability under {found.floor:.0e}, which is round-off. Without postselect, the "
            "result's branches list the possible outcomes."
        )
    if not found.ends:
        raise MagicError(
            f"None of {found.shots:,} trajectories could give the postselected outcomes. They are "
            "impossible, or need rare outcomes of other measurements: postselect those too."
        )
    if found.rarest < _TRUSTED_FLOORS * found.floor:
        warn(
            f"A postselected outcome has a probability of only {found.rarest:.1g}, so round-off "
            "may show in the state that follows it."
        )
    size = found.effective_shots()
    if found.shots is not None and size < min(_TRUSTED_SHOTS, found.shots / 2):
        warn(
            f"The error bar cannot be trusted: after postselection, the {found.shots:,} "
            f"trajectories are worth only {size:.1f}; use more shots."
        )


def _branches(found: Outcomes, alphas: np.ndarray) -> tuple[Branch, ...]:
    """Return the ends as branches. Sampled ones that look the same become one."""
    rows: dict[Any, Branch] = {}
    for number, (end, share) in enumerate(zip(found.ends, found.shares().tolist(), strict=True)):
        values = end.readings[-1].values
        key = number if found.shots is None else (end.outcome, *values.round(9).tolist())
        weight = share * end.shots + (rows[key].probability if key in rows else 0.0)
        entropy = shaped(frozen(values[:-1]), alphas)
        rows[key] = Branch(end.outcome, weight, entropy, round(values[-1]))
    return tuple(sorted(rows.values(), key=lambda b: (-float(f"{b.probability:.9e}"), b.outcome)))

"""The stabilizer Rényi entropy."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from inspect import signature
from numbers import Real
from typing import Any

import numpy as np
from qiskit.primitives import BasePrimitiveJob

from qiskit_magic.exceptions import MagicError, warn
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.pubs import run_pubs
from qiskit_magic.measures.results import EntropyResult
from qiskit_magic.options import (
    BURN_IN,
    MAX_EXACT_QUBITS,
    PRECISION,
    Alpha,
    Goal,
    Seed,
    read_alphas,
    read_count,
    read_dtype,
    read_flag,
    read_positive,
    read_seed,
    shaped,
)
from qiskit_magic.planning.entropy import (
    measure_entropy,
    read_method,
    request_entropy,
)
from qiskit_magic.planning.methods.method import Settings
from qiskit_magic.planning.offers import Form, Request
from qiskit_magic.planning.plan import Plan
from qiskit_magic.planning.planner import Planner, planner_for
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.states.protocol import DOUBLE_EPSILON, SINGLE_EPSILON

_FULL_WIDTH = 28  # up to here, "uniform" without reduction keeps a circuit's idle qubits


class StabilizerRenyiEntropy:
    """Measures the stabilizer Rényi entropy M_α, in bits.

    With c_P = Tr ρP for each of the 4^N Pauli strings,

        M_α = log₂(Σ c_P^(2α) / Σ c_P²) / (1 − α),

    and M₁ is its limit. A pure state scores zero exactly when it is a stabilizer state. A mixed
    state can score above zero without magic; :func:`magic_witness` is the certificate there.

    Args:
        alpha: Any real order α ≥ 0, or a sequence of them, which share one sweep or sample.
        method: ``"exact"`` sweeps all strings in O(N 4^N). ``"guided"`` samples families of
            strings by importance. ``"uniform"`` and ``"metropolis"`` are the paper's estimator and
            its baseline; both miss rare, heavy strings, and are then biased with a small error
            bar. ``"auto"`` is exact where that is quick or cheaper than the precision, and guided
            otherwise. A density matrix is always swept. ``"beam"`` samples a matrix product state
            (MPS), and ``"auto"`` uses it, or an exact contraction, where an MPS is the best route.
        precision: The standard error to reach when sampling, in bits.
        samples: A fixed budget in place of a precision: families in all, or steps after the
            burn-in for ``"metropolis"``, or the prefixes of all the beam's passes.
        preconditioning_depth: Layers of random Cliffords before ``"uniform"`` sampling: 2N if
            ``None``, and none if 0.
        burn_in: Steps that ``"metropolis"`` discards.
        reduce: Whether to shrink the state to its non-stabilizer cores first. A circuit too wide
            for a state vector is always reduced. Its idle qubits are dropped in any case, except
            under ``"uniform"`` up to 28 qubits.
        max_exact_qubits: The widest core that may be swept.
        max_bond: The bond to which an MPS may be cut. If ``None``, nothing is cut beyond round-off.
        dtype: ``"float32"`` lets sweeps and guided sampling of a state vector work in single
            precision, with sums in double. That is quicker, and moves M₂ by under 1e-6. It also
            lets a circuit that is too wide for double precision be simulated in single. It is
            refused for α < 1.
        seed: An integer gives the same bits at every call, whatever the threads or executor, for
            one release on one kind of processor. A ``Generator`` advances from call to call.
        threads: The most threads to use; all cores if ``None``.
        executor: A ``concurrent.futures.Executor`` or Dask ``Client`` to use in their place.
        progress: Whether to show a bar; ``None`` shows one on long work only.

    Raises:
        MagicError: An option is invalid, or both ``precision`` and ``samples`` are given.

    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.h(0), circuit.t(0), circuit.cx(0, 1)
    >>> print(StabilizerRenyiEntropy(alpha=[1, 2]).estimate(circuit))
    M_1     0.5 bits
    M_2     0.4150374993 bits
    qubits  2
    method  exact
    """

    def __init__(
        self,
        *,
        alpha: Alpha = 2,
        method: str = "auto",
        precision: float | None = PRECISION,
        samples: int | None = None,
        preconditioning_depth: int | None = None,
        burn_in: int = BURN_IN,
        reduce: bool = True,
        max_exact_qubits: int = MAX_EXACT_QUBITS,
        max_bond: int | None = None,
        dtype: Any = "float64",
        seed: Seed = None,
        threads: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> None:
        if seed is not None:
            read_seed(seed)
        self._alphas = read_alphas(alpha)
        self._reduce, self._seed = read_flag("reduce", reduce), seed
        scheduler = Scheduler(threads, executor, progress)
        if preconditioning_depth is not None:
            preconditioning_depth = read_count("preconditioning_depth", preconditioning_depth, 0)
        method, goal = read_method(method, precision, samples)
        self._settings = Settings(
            Orders(self._alphas.flatten()),
            scheduler,
            method,
            goal,
            read_count("max_exact_qubits", max_exact_qubits),
            preconditioning_depth,
            read_count("burn_in", burn_in, 0),
            None if max_bond is None else read_count("max_bond", max_bond),
            read_dtype(dtype, self._alphas, goal.precision),
        )

    def __repr__(self) -> str:
        alpha, method = self._alphas.tolist(), self._settings.method
        return f"StabilizerRenyiEntropy({alpha=}, {method=}, …)"

    def estimate(self, state: Any, *, qargs: Sequence[int] | None = None) -> EntropyResult:
        """Measure one state.

        Args:
            state: A ``QuantumCircuit``, ``Statevector``, ``DensityMatrix``, ``StabilizerState``
                or :class:`MatrixProductState`, an MPS of Aer, quimb or TeNPy, or an array.
            qargs: The qubits of the subsystem to keep; all if ``None``.

        Raises:
            MagicError: The state or ``qargs`` is invalid, or the job is past a limit.

        Warns:
            MagicWarning: A sampled result's error bar cannot be trusted, or ``max_bond`` cut the
                state.
        """
        return self._estimate(state, qargs, self._settings, self._seed)

    def explain(self, state: Any, qargs: Sequence[int] | None = None) -> Plan:
        """Say how :meth:`estimate` would measure a state and at what cost, or why it cannot.

        This runs the stabilizer search and bounded trials, but no long simulation or measurement.

        Raises:
            MagicError: The state or ``qargs`` is invalid.

        >>> from qiskit.quantum_info import random_statevector
        >>> StabilizerRenyiEntropy(threads=1).explain(random_statevector(2**16, seed=1))
        16 qubits
          state vector  one core of 16 qubits
        M_2 by an exact sweep: about 2.6 s and 3 MiB
        """
        planner = planner_for(state, self._settings.scheduler)
        return planner.explain(self._request(planner, qargs, self._settings))

    def run(
        self,
        pubs: Iterable[Any],
        *,
        precision: float | None = None,
        qargs: Sequence[int] | None = None,
    ) -> BasePrimitiveJob:
        """Measure many states, in the manner of ``EstimatorV2``.

        Args:
            pubs: Each is a state, a circuit, or a tuple (circuit, parameter values). The values
                are a mapping, or an array whose last axis follows ``circuit.parameters``.
            precision: The standard error to reach, in place of the estimator's precision or budget.
                As for ``EstimatorV2``, 0 asks for exact values.
            qargs: The qubits of the subsystem to keep, in every state.

        Returns:
            A finished job. ``job.result()[k].data`` has ``evs`` and ``stds``, in the shape of the
            values' leading axes, with a last axis for α if that is a sequence. It also has each
            state's Tr ρ², as ``purities``, and what ``max_bond`` cut off, as ``truncations``.

        Raises:
            MagicError: A pub is malformed, or one of its states is refused.
        """
        settings = self._settings
        if isinstance(precision, Real) and precision == 0 and not isinstance(precision, bool):
            settings = settings._replace(method="exact")
        elif precision is not None:
            settings = settings._replace(goal=Goal(read_positive("precision", precision)))
            read_dtype(settings.dtype, self._alphas, precision)
        rng = read_seed(self._seed)  # one stream, so that the errors are independent

        def measure(state: Any, repeats: int) -> tuple[str, tuple[Any, ...]]:
            result = self._estimate(state, qargs, settings, rng, repeats)
            return result.method, (result.value, result.std_error, result.purity, result.truncation)

        goal = None if settings.goal.samples else settings.goal.precision
        orders = np.dtype((float, self._alphas.shape))
        columns = {"evs": orders, "stds": orders, "purities": float, "truncations": float}
        target = 0.0 if settings.method == "exact" else goal
        return run_pubs(pubs, measure, settings.scheduler, columns, target)

    def _request(self, planner: Planner, qargs: Any, settings: Settings) -> Request:
        form = Form.CORES if self._reduce else Form.UNREDUCED
        if not self._reduce and settings.method == "uniform" and planner.num_qubits <= _FULL_WIDTH:
            form = Form.OWN_BASIS  # the fluctuation ratio depends on idle qubits too
        return request_entropy(settings, form, planner.read_qargs(qargs))

    def _estimate(
        self, state: Any, qargs: Any, settings: Settings, seed: Seed, repeats: int = 1
    ) -> EntropyResult:
        planner = planner_for(state, settings.scheduler)
        if planner.round_off > settings.orders.floor:
            settings = settings._replace(orders=orders_for(planner, self._alphas))
        with settings.scheduler.bar(settings.orders.title) as bar:
            request = self._request(planner, qargs, settings)
            product, work, plan = planner.prepare(request, repeats, bar)
            method, estimate = measure_entropy(product, work, settings, seed)
        for doubt in estimate.doubts:
            warn(f"The error bar cannot be trusted: {doubt}.")
        ratio, is_pure = estimate.fluctuation_ratio, estimate.purity > 1 - planner.round_off
        return EntropyResult(
            self._shaped(estimate.values),
            self._shaped(estimate.errors),
            self._shaped(self._alphas.flatten()),
            method,
            product.num_qubits,
            estimate.num_families,
            None if ratio is None else self._shaped(ratio),
            estimate.acceptance_ratio,
            purity=1.0 if is_pure else estimate.purity,
            truncation=product.truncation,
            plan=plan,
        )

    def _shaped(self, values: np.ndarray) -> Any:
        values.flags.writeable = False
        return shaped(values, self._alphas)


def orders_for(planner: Planner, alphas: np.ndarray) -> Orders:
    """Return the orders, with the floor under which this input's ⟨P⟩ are taken for zero."""
    if planner.error not in (0.0, DOUBLE_EPSILON, SINGLE_EPSILON) and alphas.min() < 1:
        warn(
            f"The state has errors of about {planner.error:.0e}, so every |⟨P⟩| under "
            f"{planner.round_off:.0e} was taken for zero. That changes the orders α < 1. For "
            "those, compute the state more precisely."
        )
    return Orders(alphas.flatten(), planner.round_off)


def read_estimator(**options: Any) -> StabilizerRenyiEntropy:
    """Return the estimator for a caller that passes its own keyword arguments on."""
    known = signature(StabilizerRenyiEntropy).parameters
    if unknown := [name for name in options if name not in known]:
        raise MagicError(
            f"There is no option {unknown[0]!r}. The entropy's are: {', '.join(known)}."
        )
    return StabilizerRenyiEntropy(**options)


def stabilizer_renyi_entropy(
    state: Any,
    *,
    alpha: Alpha = 2,
    qargs: Sequence[int] | None = None,
    max_exact_qubits: int = MAX_EXACT_QUBITS,
    threads: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Return the exact M_α in bits: a float, or an array for a sequence of orders.

    :class:`StabilizerRenyiEntropy` describes the arguments, and can sample larger states. The value
    for a mixed state or a subsystem certifies no magic; :func:`magic_witness` does.

    Raises:
        MagicError: The input is invalid, or a core is past ``max_exact_qubits`` and is no matrix
            product state of small bond either.

    >>> round(stabilizer_renyi_entropy([0.5, 0.5j, 0.5j, 0.5j]), 6)  # log₂(16/7)
    1.192645
    """
    estimator = StabilizerRenyiEntropy(
        alpha=alpha,
        method="exact",
        max_exact_qubits=max_exact_qubits,
        threads=threads,
        progress=progress,
    )
    value = estimator.estimate(state, qargs=qargs).value
    return value.copy() if isinstance(value, np.ndarray) else value

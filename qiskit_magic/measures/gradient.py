"""The gradient of the entropy."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.pubs import read_values
from qiskit_magic.options import MAX_EXACT_QUBITS, read_alpha, read_count
from qiskit_magic.planning.offers import Form, Request
from qiskit_magic.planning.planner import admit, planner_for
from qiskit_magic.planning.pure import price_gradient
from qiskit_magic.simulators.adjoint import BoundCircuit
from qiskit_magic.spectrum.gradient import entropy_and_gradient


def entropy_gradient(
    circuit: Any,
    values: Any = None,
    *,
    alpha: float = 2,
    max_exact_qubits: int = MAX_EXACT_QUBITS,
    threads: int | None = None,
    progress: bool | None = None,
) -> tuple[float, np.ndarray]:
    """Return the exact M_α in bits and its gradient, for ``scipy.optimize.minimize(jac=True)``.

    The cost is that of a few entropies, however many parameters there are. The state is held as one
    vector, so a wide circuit is not reduced to its core.

    Args:
        circuit: A circuit of gates. Its parameters may be shared, in expressions, or inside
            composite gates. Or a pure state in any other form, such as a ``Statevector``.
        values: A number for each of ``circuit.parameters``, in that order or as a mapping. They are
            left out for a state.
        alpha: One order α ≥ 0.
        max_exact_qubits: The most qubits that gates may act on.
        threads: The most threads to use; all cores if ``None``.
        progress: Whether to show a bar; ``None`` shows one on long work only.

    Returns:
        The entropy, and its derivative by each parameter in the order of ``circuit.parameters``.
        For a state ψ, the second is the complex array ∂M/∂Re ψ + i ∂M/∂Im ψ, for M = M_α(ψ/‖ψ‖).

    Raises:
        MagicError: The input is invalid, dynamic, mixed or too wide. Or there is no gradient, which
            happens for α ≤ 1/2 wherever some ⟨P⟩ is zero.

    >>> from qiskit.circuit import Parameter
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.ry(Parameter("θ"), 0)
    >>> value, gradient = entropy_gradient(circuit, [np.pi / 8])
    >>> round(value, 6), gradient.round(6)
    (0.192645, array([0.824397]))
    """
    order, limit = read_alpha(alpha), read_count("max_exact_qubits", max_exact_qubits)
    scheduler = Scheduler(threads, progress=progress)
    if not isinstance(circuit, QuantumCircuit):
        if values is not None:
            raise MagicError("A state has no parameters. Leave the values out, or pass a circuit.")
        planner = planner_for(circuit, scheduler)
        request = Request(
            lambda cores: price_gradient(cores[0].num_qubits, limit, scheduler),
            Form.OWN_BASIS,
            pure_for="the gradient",
        )
        [state] = planner.prepare(request).product.states
        return entropy_and_gradient(state, order, scheduler, planner.round_off)
    bound = BoundCircuit(circuit, _one_row(circuit, values))
    if not bound.width:
        return 0.0, np.zeros(circuit.num_parameters)
    admit(price_gradient(bound.width, limit, scheduler), scheduler)
    value, gradient = entropy_and_gradient(state := bound.state(threads), order, scheduler)
    return value, bound.derivatives(state, gradient, threads)


def _one_row(circuit: QuantumCircuit, values: Any) -> np.ndarray:
    if not circuit.num_parameters and not (isinstance(values, Mapping) or np.size(values) == 0):
        raise MagicError(
            "The circuit has no parameters. For the gradient by its amplitudes, pass "
            "Statevector(circuit)."
        )
    if (rows := read_values(circuit, [] if values is None else values)).ndim != 1:
        raise MagicError(
            f"The values do not fit the circuit's {circuit.num_parameters} parameters. Give one "
            "set of values, with one number for each parameter."
        )
    return rows

"""``run(pubs)`` for the estimators, with the containers of Qiskit's primitives."""

from __future__ import annotations

import math
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.primitives import BasePrimitiveJob, DataBin, PrimitiveResult, PubResult
from qiskit.providers import JobStatus
from qiskit.quantum_info import SparseObservable

from qiskit_magic.exceptions import MagicError, naming
from qiskit_magic.execution import Scheduler
from qiskit_magic.internals import BaseOperator, BindingsArray
from qiskit_magic.simulators.batches import bound_states

_FORMS = "a state, a circuit, or a tuple (circuit, parameter values)"


class _Pub(NamedTuple):
    subject: Any
    values: np.ndarray | None = None  # the last axis follows the circuit's parameters

    @property
    def shape(self) -> tuple[int, ...]:
        return () if self.values is None else self.values.shape[:-1]

    @property
    def metadata(self) -> dict[str, Any]:
        return dict(self.subject.metadata) if isinstance(self.subject, QuantumCircuit) else {}

    def states(self) -> Iterator[Any]:
        if self.values is None:
            return iter([self.subject])
        rows = self.values.reshape(math.prod(self.shape), self.values.shape[-1])
        return bound_states(self.subject, rows)


class _FinishedJob(BasePrimitiveJob):
    """The work runs in the caller's thread, where Ctrl-C can stop it, so a job is born done."""

    def __init__(self, result: PrimitiveResult) -> None:
        super().__init__(str(uuid.uuid4()))
        self._result = result

    def result(self) -> PrimitiveResult:
        return self._result

    def status(self) -> JobStatus:
        return JobStatus.DONE

    def done(self) -> bool:
        return True

    def running(self) -> bool:
        return False

    in_final_state = done
    cancelled = cancel = running


def run_pubs(
    pubs: Iterable[Any],
    measure: Callable[[Any, int], tuple[str, tuple[Any, ...]]],
    scheduler: Scheduler,
    columns: Mapping[str, Any],
    precision: float | None,
) -> BasePrimitiveJob:
    """Measure every state of every pub.

    Args:
        pubs: What the user gave.
        measure: Returns the method that ran on a state, and a value for each column. It is also
            told how many states the pub has, or 0 after the pub's first.
        scheduler: Says whether to show a bar.
        columns: The name and the NumPy type of each array in a result's data.
        precision: The standard error that was asked for: 0 if exact, and ``None`` for a budget.
    """
    if _is_one_pub(pubs):
        raise MagicError(f"run() takes a list of pubs, each {_FORMS}. For one, use run([pub]).")
    checked = []
    for number, pub in enumerate(pubs):
        with naming(f"Pub {number}"):
            checked.append(_read_pub(pub))
    results = []
    with scheduler.bar("Pubs", sum(math.prod(pub.shape) for pub in checked), "states") as bar:
        for number, pub in enumerate(checked):
            arrays = {name: np.empty(pub.shape, dtype) for name, dtype in columns.items()}
            methods: set[str] = set()
            with naming(f"Pub {number}"):
                for index, state in zip(np.ndindex(pub.shape), pub.states(), strict=True):
                    bar.lend(1)
                    method, values = measure(state, 0 if methods else math.prod(pub.shape))
                    for array, value in zip(arrays.values(), values, strict=True):
                        array[index] = value
                    methods.add(method)
            data = DataBin(**arrays, shape=pub.shape)
            metadata = {
                "target_precision": precision,
                "circuit_metadata": pub.metadata,
                "methods": sorted(methods),
            }
            results.append(PubResult(data, metadata))
    return _FinishedJob(PrimitiveResult(results, metadata={"version": 2}))


def _is_one_pub(pubs: Any) -> bool:
    if isinstance(pubs, tuple) and len(pubs) == 2 and isinstance(pubs[0], QuantumCircuit):
        return pubs[0].num_parameters > 0  # which could not be measured as a pub by itself
    return not isinstance(pubs, Iterable) or isinstance(pubs, QuantumCircuit | str | Mapping)


def _is_observable(item: Any) -> bool:
    if isinstance(item, list) and item:
        return _is_observable(item[0])
    return isinstance(item, BaseOperator | SparseObservable | str)


def _read_pub(pub: Any) -> _Pub:
    if isinstance(pub, Number):
        raise MagicError(f"A pub must be {_FORMS}, not a number. For one state, use run([state]).")
    if not (isinstance(pub, tuple | list) and pub and isinstance(pub[0], QuantumCircuit)):
        return _Pub(pub[0] if isinstance(pub, tuple) and len(pub) == 1 else pub)
    if len(pub) > 2 or _is_observable(pub[-1]):
        raise MagicError(f"A pub must be {_FORMS}. It has no observables or precision.")
    circuit, values = pub[0], pub[1] if len(pub) == 2 else None
    return _Pub(circuit, None if values is None else read_values(circuit, values))


def read_values(circuit: QuantumCircuit, values: Any) -> np.ndarray:
    """Return values for a circuit as an array, whose last axis follows ``circuit.parameters``."""
    try:
        if not isinstance(values, BindingsArray):
            mapping = values if isinstance(values, Mapping) else {tuple(circuit.parameters): values}
            real = {key: _real_array(array) for key, array in mapping.items()}
            values = BindingsArray.coerce(real)
        array = values.as_array(circuit.parameters)
    except (TypeError, ValueError, KeyError, IndexError) as error:
        raise MagicError(
            f"The values do not fit the circuit's {circuit.num_parameters} parameters. Give real "
            f"numbers, with the last axis in the order of circuit.parameters. ({error})"
        ) from error
    if not np.isfinite(array).all():
        raise MagicError("A parameter value is NaN or infinite. Check where it came from.")
    return array


def _real_array(values: Any) -> np.ndarray:
    return np.asarray(values).astype(float, casting="same_kind")

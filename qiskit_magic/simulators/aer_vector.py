"""Runs steps on Aer's statevector simulator."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np
from qiskit.circuit.library import CXGate

from qiskit_magic.circuits.matrices import merge
from qiskit_magic.circuits.steps import Placed, Step
from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Progress, Scheduler, available_memory, require_memory
from qiskit_magic.internals import aer_state
from qiskit_magic.simulators.chebyshev import evolve
from qiskit_magic.simulators.cliffords import apply_clifford
from qiskit_magic.simulators.frame_gates import is_clifford, tableau_of
from qiskit_magic.states.vector import squared_norm

_MERGE_WIRES = 12  # below this, multiplying two gates costs more than applying one
_PARALLEL_WIRES = 15  # Aer uses one thread below this
_FLUSH_AMPLITUDES = 1 << 25  # amplitudes updated between two chances for Ctrl-C
_FLUSH_GATES = 1024
_LONG_CLIFFORD = 12  # gates on two qubits, which take Aer as long as any Clifford takes in one go
_CX = CXGate().to_matrix()
_WHOLE = frozenset({"mcx", "ccx", "mcphase", "diagonal", "evolution"})

_Checkpoint = Callable[[float], None]  # is told the share of the gates that are done, and may raise


def simulate(
    steps: Sequence[Step],
    num_wires: int,
    *,
    initial: np.ndarray | None = None,
    threads: int | None = None,
    progress: bool | None = False,
) -> np.ndarray:
    """Return the normalised state that ``steps`` prepare, up to a global phase.

    Args:
        steps: Steps on wires below ``num_wires``; see ``drop_idle_wires``.
        num_wires: The width of the state.
        initial: The state to start from, which is left as it is; |0…0⟩ if ``None``.
        threads: The most threads to use; all cores if ``None``. The result does not depend on it.
        progress: Whether a wide state shows a bar; ``None`` shows one on long work only.

    Raises:
        MagicError: The state does not fit in memory.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit_magic.circuits.flat import read_circuit
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.h(0), circuit.cx(0, 1)
    >>> simulate(read_circuit(circuit).steps, 2).real.round(3)
    array([0.707, 0.   , 0.   , 0.707])
    """
    threads = (scheduler := Scheduler(threads, progress=progress)).num_threads()
    if initial is not None and initial.shape != (1 << num_wires,):
        raise MagicError(f"An initial state of shape {initial.shape} is not on {num_wires} wires.")
    preparations = [step for step in steps if step.operation.name == "preparation"]
    copies = 1 + bool(preparations or (initial is not None and not initial.flags.writeable))
    require_memory(copies * 16 << num_wires, f"The state vector of {num_wires} qubits")
    if num_wires == 0:
        return np.ones(1, complex)
    if initial is not None and num_wires >= _MERGE_WIRES:
        cliffords = list(takewhile(is_clifford, steps))
        if sum(len(step.qubits) > 1 for step in cliffords) >= _LONG_CLIFFORD:
            initial = apply_clifford(initial, tableau_of(cliffords, num_wires))
            if not (steps := steps[len(cliffords) :]):
                return initial

    def run(checkpoint: _Checkpoint) -> np.ndarray:
        gates = list(merge(as_gates(steps)) if num_wires >= _MERGE_WIRES else as_gates(steps))
        # A preparation commutes with the steps before it, since they are on other wires.
        start = partial(_AerState, num_wires, threads)
        state = start(_prepare(preparations, num_wires, initial))
        for number, (gate, qubits) in enumerate(gates):
            checkpoint(share := number / len(gates))
            if isinstance(gate, np.ndarray) or gate.name != "evolution":
                state.apply(gate, list(qubits))
            else:
                state = start(evolve(state.take(), gate, qubits, partial(checkpoint, share)))
        amplitudes = state.take()
        parts = amplitudes.view(float)
        parts /= math.sqrt(squared_norm(amplitudes))
        return amplitudes

    try:
        if num_wires < _PARALLEL_WIRES:
            return run(lambda _: None)
        with scheduler.bar("State vector", 1) as bar:
            return _in_own_thread(run, bar)
    except (MemoryError, RuntimeError) as error:  # Aer reports a failed allocation as either
        raise MagicError(
            f"Aer could not simulate the state vector of {num_wires} qubits ({error}). "
            f"{available_memory() / 2**30:.1f} GiB of memory is free; use fewer qubits or threads."
        ) from error


class _AerState:
    """A state vector inside Aer, which takes gates one by one and needs no transpiling."""

    def __init__(self, num_wires: int, threads: int, initial: np.ndarray | None) -> None:
        self._state = aer_state(
            method="statevector",
            fusion_enable=False,
            parallel_state_update=threads if num_wires >= _PARALLEL_WIRES else 1,
        )
        if initial is None:
            self._state.allocate_qubits(num_wires)
            self._state.initialize()
        else:
            # Aer only reads the array, but rejects one that is read-only.
            self._state.initialize(np.require(initial, complex, ["C", "W"]), copy=True)
        self._batch = min(max(_FLUSH_AMPLITUDES >> num_wires, 1), _FLUSH_GATES)
        self._queued = 0
        self._wide = num_wires >= _MERGE_WIRES

    def apply(self, gate: Any, qubits: list[int]) -> None:
        if isinstance(gate, np.ndarray):
            self._apply_matrix(safe_for_aer(gate), qubits)
        elif gate.name == "diagonal":
            self._state.apply_diagonal(qubits, safe_for_aer(gate.phases))
        elif gate.name == "mcphase":
            self._state.apply_mcphase(qubits[:-1], qubits[-1], gate.params[0])
        else:
            self._state.apply_mcx(qubits[:-1], qubits[-1])
        self._queued += 1
        if self._queued == self._batch or len(qubits) > 4:
            self._state.flush()
            self._queued = 0

    def _apply_matrix(self, matrix: np.ndarray, qubits: list[int]) -> None:
        """On a wide state, look for the structures that Aer applies several times faster."""
        if self._wide and np.count_nonzero(matrix) == len(matrix):
            if matrix.diagonal().all():
                self._state.apply_diagonal(qubits, matrix.diagonal())
                return
            if np.array_equal(matrix, _CX):
                self._state.apply_cx(*qubits)
                return
        self._state.apply_unitary(qubits, matrix)

    def take(self) -> np.ndarray:
        """Return the amplitudes, with no copy, and end the simulation."""
        self._state.flush()
        amplitudes = self._state.move_to_ndarray()
        self._state.close()
        return amplitudes


def safe_for_aer(gate: np.ndarray) -> np.ndarray:
    """Change the global phase of diag(z, 1), since for z = ±i Aer applies diag(1, z) instead."""
    return -gate if len(gate) == 2 and gate.flat[-1] == 1 != gate.flat[0] else gate


def as_gates(steps: Iterable[Step]) -> Iterator[Placed]:
    """Yield each step as matrices, or whole if it has a faster way."""
    for operation, qubits, _ in steps:
        name = operation.name
        if name == "pauli_rotation":
            yield from ((gate.to_matrix(), where) for gate, where in operation.gates(qubits))
        elif name in _WHOLE:
            yield operation, qubits
        elif name != "preparation":
            yield operation.to_matrix(), qubits


def _prepare(steps: list[Step], num_wires: int, initial: np.ndarray | None) -> np.ndarray | None:
    """Return ``initial`` with the preparations applied; their wires are in |0⟩ there."""
    if not steps:
        return initial
    prepared = {qubit for step in steps for qubit in step.qubits}
    order = [wire for wire in reversed(range(num_wires)) if wire not in prepared]
    if initial is None:
        tensor = np.zeros((2,) * len(order), complex)
        tensor.flat[0] = 1
    else:
        index = tuple(0 if wire in prepared else slice(None) for wire in reversed(range(num_wires)))
        tensor = initial.reshape((2,) * num_wires)[index]
    for operation, qubits, _ in steps:
        tensor = np.multiply.outer(tensor, operation.amplitudes.reshape((2,) * len(qubits)))
        order += reversed(qubits)
    return tensor.transpose(np.argsort(order)[::-1]).reshape(-1)


def _in_own_thread(work: Callable[[_Checkpoint], np.ndarray], bar: Progress) -> np.ndarray:
    """Run ``work`` in a new thread, handing it a function that raises once the caller has left.

    OpenMP keeps a pool for each thread that calls it, and ends the pool with that thread. So none
    is left spinning, and a forked process never waits for a pool that stayed with its parent.
    """
    abandoned, done, shown = threading.Event(), 0.0, 0.0

    def checkpoint(share: float) -> None:
        nonlocal done
        done = share
        if abandoned.is_set():
            raise CancelledError

    with ThreadPoolExecutor(1, "qiskit-magic-aer") as executor:
        try:
            future = executor.submit(work, checkpoint)
            while not future.done():
                wait([future], timeout=0.2)  # an endless wait is deaf to Ctrl-C on Windows
                bar.advance(step := done - shown)
                shown += step
            return future.result()
        finally:
            abandoned.set()

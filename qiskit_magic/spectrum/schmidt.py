"""The Schmidt weights of a cut, which are the eigenvalues of the state on one side of it."""

from __future__ import annotations

import numpy as np

from qiskit_magic.execution import Scheduler, require_memory
from qiskit_magic.states.matrix import Matrix
from qiskit_magic.states.mps import MpsSubsystem
from qiskit_magic.states.protocol import State
from qiskit_magic.states.vector import Subsystem

_NEGLIGIBLE = 1e-13  # a smaller share of the largest Schmidt value is round-off


def schmidt_weights(side: State, scheduler: Scheduler) -> np.ndarray:
    """Return the eigenvalues of a state that are not zero, in descending order."""
    if side.is_pure:
        return np.ones(1)
    if isinstance(side, Matrix):
        weights = np.linalg.eigvalsh(side.matrix)[::-1]
        weights = weights[weights > len(weights) * 1e-15 * weights[0]]
    else:
        if isinstance(side, Subsystem):
            rows = side.amplitudes.reshape(-1, 1 << side.num_qubits)
        else:
            assert isinstance(side, MpsSubsystem)
            rows = _across(side, scheduler)
        require_memory(2 * rows.nbytes, "The Schmidt decomposition")
        values = np.linalg.svd(rows, compute_uv=False)
        weights = values[values > _NEGLIGIBLE * values[0]] ** 2
    return weights / weights.sum()


def _across(side: MpsSubsystem, scheduler: Scheduler) -> np.ndarray:
    """Return a matrix with the Schmidt values between some sites of a chain and all the rest.

    Each site in turn joins its side, which is then cut down to the states that it really uses.
    """
    if side.is_an_end:
        return np.diag(max(side.schmidt[0], side.schmidt[-1], key=len))
    block = np.diag(side.schmidt[0])[None]  # [kept, rest, bond]
    with scheduler.bar("Schmidt weights", len(side.tensors), "sites") as bar:
        for tensor, is_kept in zip(side.tensors, side.is_kept, strict=True):
            size = 128 * block.size * tensor.shape[2] // len(tensor)
            require_memory(size, "This cut of the chain", "Cut the chain in fewer places.")
            grown = np.tensordot(block if is_kept else block.swapaxes(0, 1), tensor, 1)
            rows = grown.swapaxes(1, 2).reshape(2 * len(grown), -1)
            _, values, basis = np.linalg.svd(rows, full_matrices=False)
            rows = (values[:, None] * basis)[values > _NEGLIGIBLE * values[0]]
            block = rows.reshape(len(rows), grown.shape[1], -1)
            block = block if is_kept else block.swapaxes(0, 1)
            bar.advance()
    return block.reshape(len(block), -1)

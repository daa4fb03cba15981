"""Runs a noisy program as a density matrix, averaged exactly over its measurements."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from qiskit_magic.circuits.liveness import affecting
from qiskit_magic.circuits.programs import Program
from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler
from qiskit_magic.simulators.live.matrix import LiveMatrix
from qiskit_magic.simulators.walk import Path, TooManyBranchesError, Walk
from qiskit_magic.states.matrix import Matrix

_MAX_BRANCHES = 1 << 14


class _MixingWalk(Walk):
    """Shows the mixture of all branches at each mark."""

    def mark(self, paths: list[Path]) -> None:
        if self.observe is not None:
            mixture, weight = paths[0].state.copy() if paths[1:] else paths[0].state, 0.0
            for path in paths:
                weight += (own := math.exp(path.log_weight))
                if path is not paths[0]:
                    mixture.absorb(path.state, own / weight)
            self.observe(mixture)


def mixture(
    program: Program,
    qubits: Sequence[int],
    scheduler: Scheduler,
    observe: Callable[[Matrix], None] | None = None,
) -> Matrix:
    """Return the final state of some qubits, in the order given.

    Args:
        program: The program. Only the steps that can affect those qubits are run.
        qubits: The qubits.
        scheduler: The threads and the bar.
        observe: Is given the state of those qubits and of the others that run, at each mark.

    Raises:
        MagicError: The density matrices would not fit in memory.
    """
    program = program.with_nodes(affecting(program.nodes, qubits))
    wires = [*qubits, *(wire for wire in program.wires if wire not in qubits)]
    walk = _MixingWalk(program, limit=_MAX_BRANCHES)
    walk.observe = observe and (lambda state: observe(Matrix(state.matrix)))
    try:
        [path] = walk.run(LiveMatrix(wires, scheduler.threads))
    except TooManyBranchesError as error:
        raise MagicError(
            f"By instruction {error.args[0].source}, too many measured bits wait to be read: each "
            f"of their values needs its own density matrix of {len(wires)} qubits. Move each "
            "condition closer to its measurement."
        ) from None
    return Matrix(path.state.matrix).subsystem(range(len(qubits)))

"""Arrays in the types of other toolkits, which are known without importing those."""

from __future__ import annotations

from typing import Any

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import require_memory
from qiskit_magic.files.shapes import levels_of, reversed_qubits
from qiskit_magic.states.arrays import FOR_QUTRITS


def packages_of(thing: Any) -> set[str]:
    """Return the packages that define an object's type and its bases."""
    return {kind.__module__.partition(".")[0] for kind in type(thing).__mro__}


def from_toolkit(thing: Any, levels: int | None = 2) -> Any:
    """Return a QuTiP object, a quimb array or a sparse one as an array in Qiskit's order.

    QuTiP and quimb put qubit 0 first, and a row of theirs is a bra. Anything else is returned as
    it is. A QuTiP object must have subsystems with so many ``levels``, or with either 2 or 3.
    """
    packages = packages_of(thing)
    if "scipy" in packages and hasattr(thing, "toarray"):
        _require_dense(thing.shape)
        return thing.toarray()
    if "qutip" in packages and hasattr(thing, "full"):
        if thing.issuper or thing.isoperket or thing.isoperbra:
            raise MagicError(f"This Qobj is of type {thing.type!r}. Pass a ket or an operator.")
        sizes = [size for size in max(thing.dims, key=np.prod) if size != 1]
        if len(sizes) > 1 and set(sizes) not in ({levels or 2}, {levels or 3}):
            raise MagicError(
                f"The Qobj has subsystems of dimensions {sizes}, which are no "
                + ("qutrits." if levels == 3 else f"qubits. {FOR_QUTRITS}")
            )
        _require_dense(thing.shape)
        array = thing.full()
    elif "quimb" in packages and isinstance(thing, np.ndarray):
        array = np.asarray(thing)
    else:
        return thing
    return reversed_qubits(array.conj() if array.ndim == 2 and len(array) == 1 else array)


def from_big_endian(state: Any) -> np.ndarray:
    """Return a vector or a matrix of another toolkit with its qubits in Qiskit's order.

    Cirq, PennyLane, Braket and pytket make qubit 0 the highest bit of an index, and Qiskit makes
    it the lowest. No entropy of a whole state depends on that, but ``qargs`` and Pauli strings do.
    The types of QuTiP and quimb need no such call, since they are converted wherever they are
    given.

    Raises:
        MagicError: It is no vector or matrix on qubits or on qutrits.

    >>> from_big_endian([0, 1, 0, 0]).tolist()  # qubit 1 is |1⟩
    [0, 0, 1, 0]
    """
    if (array := from_toolkit(state, None)) is not state and "scipy" not in packages_of(state):
        return array
    try:
        array = np.array(array)
    except ValueError as error:
        raise MagicError(f"This is not a regular array of numbers: {error}") from error
    if array.ndim not in (1, 2) or levels_of(array.shape) is None:
        raise MagicError(
            f"An array of shape {array.shape} is no vector or matrix on qubits or qutrits. "
            "Flatten it first."
        )
    return reversed_qubits(array)


def _require_dense(shape: tuple[int, ...]) -> None:
    require_memory(32 * int(np.prod(shape, dtype=float)), "A dense copy of the array")

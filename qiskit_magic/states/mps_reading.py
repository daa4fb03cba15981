"""Reads a matrix product state: the user's own tensors, or those of Aer, quimb or TeNPy."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.limits import MAX_QUBITS
from qiskit_magic.states.foreign import packages_of
from qiskit_magic.states.mps import Mps
from qiskit_magic.states.protocol import DOUBLE_EPSILON
from qiskit_magic.states.tensors import from_vidal

_OPEN_ONLY = "Only a finite chain with open ends can be measured."


class MatrixProductState:
    """A pure state of qubits as a chain of tensors, which every measure takes.

    Args:
        tensors: An array for each qubit, with the axes (left, physical, right). Site k is qubit k.
            The outer bonds have size 1, and the first and last tensor may leave theirs out. Any
            gauge and any norm will do. The arrays are copied.

    Raises:
        MagicError: The shapes do not make an open chain of qubits, an entry is not finite, or the
            state is zero.

    >>> import numpy as np
    >>> from qiskit_magic import stabilizer_renyi_entropy
    >>> site = np.array([[[1, 0], [0, 1]], [[0, 1], [0, 0]]])  # the bond counts the ones so far
    >>> w_state = MatrixProductState([site[:1], *[site] * 98, site[:, :, 1:]])
    >>> w_state, round(stabilizer_renyi_entropy(w_state), 6)
    (<MatrixProductState of 100 qubits and bond 2>, 10.492777)
    """

    def __init__(self, tensors: Iterable[Any]) -> None:
        self._state = _read_tensors(tensors)

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self._state.num_qubits

    @property
    def bonds(self) -> tuple[int, ...]:
        """The Schmidt rank between each pair of neighbouring qubits."""
        return tuple(self._state.bonds[1:-1].tolist())

    def __repr__(self) -> str:
        return (
            f"<MatrixProductState of {self.num_qubits} qubits and bond {self._state.bonds.max()}>"
        )


def read_mps(state: Any) -> Mps | None:
    """Return a matrix product state in any of its forms, or None if this is something else."""
    if isinstance(state, MatrixProductState):
        return state._state
    if _is_from_aer(state):
        try:
            tensors = from_vidal(*state)
        except (ValueError, TypeError) as error:
            raise MagicError(f"Aer's saved MPS has parts that do not fit: {error}.") from error
        return _read_tensors(tensors)
    packages = packages_of(state)
    if "quimb" in packages and hasattr(state, "site_tag"):
        return _read_tensors(_quimb_tensors(state))
    if "tenpy" in packages and hasattr(state, "get_B"):
        return _read_tensors(_tenpy_tensors(state))
    return None


def _is_from_aer(state: Any) -> bool:
    """Say whether this is what ``save_matrix_product_state`` gives: pairs of Γ, and then the λ."""
    if not (isinstance(state, tuple | list) and len(state) == 2 and isinstance(state[0], list)):
        return False
    first = state[0][0] if state[0] else None
    return isinstance(first, tuple | list) and len(first) == 2 and np.ndim(first[0]) == 2


def _quimb_tensors(network: Any) -> list[np.ndarray]:
    if not (hasattr(network, "site_ind") and hasattr(network, "L")):
        raise MagicError(f"quimb's {type(network).__name__} is no MatrixProductState. Pass one.")
    sites = [network[network.site_tag(k)] for k in range(network.L)]
    if not all(hasattr(site, "inds") for site in sites):
        raise MagicError("A site has several tensors. Contract each site's into one.")
    tensors, left = [], list[str]()
    for k, site in enumerate(sites):
        following = sites[k + 1].inds if k + 1 < len(sites) else ()
        right = [name for name in site.inds if name in following]
        order = [*left, network.site_ind(k), *right]
        if set(order) != set(site.inds):
            raise MagicError(f"Site {k} has a bond to no neighbour, as in a ring. {_OPEN_ONLY}")
        data = np.asarray(site.transpose(*order).data)
        tensors.append(
            data.reshape(-1, data.shape[len(left)], math.prod(data.shape[len(left) + 1 :]))
        )
        left = right
    return tensors


def _tenpy_tensors(psi: Any) -> list[np.ndarray]:
    if psi.bc != "finite":
        raise MagicError(f"This TeNPy MPS has bc={psi.bc!r}. {_OPEN_ONLY}")
    form = None if None in psi.form else "B"  # with no canonical form, the tensors are the state
    tensors = []
    for k, site in enumerate(psi.sites):
        if (tensor := psi.get_B(k, form)).rank != 3:
            raise MagicError("This TeNPy MPS has several physical legs on a site. Pass a pure MPS.")
        data = tensor.transpose(["vL", "p", "vR"]).to_ndarray()
        tensors.append(data[:, np.argsort(site.perm)])  # undoes the sorting by charge
    return tensors


def _read_tensors(tensors: Any) -> Mps:
    try:
        arrays = [np.asarray(tensor) for tensor in tensors]
        kinds = {array.dtype for array in arrays}
        arrays = [
            a.astype(
                complex if a.dtype.kind in "cO" else float,
                casting="unsafe" if a.dtype == object else "same_kind",
            )
            for a in arrays
        ]
    except (TypeError, ValueError) as error:
        raise MagicError(
            f"An MPS is a list with an array of numbers for each qubit: {error}."
        ) from error
    if not 0 < len(arrays) <= MAX_QUBITS:
        raise MagicError(f"An MPS must have 1 to {MAX_QUBITS:,} tensors, not {len(arrays):,}.")
    if arrays[0].ndim in (1, 2):
        arrays[0] = arrays[0][None]
    if arrays[-1].ndim == 2:
        arrays[-1] = arrays[-1][..., None]
    for k, array in enumerate(arrays):
        if array.ndim != 3 or array.shape[1] != 2 or not array.size:
            raise MagicError(
                f"Tensor {k} has shape {array.shape}, and must have (left, 2, right). Only qubits "
                "are measured, not qudits; if the axes are in another order, transpose them."
            )
        if k and len(array) != arrays[k - 1].shape[2]:
            raise MagicError(
                f"Tensors {k - 1} and {k} have shapes {arrays[k - 1].shape} and {array.shape}, so "
                "their bond does not match. The axes must be (left, physical, right)."
            )
        if not np.isfinite(array).all():
            raise MagicError(f"Tensor {k} contains NaN or infinity. Check the code that made it.")
    if (ends := (len(arrays[0]), arrays[-1].shape[2])) != (1, 1):
        raise MagicError(f"The outer bonds are {ends[0]} and {ends[1]}, as in a ring. {_OPEN_ONLY}")
    errors = [float(np.finfo(kind).eps) for kind in kinds if kind.char in "efF"]
    is_real = not any(array.imag.any() for array in arrays)
    return Mps.of(
        [a.real for a in arrays] if is_real else arrays, max(errors, default=DOUBLE_EPSILON)
    )

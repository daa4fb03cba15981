"""A chain made ready for extending Pauli strings along it.

A *prefix* is the first few letters of a string. It leaves a Hermitian matrix L on the next bond,
which is all that the rest of the string needs to know of it. L is held as Re L + Im L, a real form
that keeps inner products. The tensors are right-canonical, so a prefix of a pure state has the
probability ‖L‖²/2^length under the distribution ⟨P⟩²/2^N, and a whole string has ⟨P⟩ = Tr L.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_magic.circuits.matrices import PAULIS
from qiskit_magic.kernels.prefixes import extend
from qiskit_magic.states.mps import HasTensors


class Site:
    """One tensor, and the letters that a string can have there: all four, or I if it is traced."""

    def __init__(self, tensor: np.ndarray, is_kept: bool = True) -> None:
        self.tensor, self.letters, self.bond = tensor, 4 if is_kept else 1, tensor.shape[2]
        matrix = tensor.reshape(len(tensor), -1)
        p, q = matrix.real, matrix.imag
        inner, outer = p, p.T
        if q.any():
            inner, outer = np.block([[p, q], [q, -p]]), np.stack([p.T, q.T], axis=2)
        self._inner = np.array(inner, order="C")
        self._outer = np.array(outer.reshape(2 * self.bond, -1), order="C")

    def extend(
        self, parents: np.ndarray, space: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return every extension of some prefixes as [letter, parent, i, j], and each one's ‖L‖².

        The letters are I, X, Y and Z. The extensions are written to ``space``, if it is given.
        """
        shape = (self.letters, len(parents), self.bond, self.bond)
        children = np.empty(shape) if space is None else space[: np.prod(shape)].reshape(shape)
        squares = np.empty(shape[:2])
        extend(np.ascontiguousarray(parents), self._inner, self._outer, children, squares)
        return children, squares


class Prefixes(NamedTuple):
    """Some weighted prefixes, chosen from the extensions at one site.

    Attributes:
        children: The L of all the extensions, each as a row.
        rows: Which of them are chosen.
        scales: The factor that normalises each of those.
        weights: Their weights.
    """

    children: np.ndarray
    rows: np.ndarray
    scales: np.ndarray
    weights: np.ndarray

    def matrices(self) -> np.ndarray:
        """Return the normalised L of each, as [prefix, i, j]."""
        chosen = self.children[self.rows]
        chosen *= self.scales[:, None]
        return chosen.reshape(len(chosen), -1, math.isqrt(chosen.shape[1]))


class Bond(NamedTuple):
    """What the beam needs to know of a bond.

    Attributes:
        root: The square root of L for the prefix of identities.
        random: Two random matrices, whose inner products with an L tell it from other L.
        branches: A column for each branch of the state.
    """

    root: np.ndarray
    random: np.ndarray
    branches: np.ndarray

    def probes(self) -> np.ndarray:
        """Return columns to project a flattened L on: the random two, and one for each branch."""
        vectors = self.branches.T
        projectors = real_form(vectors[:, :, None] * vectors[:, None, :].conj())
        return np.concatenate([self.random, projectors]).reshape(-1, self.root.size).T


class Direction(NamedTuple):
    """A chain, from one of its ends to the other."""

    sites: list[Site]
    bonds: list[Bond]

    @property
    def start(self) -> np.ndarray:
        """The empty prefix."""
        return real_form(self.bonds[0].root @ self.bonds[0].root)[None]


def directions(state: HasTensors) -> tuple[Direction, Direction]:
    """Return the chain from its left end and from its right end.

    Equal Schmidt values can leave two very different *branches* of a superposition mixed in each
    Schmidt vector. A slight random tilt of every site tells them apart, so the branches are taken
    to be the eigenvectors of a tilted string's matrix.
    """
    rng = np.random.default_rng(0)
    bases = _branches(state.tensors, np.diag(state.schmidt[0] ** 2), rng)
    roots = [(u.conj().T * values) @ u for u, values in zip(bases, state.schmidt, strict=True)]
    forward = _turned(state.tensors, bases)
    backward = [tensor.T.conj() for tensor in _turned(_left_canonical(state), bases)]
    return (
        _direction(forward, state.is_kept, roots, rng),
        _direction(backward[::-1], state.is_kept[::-1], roots[::-1], rng),
    )


def _direction(
    tensors: list[np.ndarray],
    is_kept: np.ndarray,
    roots: list[np.ndarray],
    rng: np.random.Generator,
) -> Direction:
    # A branch is best known from the sites that lie ahead, where it has yet to win or lose.
    ahead = _branches([tensor.T.conj() for tensor in tensors[::-1]], np.eye(len(roots[-1])), rng)
    bonds = []
    for root, basis in zip(roots, ahead[::-1], strict=True):
        sizes = np.linalg.norm(root, axis=1)  # so that the weak directions count too
        random = rng.normal(size=(2, *root.shape)) / np.maximum(np.outer(sizes, sizes), 1e-3)
        bonds.append(Bond(root, random, basis))
    return Direction(list(map(Site, tensors, is_kept)), bonds)


def _branches(
    tensors: Sequence[np.ndarray], start: np.ndarray, rng: np.random.Generator
) -> list[np.ndarray]:
    """Return, for each bond, the eigenvectors of L for a product of operators near the identity."""
    bases, tilted = [np.eye(len(start))], start
    for tensor in tensors:
        tilt = np.eye(2) + np.tensordot(rng.normal(0, 0.1, 3), PAULIS[1:], 1)
        tilt = tilt if np.iscomplexobj(tensor) else tilt.real
        turned = np.einsum("pq,lqr->lpr", tilt, np.tensordot(tilted, tensor, 1))
        tilted = np.tensordot(tensor.conj(), turned, ([0, 1], [0, 1]))
        tilted /= np.trace(tilted).real
        bases.append(np.linalg.eigh(tilted)[1][:, ::-1])
    return bases


def real_form(hermitian: np.ndarray) -> np.ndarray:
    """Return Re L + Im L."""
    return hermitian.real + hermitian.imag


def hermitian_form(real: np.ndarray) -> np.ndarray:
    """Return L from Re L + Im L."""
    return (0.5 + 0.5j) * real + (0.5 - 0.5j) * real.swapaxes(-1, -2)


def _turned(tensors: Sequence[np.ndarray], bases: list[np.ndarray]) -> list[np.ndarray]:
    return [np.tensordot(bases[k].conj().T, t, 1) @ bases[k + 1] for k, t in enumerate(tensors)]


def _left_canonical(state: HasTensors) -> list[np.ndarray]:
    """Return Λ B Λ⁻¹ for each site, by a QR, since dividing by a tiny Λ would magnify round-off."""
    tensors = []
    for values, tensor in zip(state.schmidt, state.tensors, strict=False):
        isometry, diagonal = np.linalg.qr(
            (values[:, None, None] * tensor).reshape(-1, tensor.shape[2])
        )
        signs = np.where(np.diagonal(diagonal).real < 0, -1.0, 1.0)  # LAPACK leaves it real
        tensors.append((isometry * signs).reshape(tensor.shape))
    return tensors

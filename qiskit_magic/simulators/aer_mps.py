"""Runs gates on Aer's matrix product state simulator, with no silent cut and no runaway bond.

Aer has either no limit on the bond, or one that truncates without a word. So it gets the gates in
batches, each too short for any bond to outgrow what is allowed, and any truncation is done here.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate

from qiskit_magic.circuits.chains import SWAP
from qiskit_magic.circuits.steps import Placed, Step
from qiskit_magic.exceptions import MagicError
from qiskit_magic.internals import append_unchecked
from qiskit_magic.simulators.aer_vector import safe_for_aer
from qiskit_magic.states.tensors import Canonical, canonical, from_vidal, split_tensor

_FREE_BOND = 32  # a batch may reach this bond, or four times the largest before it
_BATCH_GATES = 4096
_BATCH_WORK = 1 << 27  # Σ bond³, which keeps a batch short enough for Ctrl-C
_ONE, _MINUS = np.diag([0.0, 1.0]), np.array([[0.5, -0.5], [-0.5, 0.5]])


class MpsSimulator:
    """A chain of qubits that starts in |0…0⟩.

    Attributes:
        bonds: The size of each bond, the two ends included.
        truncation: The share of the weight that ``max_bond`` has cut off.
        gates: The number of gates applied, swaps included.
        sites: The number of tensors passed to and from Aer.
        work: Σ bond³ over the gates on several qubits.
    """

    def __init__(self, num_sites: int, max_bond: int | None) -> None:
        self._max_bond = max_bond
        zero = (np.ones((1, 1), complex), np.zeros((1, 1), complex))
        self._vidal: Any = [zero] * num_sites, [np.ones(1)] * (num_sites - 1)
        self.bonds = np.ones(num_sites + 1, int)
        self.truncation, self.gates, self.sites, self.work = 0.0, 0, 0, 0.0

    def apply(self, gates: Iterable[Placed]) -> Iterator[int]:
        """Apply matrices on neighbours and wider operations.

        Yields:
            After each batch, the number of its gates that were not swaps to bring qubits together.
        """
        batch: list[Placed] = []
        reach, work, limit = self._fresh()
        for gate, sites in gates:
            is_matrix, cut = isinstance(gate, np.ndarray), max(sites)
            grown = min(2 * reach[cut - 1], 2 * reach[cut + 1]) if len(sites) == 2 else 0
            if batch and (
                not is_matrix or grown > limit or work > _BATCH_WORK or len(batch) == _BATCH_GATES
            ):
                yield self._run(batch)
                batch, (reach, work, limit) = [], self._fresh()
                grown = min(grown, 2 * reach[cut - 1], 2 * reach[cut + 1])
            if not is_matrix:
                self._apply_wide(gate, sites)
                yield 1
                reach, work, limit = self._fresh()
                continue
            batch.append((gate, sites))
            if grown:
                reach[cut] = min(grown, 4 * reach[cut])
                work += reach[cut] ** 3
        if batch:
            yield self._run(batch)

    def state(self) -> Canonical:
        """Return the chain as it is now."""
        return canonical(self.tensors)._replace(truncation=self.truncation)

    def replace(self, tensors: list[np.ndarray]) -> None:
        """Go on from another chain, in any gauge."""
        self._keep(self._as_vidal(tensors))

    @property
    def tensors(self) -> list[np.ndarray]:
        """The chain in the right-canonical gauge."""
        return from_vidal(*self._vidal)

    def weights(self, site: int) -> np.ndarray:
        """Return the probabilities of 0 and of 1 at a site."""
        gammas, lambdas = self._vidal
        left = lambdas[site - 1][:, None] if site else 1
        right = lambdas[site] if site < len(lambdas) else 1
        weights = np.sum(np.abs(left * np.array(gammas[site]) * right) ** 2, axis=(1, 2))
        return weights / weights.sum()

    def _fresh(self) -> tuple[list[int], int, int]:
        """Return the bounds on the bonds, the work and the limit with which a batch starts."""
        return self.bonds.tolist(), 0, max(_FREE_BOND, 4 * int(self.bonds.max()))

    def _run(self, batch: list[Placed]) -> int:
        from qiskit_aer import AerSimulator
        from qiskit_aer.library import SaveMatrixProductState, SetMatrixProductState

        circuit = QuantumCircuit(width := len(self.bonds) - 1)
        qubits = circuit.qubits
        circuit.append(SetMatrixProductState(self._vidal), qubits, copy=False)
        for matrix, sites in batch:
            # Aer takes a read-only matrix, as a standard gate's is, for its transpose.
            gate = UnitaryGate(np.array(safe_for_aer(matrix), order="C"), check_input=False)
            append_unchecked(circuit, gate, [qubits[site] for site in sites], ())
        circuit.append(SaveMatrixProductState(width, label="state"), qubits)
        options = {
            "method": "matrix_product_state",
            "fusion_enable": False,
            "max_parallel_threads": 1,
        }
        result = AerSimulator(**options).run(circuit, shots=1).result()
        if not result.success:
            raise MagicError(f"Aer could not simulate the matrix product state: {result.status}")
        before = self.bonds
        self._keep(result.data()["state"])
        cuts = [max(sites) for _, sites in batch if len(sites) == 2]
        self.gates += len(batch)
        self.work += float(np.sum(np.maximum(before, self.bonds)[cuts] ** 3.0))
        return sum(matrix is not SWAP for matrix, _ in batch)

    def _apply_wide(self, operation: Any, sites: tuple[int, ...]) -> None:
        """Multiply by an operation as a chain of tensors. Aer would need many gates for it."""
        tensors, ordered = self.tensors, sorted(sites)
        factors, size = dict(zip(ordered, _factors(operation, sites), strict=True)), 1
        for site in range(ordered[0], ordered[-1] + 1):
            factor = factors.get(site, np.einsum("ab,oi->aoib", np.eye(size), np.eye(2)))
            product = np.einsum("aoib,lir->alobr", factor, tensors[site])
            tensors[site], size = product.reshape(size * len(tensors[site]), 2, -1), factor.shape[3]
            self.work += float(len(tensors[site])) ** 3
        self.gates += 1
        self.replace(tensors)

    def _keep(self, vidal: Any) -> None:
        if self._max_bond and max(map(len, vidal[1]), default=1) > self._max_bond:
            vidal = self._as_vidal(from_vidal(*vidal))
        self._vidal, self.bonds = vidal, np.array([1, *map(len, vidal[1]), 1])
        self.sites += len(vidal[0])

    def _as_vidal(self, tensors: list[np.ndarray]) -> Any:
        tensors, schmidt, cut = canonical(tensors, self._max_bond)
        self.truncation += cut * (1 - self.truncation)
        pairs = zip(tensors, schmidt[1:], strict=True)
        return [
            (*np.array((t / s).swapaxes(0, 1), complex, order="C"),) for t, s in pairs
        ], schmidt[1:-1]


def is_too_wide(step: Step, limit: int) -> bool:
    """Say whether a step cannot be applied at all, or could multiply a bond by over ``limit``."""
    name, count = step.operation.name, len(step.qubits)
    if count <= 2 or name not in ("evolution", "unitary", "diagonal", "preparation"):
        return False
    return name == "evolution" or (4 if name == "unitary" else 2) ** (count // 2) > limit


def _factors(operation: Any, sites: tuple[int, ...]) -> list[np.ndarray]:
    """Return an operation as tensors (left, out, in, right), in the order of its sites."""
    count, name = len(sites), operation.name
    if name in ("mcx", "mcphase"):  # 1 + c Π, for a product Π of projectors
        last = _MINUS if name == "mcx" else _ONE
        projectors = [last if site == sites[-1] else _ONE for site in sorted(sites)]
        factors = [np.einsum("ab,aoi->aoib", np.eye(2), [np.eye(2), p]) for p in projectors]
        weight = -2 if name == "mcx" else np.expm1(1j * operation.params[0])
        factors[0] = np.tensordot([1, weight], factors[0], 1)[None]
        factors[-1] = factors[-1].sum(axis=3, keepdims=True)
        return factors
    axes = count - 1 - np.argsort(sites)  # the first qubit of a step is its last axis
    if name == "unitary":
        paired = np.column_stack([axes, axes + count]).ravel()
        array = operation.to_matrix().reshape((2,) * 2 * count).transpose(paired)
        return [t.reshape(len(t), 2, 2, -1) for t in split_tensor(array, 4)]
    values = operation.phases if name == "diagonal" else operation.amplitudes
    inputs = np.eye(2) if name == "diagonal" else np.array([[1, 0], [1, 0]])
    chain = split_tensor(values.reshape((2,) * count).transpose(axes))
    return [np.einsum("aob,oi->aoib", tensor, inputs) for tensor in chain]

"""Random product stabilizer states, and brick walls of Clifford or Haar gates."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import random_unitary

from qiskit_magic.circuits.brick_walls import CLIFFORDS, brick_pairs, brick_wall
from qiskit_magic.options import (
    Seed,
    read_choice,
    read_count,
    read_flag,
    read_probability,
    read_seed,
)


def product_stabilizer_circuit(num_qubits: int, *, seed: Seed = None) -> QuantumCircuit:
    """Return a circuit that puts each qubit in one of the six stabilizer states, uniformly.

    Args:
        num_qubits: The width.
        seed: An integer or a ``Generator`` for the draws.

    Raises:
        MagicError: If the width is not a positive integer, or the seed is invalid.

    >>> product_stabilizer_circuit(4, seed=1).num_nonlocal_gates()
    0
    """
    circuit = QuantumCircuit(read_count("num_qubits", num_qubits), name="product_stabilizer")
    for qubit, draw in enumerate(read_seed(seed).integers(6, size=circuit.num_qubits)):
        axis, negative = divmod(draw, 2)  # the axes are Z, X and Y
        if negative:
            circuit.x(qubit)
        if axis > 0:
            circuit.h(qubit)
        if axis > 1:
            circuit.s(qubit)
    return circuit


def clifford_brick_wall(
    num_qubits: int,
    *,
    layers: int,
    periodic: bool = True,
    cliffords: str = "enumerated",
    seed: Seed = None,
) -> QuantumCircuit:
    """Return a brick wall of independent random two-qubit Cliffords.

    The first layer acts on qubits (0, 1), (2, 3), … and the second on (1, 2), (3, 4), …. Each
    brick is written in standard gates, so the circuit exports to OpenQASM.

    Args:
        num_qubits: The width N.
        layers: The depth; even and odd layers count separately.
        periodic: Whether the qubits form a ring, on which every layer has ⌊N/2⌋ bricks. On a
            ring of odd length, the idle qubit moves round by one a layer.
        cliffords: ``"enumerated"`` draws each brick uniformly from the 11,520. ``"qiskit"`` takes
            it from ``qiskit.quantum_info.random_clifford``. ``"global"`` gives one
            ``random_clifford`` on all qubits in place of the wall, whatever its depth.
        seed: An integer or a ``Generator`` for the draws.

    Raises:
        MagicError: If an argument is invalid.

    >>> from qiskit_magic import stabilizer_nullity
    >>> stabilizer_nullity(clifford_brick_wall(50, layers=4, seed=1))
    0
    """
    circuit = brick_wall(
        read_count("num_qubits", num_qubits),
        read_count("layers", layers, minimum=0),
        read_seed(seed),
        periodic=read_flag("periodic", periodic),
        cliffords=read_choice("cliffords", cliffords, CLIFFORDS),
    )
    circuit.name = "clifford_brick_wall"
    return circuit


def haar_brick_wall(
    num_qubits: int, *, layers: int, periodic: bool = True, seed: Seed = None
) -> QuantumCircuit:
    """Return a brick wall of independent Haar-random two-qubit gates.

    Args:
        num_qubits: The width.
        layers: The depth; even and odd layers count separately.
        periodic: Whether the qubits form a ring, as for :func:`clifford_brick_wall`.
        seed: An integer or a ``Generator`` for the draws.

    Raises:
        MagicError: If an argument is invalid.

    >>> haar_brick_wall(6, layers=4, seed=1).size()
    12
    """
    circuit = QuantumCircuit(read_count("num_qubits", num_qubits), name="haar_brick_wall")
    periodic, rng = read_flag("periodic", periodic), read_seed(seed)
    for layer in range(read_count("layers", layers, minimum=0)):
        append_haar_gates(circuit, brick_pairs(circuit.num_qubits, layer, periodic=periodic), rng)
    return circuit


def monitored_circuit(
    num_qubits: int,
    *,
    layers: int,
    measure_rate: float,
    t_rate: float,
    periodic: bool = True,
    seed: Seed = None,
) -> QuantumCircuit:
    """Return a Clifford brick wall with measurements and T gates at random places.

    Each layer measures some qubits, applies one layer of bricks and some T gates, and ends with a
    barrier. Bit k holds the latest outcome of qubit k. See :func:`~qiskit_magic.trajectory_magic`.

    Args:
        num_qubits: The width.
        layers: The depth; even and odd layers count separately.
        measure_rate: The probability that a layer measures a given qubit.
        t_rate: The probability that it gives that qubit a T gate.
        periodic: Whether the qubits form a ring, as for :func:`clifford_brick_wall`.
        seed: An integer or a ``Generator`` for the draws.

    Raises:
        MagicError: If an argument is invalid.

    >>> monitored_circuit(4, layers=2, measure_rate=1, t_rate=0, seed=1).count_ops()["measure"]
    8
    """
    width, periodic = read_count("num_qubits", num_qubits), read_flag("periodic", periodic)
    rates = [[read_probability("measure_rate", measure_rate)], [read_probability("t_rate", t_rate)]]
    circuit, rng = QuantumCircuit(width, width, name="monitored"), read_seed(seed)
    for layer in range(read_count("layers", layers, minimum=0)):
        measured, doped = (np.flatnonzero(row).tolist() for row in rng.random((2, width)) < rates)
        for qubit in measured:
            circuit.measure(qubit, qubit)
        bricks = brick_wall(width, 1, rng, periodic=periodic, first_layer=layer)
        circuit.compose(bricks, inplace=True, copy=False)
        for qubit in doped:
            circuit.t(qubit)
        circuit.barrier()
    return circuit


def append_haar_gates(
    circuit: QuantumCircuit, pairs: Iterable[tuple[int, int]], rng: np.random.Generator
) -> None:
    """Append an independent Haar-random gate on each pair."""
    for pair in pairs:
        matrix = random_unitary(4, seed=rng).data
        circuit.append(UnitaryGate(matrix, label="Haar", check_input=False), pair)

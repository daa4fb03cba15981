"""Exact sweeps of a state vector on the fused kernels; see docs/explanations/algorithms.md."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qiskit_magic.execution import PerThread
from qiskit_magic.kernels.processor import MAX_LANES, lanes_of
from qiskit_magic.kernels.products import pack, plan_passes, reorder
from qiskit_magic.kernels.sweep import moment_sums, quartic_sum
from qiskit_magic.kernels.transform import aligned_empty, walsh_hadamard
from qiskit_magic.spectrum.families import family_moments
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.states.vector import Vector

MIN_QUBITS = 12  # a narrower state does not fill the three passes
MIN_SINGLE_QUBITS = MIN_QUBITS + 1  # since its vectors hold twice as many numbers

Run = tuple[int, int]  # a range of places in the order of the sweep: its start and its length


class _Plane(NamedTuple):
    """Where a plane of the operands comes from."""

    start: int  # its first number, among the floats of the amplitudes
    scale: float = 1.0  # of the left operand
    shift: int = 0  # of the right operand, on top of the run's


class _Scratch:
    """One thread's operands, packed for the shifts with a given top bit, and its work space."""

    def __init__(self, rows: int, length: int, dtype: Any) -> None:
        self.lanes = lanes_of(dtype)
        self.plan = plan_passes(length // self.lanes)
        self.top_bit = self.flip = 0  # the flip is the part of the shift that ``right`` has had
        # The odd number of spare vectors puts each row in its own cache sets.
        work_shape = (2 * rows, (self.plan[-1].prod() + 9) * self.lanes)
        memory = aligned_empty(4 * rows * length + work_shape[0] * work_shape[1], dtype=dtype)
        memory.fill(0.0)
        self.left, self.right = memory[: 4 * rows * length].reshape(2, rows, -1)
        self.work = memory[4 * rows * length :].reshape(work_shape)


class FusedSweep:
    """A sum over shifts, cut into runs. Shift 0 has no top bit, and is summed on its own."""

    def __init__(self, amplitudes: np.ndarray, shifts: int, rows: int, dtype: Any) -> None:
        self.amplitudes = amplitudes
        self.is_complex = np.iscomplexobj(amplitudes)
        self.shifts = shifts
        self.task_bytes = np.dtype(dtype).itemsize * (3 * rows + 1) * shifts
        self._scratch = PerThread(partial(_Scratch, rows, shifts // 2, dtype))

    def runs(self) -> list[Run]:
        """Return runs of a few milliseconds, or long enough to pay for reordering an operand."""
        size = self.amplitudes.size
        longest = max(2**23 // size, min(2**28 // size, 128), MAX_LANES)
        runs = [(0, 1)]
        for top_bit in (1 << k for k in range(self.shifts.bit_length() - 1)):
            count = min(top_bit, longest)
            runs += [(start, count) for start in range(top_bit, 2 * top_bit, count)]
        return runs

    def moments(self, run: Run) -> np.ndarray:
        """Return a run's share of the moments."""
        raise NotImplementedError

    def _batches(self, run: Run, together: int = 1) -> Iterator[tuple[Any, ...]]:
        """Yield the kernels' arguments for a run, whose planes hold ``together`` shifts at once.

        The low bits of a shift go into the order of the right operand, and a batch runs through
        the high bits. So the kernels read long stretches in order, which the processor prefetches.
        Which shifts a run holds must not depend on the processor, since a cluster can mix them.
        """
        top_bit = 1 << run[0].bit_length() - 1
        start, count, span = (n // together for n in (run[0] - top_bit, run[1], top_bit))
        size, s = max(min(count, span // MAX_LANES), 1), self._operands(top_bit)
        for flip in range(start // size, (start + count) // size):
            reorder(s.right, s.flip ^ flip)
            s.flip = flip
            yield s.left, s.right, span // size // s.lanes, size, self.is_complex, s.plan, s.work

    def _operands(self, top_bit: int) -> _Scratch:
        scratch = self._scratch.get()
        if scratch.top_bit != top_bit:
            numbers, stride = self.amplitudes.view(float), 1 + self.is_complex
            numbers.flags.writeable = False  # one array type, and so one compiled kernel
            left, right = (
                side.reshape(len(side), -1, 2, scratch.lanes)
                for side in (scratch.left, scratch.right)
            )
            for k, (first, scale, shift) in enumerate(self._planes(top_bit)):
                place = (k // 2, slice(None), k % 2)
                pack(numbers, first, stride, top_bit, 0, scale, left[place])
                pack(numbers, first, stride, top_bit, top_bit | shift, 1.0, right[place])
            scratch.top_bit, scratch.flip = top_bit, 0
        return scratch

    def _planes(self, top_bit: int) -> list[_Plane]:
        raise NotImplementedError


class QuarticSweep(FusedSweep):
    """Σ ⟨P⟩⁴ from the halves of a complex state, or the quarters of a real one."""

    def __init__(self, amplitudes: np.ndarray, orders: Orders, dtype: Any) -> None:
        self._identity = orders.identity
        self._pieces = 2 if np.iscomplexobj(amplitudes) else 4
        super().__init__(amplitudes, amplitudes.size // self._pieces, 2, dtype)

    def moments(self, run: Run) -> np.ndarray:
        """Return a run's share of the sum."""
        if run[0] == 0:
            return np.array([self._pieces * self._unshifted() - (not self._identity)])
        value = sum(quartic_sum(*batch) for batch in self._batches(run))
        return np.array([self._pieces * 16 * value])  # each product stands for two equal ones

    def _planes(self, top_bit: int) -> list[_Plane]:
        size = self.shifts
        starts = (0, 1, 2 * size, 2 * size + 1) if self.is_complex else range(0, 4 * size, size)
        return [_Plane(start) for start in starts]

    def _unshifted(self) -> float:
        numbers = (self.amplitudes**2).view(float).reshape(self._pieces, self.shifts, -1)
        a, b, c, e = planes = numbers.transpose(0, 2, 1).reshape(4, -1)
        for plane in planes:
            walsh_hadamard(plane)
        p, q = a * a + b * b, c * c + e * e
        if self.is_complex:
            return np.sum(p * p + 10 * p * q + q * q + 4 * (a * c + b * e) ** 2)
        r, s = a * b, c * e
        return np.sum(p * p + 14 * p * q + q * q + 12 * (r * r + 14 * r * s + s * s))


class MomentSweep(FusedSweep):
    """Any moments, from one transform of half the length for each family.

    A real state has no imaginary plane, so that plane carries a second family.
    """

    def __init__(self, amplitudes: np.ndarray, orders: Orders, dtype: Any) -> None:
        super().__init__(amplitudes, amplitudes.size, 1, dtype)
        self._orders = orders

    def moments(self, run: Run) -> np.ndarray:
        """Return the moments of a run's families."""
        start, count = run
        if count == 1:
            state, scratch = Vector(self.amplitudes + 0j), np.empty(self.shifts)
            return family_moments(state, np.array([start]), scratch, self._orders)[0]
        out = np.zeros(self._orders.alphas.size)
        for batch in self._batches(run, together=1 if self.is_complex else 2):
            moment_sums(*batch, self._orders.columns, self._orders.floor, out)
        return out

    def _planes(self, top_bit: int) -> list[_Plane]:
        if self.is_complex:
            return [_Plane(0, 2.0), _Plane(1, -2.0)]  # the sign conjugates the left operand
        return [_Plane(0, 2.0), _Plane(0, 2.0, top_bit // 2)]

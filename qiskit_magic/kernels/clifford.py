"""The inner loops of the reduction: Pauli rotations, spans over F₂ and residuals."""

from __future__ import annotations

import numpy as np

from qiskit_magic.kernels.jit import kernel, step


@step
def popcount(bits: int) -> int:
    """Return the number of set bits."""
    count = 0
    while bits:  # LLVM knows this loop as one instruction
        bits &= bits - 1
        count += 1
    return count


@step
def parity(bits: int) -> int:
    """Return 1 if an odd number of bits is set, and 0 if not."""
    return popcount(bits) & 1


@step
def _scaled(factor: float, value: complex) -> complex:
    """Multiply by a real number, which numba would first make complex."""
    return complex(factor * value.real, factor * value.imag)


@step
def _failed_check(vector: int, checks: np.ndarray, count: int) -> int:
    """Return the first of ``count`` parity checks that a vector fails, or ``count``."""
    k = 0
    while k < count and not parity(vector & checks[k]):
        k += 1
    return k


@kernel
def rotate(state: np.ndarray, x: int, z: int, keep: float, mix: complex) -> float:
    """Apply keep + mix · X^x Z^z in place, and return |⟨X^x Z^z⟩| from before."""
    overlap = 0j
    if x == 0:
        for b in range(state.size):
            moved = _scaled(1.0 - 2.0 * parity(b & z), state[b])
            overlap += state[b].conjugate() * moved
            state[b] = _scaled(keep, state[b]) + mix * moved
        return abs(overlap)
    pivot = x
    while pivot & (pivot - 1):
        pivot &= pivot - 1
    twist = 1.0 - 2.0 * parity(x & z)
    for half in range(state.size >> 1):
        b = half + (half & -pivot)  # the indices whose pivot bit is 0
        sign = 1.0 - 2.0 * parity(b & z)
        here, there = np.uint64(b), np.uint64(b ^ x)  # unsigned indices skip a check for wrapping
        low, high = state[here], state[there]
        signed = _scaled(sign, low)
        overlap += high.conjugate() * signed
        state[here] = _scaled(keep, low) + mix * _scaled(sign * twist, high)
        state[there] = _scaled(keep, high) + mix * signed
    return abs(overlap + twist * overlap.conjugate())


@kernel
def span(
    values: np.ndarray, threshold: float, origin: int, members: np.ndarray, checks: np.ndarray
) -> int:
    """Find the span over F₂ of the vectors b ⊕ origin with |values[b]| > threshold.

    If ``checks`` has room for one more bit than the indices have, that bit is the value's sign.

    Returns:
        The rank. That many ``members`` are a basis taken from the vectors themselves, and the
        first ``checks.size - rank`` of ``checks`` are a basis of the orthogonal complement.
    """
    count = checks.size
    for k in range(count):
        checks[k] = 1 << k
    for b in range(values.size):
        if abs(values[b]) > threshold:
            vector = (b ^ origin) | (values.size if values[b] < 0 else 0)
            failed = _failed_check(vector, checks, count)
            if failed < count:
                members[checks.size - count] = vector
                dropped = checks[failed]
                count -= 1
                for k in range(failed, count):
                    checks[k] = checks[k + 1] ^ (dropped * parity(vector & checks[k + 1]))
                if count == 0:
                    break
    return checks.size - count


@kernel
def leak(values: np.ndarray, origin: int, checks: np.ndarray) -> tuple[float, float]:
    """Return the sum of squares, and the maximum, of the values whose b ⊕ origin fails a check."""
    total = largest = 0.0
    for b in range(values.size):
        if values[b] > 0 and _failed_check(b ^ origin, checks, checks.size) < checks.size:
            total += values[b] * values[b]
            largest = max(largest, values[b])
    return total, largest


@kernel
def parities(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """Write left · rightᵀ over F₂, for matrices whose rows are packed into 64-bit words."""
    for i in range(left.shape[0]):
        for j in range(right.shape[0]):
            common = 0
            for k in range(left.shape[1]):
                common ^= left[i, k] & right[j, k]
            out[i, j] = parity(common)


@kernel
def peak(state: np.ndarray) -> int:
    """Return the index of the largest amplitude."""
    best, largest = 0, 0.0
    for b in range(state.size):
        weight = state[b].real ** 2 + state[b].imag ** 2
        if weight > largest:
            best, largest = b, weight
    return best


@kernel
def is_product(state: np.ndarray, origin: int, mask: int, distance: float) -> bool:
    """Return whether a state is within ``distance`` of the product of two slices through origin.

    One slice runs over the qubits in ``mask``, and the other over the rest.
    """
    scale = state[origin].conjugate() * (1.0 / abs(state[origin]) ** 2)
    total = 0.0
    for b in range(state.size):
        swap = (b ^ origin) & mask
        error = state[b] - state[origin ^ swap] * state[b ^ swap] * scale
        total += error.real**2 + error.imag**2
        if total > distance * distance:
            return False
    return True

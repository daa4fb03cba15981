"""Branch and bound for the stabilizer states σ with the largest Tr Wσ.

Tr Wσ is the mean of c_P = Tr WP over the d signed strings that stabilize σ. If g is the largest of
them besides the identity, that mean is at most (c_I + (d − 1) c_g)/d. So the search takes the
signed strings in descending order, until that bound falls to the best found. Choosing g leaves the
same problem on one qubit less, with c'_h = (c_h + c_gh)/2. Once chosen, g is banned from its later
siblings, by a value of −∞.

A *label* is a signed Hermitian string: bit 0 is the sign, and qubit k has its Z at bit 2k + 1 and
its X at bit 2k + 2. A *node* is the problem that is left on m qubits. It has a sorted *list* of its
labels down to a cutoff, and perhaps a *table* of all of its values. Most nodes never need the
table: the larger of c_h and c_gh is at least their mean, so the parent's list holds one of the two
for each entry of the child's.
"""

from __future__ import annotations

import numpy as np

from qiskit_magic.kernels.clifford import parity, popcount
from qiskit_magic.kernels.jit import kernel, routine, step

# Row m of ``nodes`` and of ``marks`` describes the node on m qubits.
NEXT, END, CHOSEN, HAS_TABLE = range(4)
MEAN, CUTOFF = range(2)

SLACK = 1e-13  # an overlap must beat the floor by this much, so that ties are not explored
MARGIN = 4.0  # a list goes past its threshold by this many times the fall to its children's

_Z_BITS = 0x2AAAAAAAAAAAAAAA


@step
def _swapped(g: int) -> int:
    """Exchange X and Z. A string anticommutes with g if it shares an odd number of these bits."""
    return (g & _Z_BITS) << 1 | g >> 1 & _Z_BITS


@step
def _times(g: int, h: int) -> int:
    """Return the product of two labels that commute."""
    gh = g ^ h
    turns = popcount(g & g >> 1 & _Z_BITS) + 2 * popcount(g & h >> 1 & _Z_BITS)
    turns += popcount(h & h >> 1 & _Z_BITS) - popcount(gh & gh >> 1 & _Z_BITS)
    return gh ^ turns >> 1 & 1


@step
def _pivot(g: int) -> tuple[int, int, int]:
    """Return g's highest bit, the other bit of that qubit, and a mask of all below the qubit."""
    for shift in (1, 2, 4, 8, 16, 32):
        g |= g >> shift
    top = g ^ g >> 1
    other = top << 1 if top & _Z_BITS else top >> 1
    return top, other, min(top, other) - 1


@step
def _lift(h: int, swapped: int, other: int, below: int) -> int:
    """Return a child's label as its parent knows it, which commutes with the parent's choice."""
    h = h & below | (h & ~below) << 2
    return h | other * parity(h & swapped)


@step
def _drop(h: int, below: int) -> int:
    return h & below | h >> 2 & ~below


@step
def _start(m: int) -> int:
    """Return where the table and the list of the node on m qubits begin."""
    return ((2 << 2 * m) - 2) // 3


@routine
def _fill_tables(m: int, table: np.ndarray, labels: np.ndarray, nodes: np.ndarray) -> None:
    """Give a node its table, and first those of its ancestors that lack one."""
    lowest = m
    while not nodes[lowest, HAS_TABLE]:
        lowest += 1
    for k in range(lowest - 1, m - 1, -1):
        g, own, parent = nodes[k + 1, CHOSEN], table[_start(k) :], table[_start(k + 1) :]
        swapped, (_, other, below) = _swapped(g), _pivot(g)
        for label in range(2, 2 << 2 * k, 2):
            h = _lift(label, swapped, other, below)
            gh = _times(g, h)
            own[np.uint64(label)] = (parent[np.uint64(h)] + parent[np.uint64(gh)]) / 2
            own[np.uint64(label + 1)] = (parent[np.uint64(h ^ 1)] + parent[np.uint64(gh ^ 1)]) / 2
        own[0] = own[1] = -np.inf
        for position in range(_start(k), _start(k) + nodes[k, NEXT]):
            own[labels[position]] = -np.inf
        nodes[k, HAS_TABLE] = 1


@routine
def _list_from_table(
    m: int, cutoff: float, table: np.ndarray, labels: np.ndarray, values: np.ndarray
) -> int:
    """Write the list of a node from its own table, and return its length."""
    start, count = _start(m), 0
    own = table[start:]
    for label in range(2, 2 << 2 * m):
        if own[np.uint64(label)] > cutoff:
            labels[start + count], values[start + count] = label, own[label]
            count += 1
    return count


@routine
def _list_from_parent(
    m: int,
    cutoff: float,
    table: np.ndarray,
    labels: np.ndarray,
    values: np.ndarray,
    nodes: np.ndarray,
) -> int:
    """Write the list of a node from the rest of its parent's list, and return its length."""
    first, end = _start(m + 1) + nodes[m + 1, NEXT], _start(m + 1) + nodes[m + 1, END]
    if first == end or values[first] <= cutoff:
        return 0
    # A short list looks its partners up in the grandparent's table, two values for each.
    is_direct = nodes[m + 1, HAS_TABLE] or (end - first) ** 2 > 4 << 2 * m
    source = m + 1 if is_direct else m + 2
    _fill_tables(source, table, labels, nodes)
    known, start, count = table[_start(source) :], _start(m), 0
    g, older = nodes[m + 1, CHOSEN], nodes[source, CHOSEN]
    swapped, (top, _, below) = _swapped(g), _pivot(g)
    older_swapped, (_, older_other, older_below) = _swapped(older), _pivot(older)
    for position in range(first, end):
        h, value = labels[np.uint64(position)], values[np.uint64(position)]
        if value <= cutoff:
            break
        gh = _times(g, h)
        if is_direct:
            partner = known[np.uint64(gh)]
        else:
            lifted = _lift(gh, older_swapped, older_other, older_below)
            partner = (known[np.uint64(lifted)] + known[np.uint64(_times(older, lifted))]) / 2
        # Half of the strings anticommute. A penalty in place of a test spares a branch.
        mean = (value + partner) / 2 - 1e300 * parity(h & swapped)
        if mean > cutoff and gh > 1 and (partner < value or (partner == value and gh > h)):
            labels[start + count] = _drop(gh if h & top else h, below)
            values[start + count] = mean
            count += 1
    return count


@routine
def _sort(labels: np.ndarray, values: np.ndarray, count: int) -> None:
    """Put a list in descending order, by Shell's method, which needs no memory."""
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, count):
            label, value, hole = labels[k], values[k], k
            while hole >= gap and values[hole - gap] < value:
                labels[hole], values[hole] = labels[hole - gap], values[hole - gap]
                hole -= gap
            labels[hole], values[hole] = label, value
        gap //= 3


@routine
def _record(overlap: float, nodes: np.ndarray, best: np.ndarray, groups: np.ndarray) -> None:
    """Put the state that the choices make on the heap, in place of the worst one there."""
    width, hole = groups.shape[1], 0
    while 2 * hole + 1 < len(best):
        left, right = 2 * hole + 1, min(2 * hole + 2, len(best) - 1)
        child = right if best[right] < best[left] else left
        if best[child] >= overlap:
            break
        best[hole] = best[child]
        for k in range(width):
            groups[hole, k] = groups[child, k]
        hole = child
    best[hole] = overlap
    for m in range(1, width + 1):
        g = nodes[m, CHOSEN]
        swapped, (_, other, below) = _swapped(g), _pivot(g)
        for k in range(m - 1):
            groups[hole, k] = _lift(groups[hole, k], swapped, other, below)
        groups[hole, m - 1] = g


@kernel
def descend(
    m: int,
    stop: int,
    budget: int,
    table: np.ndarray,
    labels: np.ndarray,
    values: np.ndarray,
    nodes: np.ndarray,
    marks: np.ndarray,
    best: np.ndarray,
    groups: np.ndarray,
) -> int:
    """Go on with the search from the node on m qubits, for about ``budget`` values.

    Args:
        m: The root's width at first, and then what the last call returned.
        stop: The position in the root's list at which to end.
        budget: The work after which to pause.
        table: The nodes' tables, end to end from the narrowest.
        labels: Their lists' labels, in the same places.
        values: And the lists' values.
        nodes: For each node, the next position in its list, the list's length, the label that it
            has chosen, and whether it has a table.
        marks: For each node, c_I and the cutoff of its list.
        best: The largest overlaps so far, as a heap. The first is the least, and is the floor.
        groups: The generators of the state behind each.

    Returns:
        The width of the node at which it paused, or 0 at the end.
    """
    width, floor = groups.shape[1], best[0] + SLACK
    while budget > 0:
        size, position = 1 << m, _start(m) + nodes[m, NEXT]
        if (
            nodes[m, NEXT] == (stop if m == width else nodes[m, END])
            or marks[m, MEAN] + (size - 1) * values[position] <= size * floor
        ):
            if m == width:
                return 0
            m += 1
            continue
        g, value = labels[position], values[position]
        nodes[m, CHOSEN] = g
        nodes[m, NEXT] += 1
        if nodes[m, HAS_TABLE]:
            table[_start(m) + g] = -np.inf
        mean = (marks[m, MEAN] + value) / 2
        budget -= 16 + nodes[m, END] - nodes[m, NEXT]
        if m == 1:
            _record(mean, nodes, best, groups)
            floor = best[0] + SLACK
            continue
        m, size = m - 1, size // 2
        threshold = (size * floor - mean) / (size - 1)
        cutoff = threshold - MARGIN * (value - threshold) / size
        nodes[m, NEXT] = nodes[m, HAS_TABLE] = 0
        if threshold >= marks[m + 1, CUTOFF]:
            cutoff = max(cutoff, marks[m + 1, CUTOFF])
            count = _list_from_parent(m, cutoff, table, labels, values, nodes)
        else:
            _fill_tables(m, table, labels, nodes)
            count = _list_from_table(m, cutoff, table, labels, values)
            budget -= size * size
        _sort(labels[_start(m) :], values[_start(m) :], count)
        nodes[m, END], marks[m, MEAN], marks[m, CUTOFF] = count, mean, cutoff
    return m

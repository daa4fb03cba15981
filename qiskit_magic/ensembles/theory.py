"""Closed forms for the ensembles, from Xiao and Ryu, arXiv:2601.00761.

Entropies are M₂ in bits, and d = 2^N. An average is *annealed*, −log₂ E[2^(−M₂)], unless it says
otherwise. That is a little below the mean of M₂; compare it with ``result.annealed_mean``.
"Full scrambling" means a uniformly random N-qubit Clifford before each layer of magic.
"""

from __future__ import annotations

import math
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext

from qiskit_magic.ensembles.doping import read_t_count
from qiskit_magic.options import read_count, read_flag

__all__ = [
    "T_DECAY_RATE",
    "haar_doped_entropy",
    "haar_entropy",
    "product_magic_entropy",
    "product_magic_fluctuation_ratio",
    "t_decay_factor",
    "t_doped_entropy",
    "unscrambled_haar_entropy",
    "unscrambled_t_entropy",
]

T_DECAY_RATE = math.log(4 / 3)
"""s_∞: with full scrambling and large N, the gap to the Haar value falls as exp(−s_∞ N_T)."""

# Decimals with an unbounded exponent let each formula be written as it is printed, for any N.
_WIDE = Context(prec=50, Emax=MAX_EMAX, Emin=MIN_EMIN)


def haar_entropy(num_qubits: int) -> float:
    """Return the annealed M₂ of Haar-random states, log₂(d + 3) − 2.

    Raises:
        MagicError: If the width is not a positive integer.

    Examples:
        >>> round(haar_entropy(2), 3), haar_entropy(5000)
        (0.807, 4998.0)
    """
    width = read_count("num_qubits", num_qubits)
    return width - 2 + math.log2(1 + math.ldexp(3, -width))


def t_doped_entropy(num_qubits: int, cycles: int = 1, *, t_per_cycle: int | None = None) -> float:
    """Return the annealed M₂ after m cycles of full scrambling and T gates.

    It is log₂(d + 3) − log₂(4 + (d − 1) λ^m), with λ from :func:`t_decay_factor`. One cycle with
    a T gate on every qubit gives N log₂(4/3) at large N.

    Args:
        num_qubits: The width N.
        cycles: The number m of cycles.
        t_per_cycle: The number of T gates in a cycle; one on every qubit if ``None``.

    Raises:
        MagicError: If a count is invalid, or there are more T gates in a cycle than qubits.

    Examples:
        >>> round(t_doped_entropy(1000) / 1000, 4)
        0.415
    """
    width = read_count("num_qubits", num_qubits)
    with localcontext(_WIDE):
        return _entropy(width, _t_factor(width, t_per_cycle), cycles)


def t_decay_factor(num_qubits: int, *, t_per_cycle: int | None = None) -> float:
    """Return λ, by which a cycle of full scrambling and T gates shrinks E[2^(−M₂)] − 4/(d + 3).

    With a T gate on every qubit it is the paper's

        λ_N = (d (d + 3) (3^N − 1) − 8) / ((d − 1) (d + 1) (d + 2) (d + 4)).

    With k of them it tends to (3/4)^k at large N.

    Args:
        num_qubits: The width N.
        t_per_cycle: The number k of T gates in a cycle; one on every qubit if ``None``.

    Raises:
        MagicError: If a count is invalid, or there are more T gates in a cycle than qubits.

    >>> round(t_decay_factor(20, t_per_cycle=1), 3)
    0.75
    """
    with localcontext(_WIDE):
        return float(_t_factor(read_count("num_qubits", num_qubits), t_per_cycle))


def haar_doped_entropy(num_qubits: int, cycles: int = 1) -> float:
    """Return the annealed M₂ after m cycles of full scrambling and ⌊N/2⌋ Haar two-qubit gates.

    For one cycle and even N, with p = N/2,

        2^(−M₂) = 4/(d + 4) + d ((59/14)^p + 3 (−2/7)^p + 2 (13/28)^p) / ((d + 1) (d + 2) (d + 4)),

    so M₂/N tends slowly to ½ log₂(224/59) = 0.962. More cycles follow the recursion of
    :func:`t_doped_entropy`.

    Raises:
        MagicError: If a count is invalid, or the width is under 2.

    Examples:
        >>> round(haar_doped_entropy(20) / 20, 3)
        0.875
    """
    width = read_count("num_qubits", num_qubits, minimum=2)
    pairs, idle = divmod(width, 2)
    with localcontext(_WIDE):
        trace = (
            (Decimal(59) / 14) ** pairs * 4**idle
            + 3 * (Decimal(-2) / 7) ** pairs * 2**idle
            + 2 * (Decimal(13) / 28) ** pairs
        )
        return _entropy(width, _factor(width, trace), cycles)


def unscrambled_t_entropy(num_qubits: int, *, annealed: bool = False) -> float:
    """Return the mean M₂ of a random product stabilizer state with a T gate on every qubit.

    It is (2/3) N log₂(4/3), since T does nothing to a third of the qubits.

    Args:
        num_qubits: The width N.
        annealed: Whether to return the annealed average, N log₂(6/5), in place of the mean.

    Raises:
        MagicError: If an argument is invalid.

    >>> round(unscrambled_t_entropy(3), 3)
    0.83
    """
    density = math.log2(6 / 5) if read_flag("annealed", annealed) else 2 / 3 * math.log2(4 / 3)
    return read_count("num_qubits", num_qubits) * density


def unscrambled_haar_entropy(num_qubits: int) -> float:
    """Return the annealed M₂ of one layer of Haar two-qubit gates, ⌊N/2⌋ log₂(7/4).

    Raises:
        MagicError: If the width is not an integer of at least 2.

    >>> round(unscrambled_haar_entropy(2), 3)
    0.807
    """
    return read_count("num_qubits", num_qubits, minimum=2) // 2 * haar_entropy(2)


def product_magic_entropy(num_qubits: int) -> float:
    """Return the exact M₂ of the product magic state ψ_m, ⌊N/2⌋ log₂(4/3).

    Raises:
        MagicError: If the width is not a positive integer.

    >>> round(product_magic_entropy(4), 3)
    0.83
    """
    return read_count("num_qubits", num_qubits) // 2 * math.log2(4 / 3)


def product_magic_fluctuation_ratio(num_qubits: int) -> float:
    """Return r = Std_{x≠0}(m_x) / E_x[m_x] for ψ_m without preconditioning.

    Here m_x = Σ_z ⟨P_{x,z}⟩⁴. With k = ⌊N/2⌋,

        r = d (2/3)^k √( ((5/4)^k − 1)/(d − 1) − ((3/2)^k − 1)²/(d − 1)² ).

    It grows as (20/9)^(N/4), so beyond about 3,550 qubits no float holds it and it is ``inf``.

    Raises:
        MagicError: If the width is not a positive integer.

    >>> round(product_magic_fluctuation_ratio(20))
    51
    """
    width = read_count("num_qubits", num_qubits)
    with localcontext(_WIDE):
        d = Decimal(2) ** width
        total, total_of_squares = Decimal("1.5") ** (width // 2), Decimal("1.25") ** (width // 2)
        variance = (total_of_squares - 1) / (d - 1) - ((total - 1) / (d - 1)) ** 2
        return float(variance.sqrt() * d / total)


def _t_factor(width: int, t_per_cycle: int | None) -> Decimal:
    count = read_t_count(t_per_cycle, width)
    idle = width - count
    return _factor(width, Decimal(3) ** count * Decimal(4) ** idle + 3 * Decimal(2) ** idle)


def _factor(width: int, trace: Decimal) -> Decimal:
    """Return λ for a layer U, from ``trace`` = 6 Tr(Q U^⊗4 Q U†^⊗4 Π_sym).

    The trace is a sum over the permutations of four copies, in three groups of weight 1, 3 and 2.
    Each term is a product over gates. The three factors are (3, 1, 0) for a T gate,
    (59/14, −2/7, 13/28) for a Haar pair, and (4, 2, 1) for an idle qubit.
    """
    d = Decimal(2) ** width
    return (d * (d + 3) * trace - 4 * (d + 1) * (d + 2)) / ((d - 1) * (d + 1) * (d + 2) * (d + 4))


def _entropy(width: int, factor: Decimal, cycles: int) -> float:
    cycles = read_count("cycles", cycles, minimum=0)
    if cycles == 0:
        return 0.0
    d = Decimal(2) ** width
    return float(((d + 3) / (4 + (d - 1) * factor**cycles)).ln() / Decimal(2).ln())

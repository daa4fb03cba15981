"""Measure the magic (nonstabilizerness) of Qiskit states and circuits.

Names load at first use, because every ``transpile`` imports this package for its stage plugin.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from qiskit_magic.exceptions import MagicError, MagicWarning
    from qiskit_magic.files.loading import load
    from qiskit_magic.measures.bell import BellMagicResult, bell_magic
    from qiskit_magic.measures.bounds import t_count_lower_bound
    from qiskit_magic.measures.entropy import StabilizerRenyiEntropy, stabilizer_renyi_entropy
    from qiskit_magic.measures.mixed import magic_witness, mutual_magic
    from qiskit_magic.measures.moments import filtered_entropy, magic_capacity
    from qiskit_magic.measures.nullity import StabilizerNullity, stabilizer_nullity
    from qiskit_magic.measures.paulis import compress, pauli_spectrum, sample_paulis
    from qiskit_magic.measures.profile import MagicProfile, magic_profile
    from qiskit_magic.measures.results import EntropyResult, NullityResult
    from qiskit_magic.measures.unitary import unitary_entropy, unitary_nullity
    from qiskit_magic.reduction.results import Compression

__version__ = "0.1.0"

__all__ = [
    "BellMagicResult",
    "Compression",
    "EntropyResult",
    "MagicError",
    "MagicProfile",
    "MagicWarning",
    "NullityResult",
    "StabilizerNullity",
    "StabilizerRenyiEntropy",
    "bell_magic",
    "compress",
    "filtered_entropy",
    "load",
    "magic_capacity",
    "magic_profile",
    "magic_witness",
    "mutual_magic",
    "pauli_spectrum",
    "sample_paulis",
    "stabilizer_nullity",
    "stabilizer_renyi_entropy",
    "t_count_lower_bound",
    "unitary_entropy",
    "unitary_nullity",
]

_MODULES = {
    "exceptions": ("MagicError", "MagicWarning"),
    "files.loading": ("load",),
    "measures.bell": ("BellMagicResult", "bell_magic"),
    "measures.bounds": ("t_count_lower_bound",),
    "measures.entropy": ("StabilizerRenyiEntropy", "stabilizer_renyi_entropy"),
    "measures.mixed": ("magic_witness", "mutual_magic"),
    "measures.moments": ("filtered_entropy", "magic_capacity"),
    "measures.nullity": ("StabilizerNullity", "stabilizer_nullity"),
    "measures.paulis": ("compress", "pauli_spectrum", "sample_paulis"),
    "measures.profile": ("MagicProfile", "magic_profile"),
    "measures.results": ("EntropyResult", "NullityResult"),
    "measures.unitary": ("unitary_entropy", "unitary_nullity"),
    "reduction.results": ("Compression",),
}
_SUBPACKAGES = ("ensembles", "transpiler", "visualization")


def __getattr__(name: str) -> object:
    if name in _SUBPACKAGES:
        return _import_module(f"{__name__}.{name}")
    for module, names in _MODULES.items():
        if name in names:
            globals()[name] = value = getattr(_import_module(f"{__name__}.{module}"), name)
            return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES, "__version__"])

"""The public measures: any input in, a number or a result out."""

from qiskit_magic.measures.entropy import StabilizerRenyiEntropy

__all__ = ["StabilizerRenyiEntropy"]

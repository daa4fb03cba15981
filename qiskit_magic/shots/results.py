"""The result of a measurement from shots."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from qiskit_magic.measures.results import BitsResult
from qiskit_magic.measures.values import Value
from qiskit_magic.tables import with_error

CERTIFYING_SIGMAS = 3.0


@dataclass(frozen=True, eq=False)
class ShotResult(BitsResult):
    """The magic of the state that a device made. ``float(result)`` is its entropy.

    ``purity``, ``witness``, ``mitigated`` and ``bell_magic`` are floats with a ``std_error``. Where
    the shots are too few for a figure in bits, it is a lower bound, and its error is infinite.

    Attributes:
        value: M_α in bits. Noise usually raises it, so it certifies no magic.
        std_error: Its standard error.
        purity: Tr ρ². As an unbiased estimate, it can fall outside its range.
        witness: M_α − 2 S₂, which is at most 0 for any mixture of stabilizer states.
        significance: The standard errors by which the witness is above 0, or 0 if it is not.
        mitigated: M_α of the pure state, if the noise is global depolarizing. A subsystem has no
            such state, and gets the bound 0.
        bell_magic: The additive Bell magic, from Bell shots; otherwise ``None``. Noise raises it.
        alpha: The order.
        protocol: ``"bell"`` or ``"randomized"``.
        num_qubits: The qubits that were measured, in one copy.
        shots: The shots in all.
        added_gates: The two-qubit gates that the protocol added to the copies, swaps included, or
            ``None`` if the shots came without their circuit's metadata.
        data: The shots as they were given, to be saved or pooled.
    """

    value: float
    std_error: float
    purity: Value
    witness: Value
    significance: float
    mitigated: Value
    bell_magic: Value | None
    alpha: int
    protocol: str
    num_qubits: int
    shots: int
    added_gates: int | None
    data: Any = field(repr=False, compare=False)

    _has_headings = False

    @property
    def is_certified(self) -> bool:
        """Whether the witness is at least three standard errors above zero."""
        return self.significance >= CERTIFYING_SIGMAS

    def to_dict(self) -> dict[str, Any]:
        """Return the figures, each with its error, as a row for ``pandas.DataFrame``."""
        return super().to_dict() | {"is_certified": self.is_certified}

    def _table(self) -> list[tuple[str, str]]:
        rows = [
            (f"M_{self.alpha}", _in_bits(Value(self.value, self.std_error))),
            ("purity", with_error(self.purity, self.purity.std_error)),
            ("witness", _in_bits(self.witness)),
            ("mitigated", _in_bits(self.mitigated)),
        ]
        rows += [] if self.bell_magic is None else [("Bell magic", _in_bits(self.bell_magic))]
        rows += [("qubits", str(self.num_qubits)), ("shots", f"{self.shots:,} ({self.protocol})")]
        if self.added_gates is not None:
            rows.append(("added", f"{self.added_gates:,} two-qubit gates"))
        if self.is_certified:
            verdict = f"Magic is certified, at {self.significance:.1f} σ."
        elif self.significance:
            verdict = (
                f"Magic is not certified: the witness is only {self.significance:.1f} σ above 0."
            )
        else:
            verdict = "Magic is not certified: the witness is not above 0. It may still be there."
        return [*rows, ("verdict", verdict)]


def _in_bits(value: Value) -> str:
    if math.isinf(value.std_error):
        return f"at least {value:.3g} bits" if value else "not known"
    return f"{with_error(value, value.std_error)} bits"

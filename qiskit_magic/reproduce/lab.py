"""What the studies share: their sizes, their saved data and the form of their findings."""

from __future__ import annotations

import json
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qiskit_magic.ensembles import EnsembleResult, HaarDoping, TDoping, run_ensemble

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_EXACT_QUBITS = 16  # the paper is exact up to here,
_FAMILIES = 20_000  # and beyond it samples this many families


@dataclass(frozen=True)
class Sizes:
    """How large each study is."""

    num_qubits: int  # of the repeated cycles
    realizations: int
    single_shot_widths: tuple[int, ...]
    haar_widths: tuple[int, ...]
    rate_widths: tuple[int, ...]
    fluctuation_widths: tuple[int, ...]
    depth_widths: tuple[int, ...]
    metropolis_width: int

    @classmethod
    def up_to(cls, num_qubits: int, realizations: int) -> Sizes:
        """Return the sizes of a reproduction whose widest state has ``num_qubits``."""
        widths = (num_qubits - 4, num_qubits - 2, num_qubits)
        return cls(
            num_qubits,
            realizations,
            single_shot_widths=widths,
            haar_widths=widths,
            rate_widths=widths,
            fluctuation_widths=(num_qubits - 6, *widths),
            depth_widths=(num_qubits,),
            metropolis_width=min(num_qubits, PAPER.metropolis_width),
        )


PAPER = Sizes(
    num_qubits=20,
    realizations=80,
    single_shot_widths=(14, 16, 20),
    haar_widths=(12, 16, 20),
    rate_widths=(16, 20, 24),
    fluctuation_widths=tuple(range(10, 23, 2)),
    depth_widths=(12, 16, 20),
    metropolis_width=16,
)


class Finding(NamedTuple):
    """One line of the report."""

    quantity: str
    ours: str
    expected: str


@dataclass(frozen=True)
class Lab:
    """Measures on behalf of the studies, and keeps every number so that a rerun only redraws."""

    sizes: Sizes
    folder: Path
    seed: int
    scheduling: dict[str, Any]  # threads and executor

    def run(self, doping: TDoping | HaarDoping) -> EnsembleResult:
        """Run or resume an ensemble, measured as in the paper."""
        schedule = f"{doping.gates_per_cycle}{doping.kind}-{doping.clifford_layers}l"
        name = f"{schedule}-n{doping.num_qubits}-cycles{doping.cycles}-seed{self.seed}"
        exact = doping.num_qubits <= _EXACT_QUBITS
        return run_ensemble(
            doping,
            realizations=self.sizes.realizations,
            seed=zlib.crc32(name.encode()),
            path=self.folder / f"{name}.jsonl",
            method="exact" if exact else "uniform",
            samples=None if exact else _FAMILIES,
            **self.scheduling,
        )

    def repeat(
        self, name: str, count: int, measure: Callable[[np.random.Generator], Any]
    ) -> np.ndarray:
        """Return ``count`` independent results of ``measure``, a number or a list each."""
        path = self.folder / f"{name}-seed{self.seed}.json"
        values = json.loads(path.read_bytes()) if path.exists() else []
        while len(values) < count:
            rng = np.random.default_rng([zlib.crc32(path.stem.encode()), len(values)])
            values.append(measure(rng))
            draft = path.with_suffix(".part")
            draft.write_text(json.dumps(values))
            draft.replace(path)  # all at once, so that a kill leaves a whole file
        return np.array(values[:count], float)


def families(num_qubits: int) -> int:
    """Return the number of families that the paper evaluates at a width."""
    return 2**num_qubits if num_qubits <= _EXACT_QUBITS else _FAMILIES


def panels(rows: int, columns: int) -> tuple[Figure, np.ndarray]:
    """Return a figure, which needs no display, and its axes in reading order."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.6 * columns, 3.5 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()

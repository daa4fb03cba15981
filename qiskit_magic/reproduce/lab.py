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
    exact_qubits: int = 14  # states are swept up to here
    sampled_families: int = 4096  # and past it, the uniform sampler is studied on this many
    method: str = "guided"  # while the ensembles are measured by this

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
    exact_qubits=16,
    sampled_families=20_000,
    method="uniform",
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
        """Run or resume an ensemble."""
        schedule = f"{doping.gates_per_cycle}{doping.kind}-{doping.clifford_layers}l"
        name = f"{schedule}-n{doping.num_qubits}-cycles{doping.cycles}-seed{self.seed}"
        method = "exact" if doping.num_qubits <= self.sizes.exact_qubits else self.sizes.method
        return run_ensemble(
            doping,
            realizations=self.sizes.realizations,
            seed=zlib.crc32(name.encode()),
            path=self.folder / f"{name}{'-guided' * (method == 'guided')}.jsonl",
            method=method,
            samples=self.sizes.sampled_families if method == "uniform" else None,
            **self.scheduling,
        )

    def families(self, num_qubits: int) -> int:
        """Return the number of families on which the uniform sampler is studied."""
        is_exact = num_qubits <= self.sizes.exact_qubits
        return 2**num_qubits if is_exact else self.sizes.sampled_families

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


def panels(rows: int, columns: int, height: float = 4.4) -> tuple[Figure, np.ndarray]:
    """Return a figure, which needs no display, and its axes in reading order."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.8 * columns, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()

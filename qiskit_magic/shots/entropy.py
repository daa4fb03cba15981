"""The stabilizer Rényi entropy of the state that a sampler's device makes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np
from qiskit import transpile
from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2

from qiskit_magic.exceptions import MagicError, warn
from qiskit_magic.options import Seed, read_choice, read_count, read_seed
from qiskit_magic.shots import circuits, randomized
from qiskit_magic.shots.bell import additive_bell_magic, as_words, bell_moments
from qiskit_magic.shots.moments import Moments, lower_bound
from qiskit_magic.shots.reading import Run, read_runs, repeated
from qiskit_magic.shots.results import ShotResult

_SIMULATED = (  # what Aer's sampler, which does not transpile, is sure to know
    *("id", "x", "y", "z", "h", "s", "sdg", "sx", "sxdg", "t", "tdg", "p", "rx", "ry", "rz", "u"),
    *("cx", "cy", "cz", "cp", "swap", "ecr", "rxx", "ryy", "rzz", "rzx", "ccx", "cswap"),
    *("measure", "reset", "delay", "if_else", "switch_case", "for_loop", "while_loop"),
)
_LEFT_ALONE = ("barrier", "store", "initialize", "unitary", "kraus", "quantum_channel")


class ShotEntropy:
    """Measures M_α, the purity and the magic witness of a circuit's state on a device.

    Args:
        sampler: Any ``BaseSamplerV2``. :meth:`pubs` and :meth:`analyze` also work with ``None``.
        alpha: The order: 2, or with ``"bell"`` any odd integer from 3. The shots that α = 2 needs
            grow with the width, and those of an odd order only with the magic and the noise.
        protocol: ``"bell"`` measures two copies against each other. ``"randomized"`` measures one
            copy in random Pauli bases: it needs no further two-qubit gate, but far more shots.
        shots: The shots in all; see :func:`shots_needed`.
        pass_manager: Transpiles the protocol's circuit, whose qubits 2k and 2k + 1 are qubit k of
            the two copies. If ``None``, it is transpiled for the sampler's backend, if it has one.
        bases: For ``"randomized"``, the number of bases among which the shots are divided.
        seed: An integer or a ``Generator``, for the bases. The analysis needs none.

    Attributes:
        job: The latest job that :meth:`estimate` started, so that its shots are never lost.

    Raises:
        MagicError: An option is invalid.

    >>> from qiskit.primitives import StatevectorSampler
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.h(0), circuit.t(0), circuit.cx(0, 1)
    >>> result = ShotEntropy(StatevectorSampler(seed=1)).estimate(circuit)
    >>> round(result.value, 1), result.is_certified
    (0.4, True)
    """

    def __init__(
        self,
        sampler: BaseSamplerV2 | None = None,
        *,
        alpha: int = 2,
        protocol: str = "bell",
        shots: int = 10_000,
        pass_manager: Any = None,
        bases: int | None = None,
        seed: Seed = None,
    ) -> None:
        if not isinstance(sampler, BaseSamplerV2 | None):
            raise MagicError(
                f"sampler must be a BaseSamplerV2, not of type {type(sampler).__name__}. For a "
                "backend, pass SamplerV2(backend) or BackendSamplerV2(backend=backend)."
            )
        if pass_manager is not None and not hasattr(pass_manager, "to_flow_controller"):
            raise MagicError(
                f"pass_manager must be a pass manager, not of type {type(pass_manager).__name__}. "
                "generate_preset_pass_manager(backend=backend) makes one."
            )
        self._alpha, self._protocol = read_order(alpha, protocol)
        self._shots = read_count("shots", shots)
        self._bases = None if bases is None else read_count("bases", bases, 2)
        if self._bases and (protocol == "bell" or randomized.MIN_REPEATS * self._bases > shots):
            raise MagicError("bases needs protocol='randomized', and four shots for each basis.")
        self._sampler, self._pass_manager, self._rng = sampler, pass_manager, read_seed(seed)
        self._runner = _with_one_stream(sampler)
        self.job: Any = None

    def __repr__(self) -> str:
        alpha, protocol, shots = self._alpha, self._protocol, self._shots
        return f"ShotEntropy({alpha=}, {protocol=}, {shots=}, …)"

    def estimate(
        self, circuit: QuantumCircuit, *, qargs: Sequence[int] | None = None
    ) -> ShotResult:
        """Run :meth:`pubs` on the sampler, wait, and :meth:`analyze` the shots.

        Raises:
            MagicError: The circuit is invalid, or there is no sampler.

        Warns:
            MagicWarning: The shots are too few for more than a bound.
        """
        if self._runner is None:
            raise MagicError("There is no sampler. Give ShotEntropy one, or run pubs() yourself.")
        pubs = self.pubs(circuit, qargs=qargs)
        self.job = self._runner.run(pubs)
        data = self.job.result()
        try:
            return self._analyze(data, None, pubs[0][0].metadata[circuits.METADATA])
        except Warning:
            raise
        except Exception as error:
            raise MagicError(
                f"The analysis failed: {error} The shots are safe in this estimator's job.result()."
            ) from error

    def pubs(
        self, circuit: QuantumCircuit, *, qargs: Sequence[int] | None = None
    ) -> list[tuple[QuantumCircuit, np.ndarray | None, int]]:
        """Return what to give to a sampler's ``run``: one pub of a circuit, values and shots.

        Args:
            circuit: The circuit that prepares the state. Its final measurements are dropped. One
                that has been transpiled is taken off its device's qubits, and placed afresh.
            qargs: The qubits to measure; all if ``None``.

        Raises:
            MagicError: The circuit is invalid, or the protocol does not fit the device.
        """
        subject, shots, values = circuits.read_subject(circuit, qargs), self._shots, None
        count, place = len(subject.qubits), self._placer(subject.circuit)
        if self._protocol == "bell":
            protocol, copies = circuits.bell_circuit(subject), 2
        else:
            _require_narrow(count)
            bases = self._bases or randomized.default_bases(count, shots)
            protocol, copies = circuits.randomized_circuit(subject), 1
            values = circuits.random_bases(count, bases, self._rng)
            shots = max(shots // bases, randomized.MIN_REPEATS)
        try:
            placed, alone = place(protocol), place(subject.circuit)
        except QiskitError as error:
            raise MagicError(
                f"The protocol's circuit of {protocol.num_qubits} qubits cannot be transpiled: "
                f"{error.message} With protocol='randomized', one copy is enough."
            ) from error
        added = circuits.count_entangling(placed) - copies * circuits.count_entangling(alone)
        notes = {"added_gates": max(added, 0), "is_whole": subject.is_whole}
        placed.metadata = {
            **circuit.metadata,
            circuits.METADATA: notes | {"digest": subject.digest},
        }
        return [(placed, values, shots)]

    def analyze(self, data: Any, *, num_qubits: int | None = None) -> ShotResult:
        """Return the figures for some shots, which may have been taken long ago.

        Args:
            data: A ``PrimitiveResult``, one pub's result, the ``BitArray`` of the protocol's
                register, or its counts. For ``"randomized"``, counts are a list with a dictionary
                for each basis. A list of any of these pools several runs of one circuit.
            num_qubits: The qubits measured in one copy, as a check. Counts whose keys are numbers
                need it.

        Raises:
            MagicError: There are no shots, or they are not those of this protocol on one circuit.

        Warns:
            MagicWarning: The shots are too few for more than a bound.
        """
        width = None if num_qubits is None else read_count("num_qubits", num_qubits)
        return self._analyze(data, width, {})

    def _analyze(self, data: Any, width: int | None, notes: Any) -> ShotResult:
        runs, bell_magic = read_runs(data, self._protocol, width), None
        sets = [shots for run in runs for shots in run.settings]
        if self._protocol == "bell":
            words = as_words(np.concatenate(sets))
            moments = bell_moments(words, runs[0].num_bits // 2, self._alpha)
            bell_magic = additive_bell_magic(words)
        else:
            moments = _randomized_moments(runs)
        notes, shots = notes or runs[0].metadata, sum(map(len, sets))
        entropy = moments.entropy()
        if not moments.is_resolved:
            warn(
                f"{shots:,} shots are too few to measure M_{self._alpha} of this state, so the "
                "value is only a lower bound. Pool more runs; shots_needed says about how many."
            )
        for doubt in moments.doubts if moments.is_resolved else ():
            warn(f"The error bar cannot be trusted: {doubt}.")
        return ShotResult(
            value=entropy.value,
            std_error=entropy.std_error,
            purity=moments.purity(),
            witness=moments.witness(),
            significance=moments.significance(),
            mitigated=moments.mitigated() if notes.get("is_whole", True) else lower_bound(0.0),
            bell_magic=bell_magic,
            alpha=self._alpha,
            protocol=self._protocol,
            num_qubits=moments.num_qubits,
            shots=shots,
            added_gates=notes.get("added_gates"),
            data=data,
        )

    def _placer(self, circuit: QuantumCircuit) -> Callable[[QuantumCircuit], QuantumCircuit]:
        """Return what makes a circuit fit for the sampler."""
        if self._pass_manager is not None:
            return self._pass_manager.run
        backend = getattr(self._sampler, "backend", None)
        if isinstance(backend := backend() if callable(backend) else backend, BackendV2):
            return partial(transpile, backend=backend, optimization_level=2, seed_transpiler=0)
        if set(circuit.count_ops()) <= {*_SIMULATED, *_LEFT_ALONE}:
            return QuantumCircuit.copy
        return partial(transpile, basis_gates=list(_SIMULATED), optimization_level=0)


def read_order(alpha: Any, protocol: Any) -> tuple[int, str]:
    """Return an order and a protocol that go together."""
    protocol = read_choice("protocol", protocol, circuits.PROTOCOLS)
    is_whole = isinstance(alpha, Real) and float(alpha).is_integer()
    if not (is_whole and (alpha == 2 or (protocol == "bell" and alpha % 2 and 3 <= alpha < 100))):
        raise MagicError(
            f"The {protocol!r} protocol cannot measure alpha={alpha!r}. Both measure 2, and 'bell' "
            "also one of 3, 5, 7, … 99."
        )
    return int(alpha), protocol


def _with_one_stream(sampler: Any) -> Any:
    """With an integer seed, Qiskit's sampler draws the same numbers for every basis and job."""
    if type(sampler) is StatevectorSampler and isinstance(sampler.seed, Integral):
        return StatevectorSampler(seed=np.random.default_rng(int(sampler.seed)))
    return sampler


def _require_narrow(num_qubits: int) -> None:
    if num_qubits > randomized.MAX_QUBITS:
        raise MagicError(
            f"Randomized measurements take up to {randomized.MAX_QUBITS} qubits, not {num_qubits}. "
            "Keep fewer with qargs, or use protocol='bell' with alpha=3."
        )


def _randomized_moments(runs: list[Run]) -> Moments:
    _require_narrow(runs[0].num_bits)
    if min(len(shots) for run in runs for shots in run.settings) < randomized.MIN_REPEATS:
        raise MagicError("Each basis needs at least four shots. Run the pub with its own shots.")
    moments = randomized.randomized_moments([run.settings for run in runs], runs[0].num_bits)
    if any(repeated(run.settings, 16) > len(run.settings) / 10 for run in runs):
        doubt = "bases repeat each other's shots; seed a StatevectorSampler with a Generator"
        return moments._replace(doubts=(*moments.doubts, doubt))
    return moments

"""Measures one circuit or state as the flags ask."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_magic.circuits.flat import FlatCircuit, drop_idle_wires
from qiskit_magic.circuits.programs import Program, read_layout
from qiskit_magic.exceptions import MagicError, warn
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.bounds import bound_from
from qiskit_magic.measures.branches import TrajectoryResult
from qiskit_magic.measures.certificates import MonotoneResult
from qiskit_magic.measures.entropy import StabilizerRenyiEntropy
from qiskit_magic.measures.monotones import measure_monotone
from qiskit_magic.measures.nullity import stabilizer_nullity
from qiskit_magic.measures.profile import MagicProfile, magic_profile
from qiskit_magic.measures.qutrits import keep_qutrits, mana, qutrit_entropy
from qiskit_magic.measures.trajectories import trajectory_magic
from qiskit_magic.measures.unitary import plan_choi
from qiskit_magic.monotones.brackets import EXTENT, MONOTONES
from qiskit_magic.options import read_alphas, read_choices, read_count, read_positive, read_qargs
from qiskit_magic.planning.plan import Plan
from qiskit_magic.planning.planner import Planner
from qiskit_magic.planning.routes.rounded import RoundedRoute
from qiskit_magic.simulators.mixtures import mixture
from qiskit_magic.states.protocol import round_off_for
from qiskit_magic.states.reading import read_state

_BENCHMARK_GATES = {"t", "tdg", "ccx", "ccz", "cswap", "mcx", "annotated"}
_USUAL = ("entropy", "nullity")
_OPTIONS = ("method", "precision", "samples", "seed", "threads", "max_exact_qubits", "max_bond")


@dataclass(frozen=True)
class Report:
    """What the command prints about one state. The lists have an entry for each order.

    ``method`` is ``None`` if the entropy was not asked for, and the lists are then empty.
    """

    file: str
    index: int | None  # within a QPY file of several circuits
    num_qubits: int
    alphas: list[float]
    entropies: list[float] = field(default_factory=list)
    std_errors: list[float] = field(default_factory=list)
    method: str | None = None
    nullity: float | None = None
    purity: float = 1.0
    truncation: float = 0.0
    profile: MagicProfile | None = None
    trajectories: TrajectoryResult | None = None
    t_count_lower_bound: int | None = None
    mana: float | None = None  # and if it is given, ``num_qubits`` counts qutrits
    monotones: list[MonotoneResult] = field(default_factory=list)


class Measurer:
    """The flags, checked once for all files.

    Raises:
        MagicError: A value is out of range, or two flags do not go together.
    """

    def __init__(self, arguments: Namespace) -> None:
        self._alphas = [read_alphas(a).item() for a in dict.fromkeys(arguments.alpha or [2])]
        self._qargs = read_qargs(arguments.qargs)
        self._profiles = arguments.profile or arguments.plot is not None
        self._by = "barrier" if arguments.barriers else "layer"
        if self._profiles and self._qargs:
            raise MagicError("A profile covers all qubits. Drop --qargs, or --profile and --plot.")
        if self._profiles and arguments.explain:
            raise MagicError("--explain plans the final state. Drop it, or --profile and --plot.")
        if arguments.barriers and not self._profiles:
            raise MagicError("--barriers sets the points of a profile. Add --profile or --plot.")
        self._branching, self._is_unitary = _read_branching(arguments), arguments.unitary
        if self._is_unitary and (self._profiles or self._qargs or arguments.trajectories):
            raise MagicError(
                "--unitary measures the whole operator. Drop it, or --qargs, --trajectories, "
                "--profile and --plot."
            )
        self._measures, self._limits = _read_measures(arguments)

        given = {name: getattr(arguments, name) for name in _OPTIONS}
        self._options = {name: value for name, value in given.items() if value is not None}
        self._options.update(alpha=self._alphas, dtype="float32" if arguments.single else "float64")
        self._entropy = StabilizerRenyiEntropy(**self._options)
        self._scheduler = Scheduler(arguments.threads)

    def measure(self, state: Any, file: str, index: int | None) -> Report:
        """Return the report on something that a file held.

        Raises:
            MagicError: It cannot be measured.
        """
        if self._branching is not None:
            figures = self._over_branches(state, self._branching)
        elif "mana" in self._measures:
            figures = self._of_qutrits(state)
        elif self._is_unitary:
            figures = self._as_operator(state)
        else:
            figures = self._along(state) if self._profiles else self._at_end(state)
            _hint_at_unitary(state, figures.get("nullity"))
        return Report(file, index, alphas=self._alphas, **figures)

    def explain(self, state: Any) -> Plan:
        """Return the plan for the entropy of something that a file held."""
        subject = plan_choi(state, self._scheduler).subject if self._is_unitary else state
        return self._entropy.explain(subject, self._qargs)

    def _as_operator(self, operator: Any) -> dict[str, Any]:
        planner = plan_choi(operator, self._scheduler)
        result = self._entropy.estimate(planner)
        nullity = bound = None
        if not result.truncation:
            nullity = stabilizer_nullity(planner, threads=self._scheduler.threads)
            bound = bound_from(nullity, result, margin=64 * planner.error)
        is_circuit = isinstance(operator, QuantumCircuit)
        width = len(read_layout(operator)[1]) if is_circuit else planner.num_qubits // 2
        return _figures(result, nullity) | {"num_qubits": width, "t_count_lower_bound": bound}

    def _of_qutrits(self, state: Any) -> dict[str, Any]:
        kept, threads = keep_qutrits(state, self._qargs), self._scheduler.threads
        figures: dict[str, Any] = {"num_qubits": kept.width, "mana": mana(kept, threads=threads)}
        if "entropy" in self._measures:
            values = qutrit_entropy(kept, alpha=self._alphas, threads=threads).tolist()
            purity = 1.0 if (purity := kept.purity()) > 1 - round_off_for(kept.error) else purity
            figures |= {"entropies": values, "std_errors": [0.0] * len(values)}
            figures |= {"method": "exact", "purity": purity}
        return figures

    def _at_end(self, state: Any) -> dict[str, Any]:
        planner, figures = Planner(self._without_noise(state), self._scheduler), {}
        results = [  # first, because they are the likeliest to be refused
            measure_monotone(MONOTONES[name], planner, self._qargs, self._scheduler, *self._limits)
            for name in self._measures
            if name in MONOTONES
        ]
        if "entropy" in self._measures:
            figures = self._entropy_and_nullity(planner)
        else:
            figures["num_qubits"] = len(
                planner.read_qargs(self._qargs) or range(planner.num_qubits)
            )
            if "nullity" in self._measures:
                threads = self._scheduler.threads
                figures["nullity"] = stabilizer_nullity(planner, qargs=self._qargs, threads=threads)
        if self._qargs and isinstance(planner.subject, FlatCircuit):
            _warn_if_idle(planner.subject, self._qargs)
        return figures | {"monotones": results}

    def _entropy_and_nullity(self, planner: Planner) -> dict[str, Any]:
        """Return the entropy, and the nullity if that is wanted and the state has one."""
        result, subject = self._entropy.estimate(planner, qargs=self._qargs), planner.subject
        figures = _figures(result, None) | {"purity": result.purity}
        is_pure = (isinstance(subject, FlatCircuit) or subject.is_pure) and not result.truncation
        if "nullity" not in self._measures:
            return figures
        if result.plan is not None and result.plan.route == RoundedRoute.name:
            warn(
                "The nullity is left out: it needs the state in double precision, which won't fit."
            )
        elif is_pure and result.num_qubits >= subject.num_qubits and result.purity == 1:
            figures["nullity"] = stabilizer_nullity(planner, threads=self._scheduler.threads)
        return figures

    def _without_noise(self, state: Any) -> Any:
        """Return a circuit that holds noise channels as its density matrix."""
        subject = read_state(state)
        if isinstance(subject, Program) and subject.is_noisy:
            return mixture(subject, range(subject.num_qubits), self._scheduler)
        return subject

    def _along(self, state: Any) -> dict[str, Any]:
        if not isinstance(state, QuantumCircuit):
            raise MagicError(
                "The file holds a state, which has no layers. Drop --profile and --plot for it."
            )
        profile = magic_profile(state, by=self._by, **self._options)
        return {
            "num_qubits": profile.num_qubits,
            "entropies": _last(profile.entropy),
            "std_errors": _last(profile.std_error),
            "method": profile.method,
            "nullity": None if profile.nullity is None else _last(profile.nullity),
            "purity": 1.0 if profile.purity is None else _last(profile.purity),
            "truncation": profile.truncation,
            "profile": profile,
        }

    def _over_branches(self, state: Any, options: dict[str, Any]) -> dict[str, Any]:
        if not isinstance(state, QuantumCircuit):
            raise MagicError("The file holds a state, which has no outcomes. Drop --trajectories.")
        by = self._by if self._profiles else None
        result = trajectory_magic(state, profile=by, **options, **self._options)
        extras = {"profile": result.profile, "trajectories": result}
        return _figures(result, result.nullity) | extras


def _figures(result: Any, nullity: float | None) -> dict[str, Any]:
    return {
        "num_qubits": result.num_qubits,
        "entropies": result.value.tolist(),
        "std_errors": result.std_error.tolist(),
        "method": result.method,
        "nullity": nullity,
        "truncation": result.truncation,
    }


def _hint_at_unitary(state: Any, nullity: int | None) -> None:
    if nullity != 0 or not isinstance(state, QuantumCircuit):
        return
    if "measure" not in (names := state.count_ops()) and not _BENCHMARK_GATES.isdisjoint(names):
        warn(
            "The circuit maps |0…0⟩ to a state with no magic. For the magic of the circuit as an "
            "operator, and a bound on its T count, use --unitary."
        )


def _read_measures(arguments: Namespace) -> tuple[tuple[str, ...], tuple[Any, ...]]:
    """Return the measures, and the limits on the fidelity, the extent and the robustness."""
    names = read_choices("--measures", arguments.measures or _USUAL, (*_USUAL, *MONOTONES, "mana"))
    if "mana" in names and (others := [name for name in names if name not in ("mana", "entropy")]):
        raise MagicError(f"The mana is for qutrits, and the {others[0]} for qubits. Drop one.")
    modes = ("unitary", "trajectories", "profile", "plot", "explain")
    if set(names) != set(_USUAL) and (flag := next((m for m in modes if vars(arguments)[m]), "")):
        raise MagicError(f"--{flag} is for the entropy and the nullity. Drop it, or --measures.")
    if arguments.qargs and EXTENT.name in names:
        raise MagicError("A subsystem has no extent, since it is mixed. Measure its robustness.")
    if (seconds := arguments.time_limit) is not None:
        read_positive("--time-limit", seconds)
    if (arguments.bounds or seconds) and MONOTONES.keys().isdisjoint(names):
        raise MagicError(
            "--bounds and --time-limit are for the fidelity, the extent and the robustness. Name "
            "one of those in --measures."
        )
    return names, ("bounds" if arguments.bounds else "exact", seconds, arguments.max_exact_qubits)


def _read_branching(arguments: Namespace) -> dict[str, Any] | None:
    """Return the options for ``trajectory_magic``, if it is asked for."""
    if not arguments.trajectories:
        if arguments.shots is not None or arguments.postselect:
            raise MagicError("--shots and --postselect choose trajectories. Add --trajectories.")
        return None
    if arguments.qargs or arguments.explain:
        raise MagicError("--trajectories goes with neither --qargs nor --explain. Drop one.")
    if len(postselect := dict(pairs := arguments.postselect or ())) < len(set(pairs)):
        raise MagicError("--postselect wants two values of one bit. Drop one.")
    shots = None if arguments.shots is None else read_count("--shots", arguments.shots)
    return {"shots": shots, "postselect": postselect}


def _warn_if_idle(flat: FlatCircuit, qubits: tuple[int, ...]) -> None:
    if idle := set(qubits).difference(drop_idle_wires(flat.steps)[1]):
        warn(
            f"No gate acts on qubit {min(idle)} of --qargs. If the circuit was transpiled, its "
            "qubits have moved: OpenQASM drops the layout, and QPY keeps it."
        )


def _last(points: np.ndarray) -> Any:
    """Return the last point of a profile, which is zero for a circuit without gates."""
    return (points[-1] if len(points) else np.zeros(points.shape[1:], points.dtype)).tolist()

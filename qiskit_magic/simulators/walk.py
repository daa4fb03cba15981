"""Runs a program, following every outcome of its measurements or a sample of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np
from qiskit.circuit.library import XGate
from scipy.special import logsumexp

from qiskit_magic.circuits.classical import Expression
from qiskit_magic.circuits.nodes import Assignment, Choice, Jump, Loop, Measurement, Node
from qiskit_magic.circuits.programs import Program
from qiskit_magic.circuits.steps import Step
from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Progress, available_memory
from qiskit_magic.execution.memory import SMALL_BYTES
from qiskit_magic.simulators.live.protocol import LiveState

MAX_ITERATIONS = 1000
"""The default bound on the passes through one ``while`` loop."""

NEGLIGIBLE = 1e-14
"""An outcome this unlikely is left out, unless postselection could make it matter."""

_LOOP_TAIL = {False: -35.0, True: -120.0}  # ln of the share at which a loop ends, if postselected
_COMPARISONS = 8  # for each branch, when it looks for its equal
_FLIP = XGate()


class TooManyBranchesError(Exception):
    """A walk would pass its limit on branches. The argument is the measurement at which."""


@dataclass(eq=False)
class Path:
    """One branch of a walk.

    Attributes:
        state: Its quantum state.
        memory: Its classical bits and variables.
        shots: The number of sampled trajectories that took it, or 1 if none are sampled.
        log_weight: The natural logarithm of the probability of the outcomes that were not sampled.
        notes: What was observed of it at each mark so far.
    """

    state: Any
    memory: list[Any]
    shots: int = 1
    log_weight: float = 0.0
    notes: tuple[Any, ...] = ()


@dataclass(eq=False)
class Walk:
    """One run of a program.

    Attributes:
        program: The program.
        max_iterations: The most passes through a ``while`` loop.
        limit: The most branches to hold at once.
        rng: Draws the outcomes. If ``None``, all are followed, and equal branches are merged.
        observe: Returns a note on a state. Notes can be scaled and added, so as to be averaged.
        rarest: The smallest probability of an outcome that postselection kept.
    """

    program: Program
    max_iterations: int = MAX_ITERATIONS
    limit: float = math.inf
    rng: np.random.Generator | None = None
    observe: Callable[[Any], Any] | None = None
    rarest: float = 1.0
    _count: int = 1
    _unfinished: list[tuple[float, Loop, int]] = field(default_factory=list)

    def run(self, state: LiveState, shots: int = 1, bar: Progress | None = None) -> list[Path]:
        """Return the branches that reach the end and pass the postselection.

        Raises:
            MagicError: A loop does not end, or a condition has no value.
            TooManyBranchesError: There are more branches than the limit or the memory allows.
        """
        program = self.program
        memory = [0] * program.num_clbits + [None] * (program.num_slots - program.num_clbits)
        paths = self._block(program.nodes, [Path(state, memory, shots)], ([], []), bar)
        wanted = program.postselect.items()
        paths = [path for path in paths if all(path.memory[k] == value for k, value in wanted)]
        for log_weight, loop, passes in self._unfinished:
            if log_weight > log_total(paths) + math.log(100 * NEGLIGIBLE) and (
                paths or passes == self.max_iterations
            ):
                raise MagicError(
                    f"The while loop of instruction {loop.source} can still be running after "
                    f"{passes:,} passes. If it does end, raise trajectory_magic's max_iterations."
                )
        return self._merged(paths, 0)

    def _block(
        self,
        block: Sequence[Node],
        paths: list[Path],
        exits: tuple[list[Path], list[Path]],
        bar: Progress | None = None,
    ) -> list[Path]:
        """Return the paths that reach a block's end. Those that jump go to one of ``exits``."""
        for is_step, run in groupby(block, lambda node: type(node) is Step):
            nodes: list[Any] = list(run)
            if is_step:
                for path in paths:
                    path.state.advance(nodes)
            else:
                for node in nodes:
                    paths = self._node(node, paths, exits)
            if not paths:
                break
            if bar is not None:
                bar.advance(len(nodes))
        return paths

    def _node(
        self, node: Node, paths: list[Path], exits: tuple[list[Path], list[Path]]
    ) -> list[Path]:
        if isinstance(node, Measurement):
            paths = self._merged(paths, node.live)
            return [child for path in paths for child in self.measure(path, node)]
        if isinstance(node, Choice):
            groups: list[list[Path]] = [[] for _ in range(len(node.blocks) + 1)]
            for path in paths:
                value = _known(node.expression, path, node.source)
                cases = enumerate((*node.values, None))
                groups[next(k for k, case in cases if case is None or value in case)].append(path)
            pairs = zip((*node.blocks, ()), groups, strict=True)
            return [p for block, group in pairs if group for p in self._block(block, group, exits)]
        if isinstance(node, Loop):
            return self._loop(node, paths)
        if isinstance(node, Jump):
            exits[node.is_break].extend(paths)
            return []
        if isinstance(node, Assignment):
            for path in paths:
                values = [_value(value, path, node.source) for _, value in node.values]
                for (slot, _), value in zip(node.values, values, strict=True):
                    path.memory[slot] = value
        elif paths:
            self.mark(paths)
        return paths

    def mark(self, paths: list[Path]) -> None:
        """Observe the paths at a point of a profile."""
        if self.observe is not None:
            for path in paths:
                path.notes += (self.observe(path.state),)

    def _loop(self, loop: Loop, paths: list[Path]) -> list[Path]:
        done: list[Path] = []

        def one_pass(block: Sequence[Node], paths: list[Path]) -> list[Path]:
            continued: list[Path] = []
            return self._block(block, paths, (continued, done)) + continued

        if loop.expression is None:
            for block in loop.blocks:
                paths = one_pass(block, paths) if paths else []
            return done + paths
        tail = log_total(paths) + _LOOP_TAIL[bool(self.program.postselect)]
        for passes in range(self.max_iterations + 1):
            goes_on = [_known(loop.expression, path, loop.source) for path in paths]
            done += [path for path, on in zip(paths, goes_on, strict=True) if not on]
            done[:] = self._merged(done, -1)
            if not (paths := [path for path, on in zip(paths, goes_on, strict=True) if on]):
                break
            if passes == self.max_iterations or (self.rng is None and log_total(paths) < tail):
                self._unfinished.append((log_total(paths), loop, passes))
                self._count -= len(paths)
                break
            paths = one_pass(loop.blocks[0], paths)
        return done

    def measure(self, path: Path, node: Measurement) -> list[Path]:
        """Return what becomes of one path at a measurement or a reset."""
        state = path.state
        if node.noise:
            state.advance([Step(channel, (node.qubit,), node.source) for channel in node.noise])
        floor = state.floor if self.program.postselect else NEGLIGIBLE
        chances = [p if p > floor else 0.0 for p in state.probabilities(node.qubit)]
        if self.rng is not None and node.wanted is None:
            ones = int(np.count_nonzero(self.rng.random(path.shots) * sum(chances) < chances[1]))
            outcomes = [(0, path.shots - ones, 1.0), (1, ones, 1.0)]
        else:
            kept = (0, 1) if node.wanted is None else (node.wanted,)
            outcomes = [(k, path.shots, chances[k] / sum(chances)) for k in kept]
        outcomes = [outcome for outcome in outcomes if outcome[1] and outcome[2]]
        self._count += len(outcomes) - 1
        children = [path]
        if len(outcomes) == 2:
            self._require_room(state, node)
            children.append(replace(path, state=state.copy(), memory=list(path.memory)))
        for child, (outcome, shots, chance) in zip(children, outcomes, strict=False):
            child.state.project(node.qubit, outcome)
            child.shots, child.log_weight = shots, child.log_weight + math.log(chance)
            if node.slot is not None:
                child.memory[node.slot] = outcome
            elif outcome:
                child.state.advance([Step(_FLIP, (node.qubit,), node.source)])
            if node.wanted is not None:
                self.rarest = min(self.rarest, chance)
        return children[: len(outcomes)]

    def _require_room(self, state: LiveState, node: Measurement) -> None:
        if self.rng is None:
            size = self._count * state.nbytes
            if self._count > self.limit or (size > SMALL_BYTES and size > available_memory() / 2):
                raise TooManyBranchesError(node)

    def _merged(self, paths: list[Path], live: int) -> list[Path]:
        """Merge the paths that agree in their state, and in the slots that still matter."""
        if self.rng is not None or len(paths) < 2:
            return paths
        slots = [slot for slot in range(self.program.num_slots) if live >> slot & 1]
        alike: dict[Hashable, list[Path]] = {}
        for path in paths:
            alike.setdefault(tuple([path.memory[slot] for slot in slots]), []).append(path)
        merged = []
        for group in alike.values():
            known: dict[Hashable, list[Path]] = {}
            for path in group:
                others = known.setdefault(path.state.signature(), []) if group[1:] else []
                if not any(_absorbs(other, path) for other in others[-_COMPARISONS:]):
                    others.append(path)
                    merged.append(path)
        self._count -= len(paths) - len(merged)
        return merged


def log_total(paths: Sequence[Path]) -> float:
    """Return the logarithm of the weight of some paths."""
    weights = [path.log_weight + math.log(path.shots) for path in paths]
    return float(logsumexp(weights)) if len(weights) > 1 else max(weights, default=-math.inf)


def _absorbs(path: Path, other: Path) -> bool:
    total = float(np.logaddexp(path.log_weight, other.log_weight))
    share = math.exp(other.log_weight - total)
    if not path.state.absorb(other.state, share):
        return False
    path.log_weight = total
    path.memory = [a if a == b else None for a, b in zip(path.memory, other.memory, strict=True)]
    pairs = zip(path.notes, other.notes, strict=True)
    path.notes = tuple(a if a is b else a * (1 - share) + b * share for a, b in pairs)
    return True


def _value(expression: Expression, path: Path, source: int) -> Any:
    try:
        return expression.value(path.memory)
    except (ArithmeticError, ValueError) as error:
        raise MagicError(
            f"Instruction {source} has an expression with no value ({error}). Correct it."
        ) from error


def _known(expression: Expression, path: Path, source: int) -> Any:
    if (value := _value(expression, path, source)) is None:
        raise MagicError(
            f"Classical control at instruction {source} depends on an input, or on a variable "
            "that was never set. Declare it with add_var and a value."
        )
    return value

"""The three samplers of a state vector's Pauli strings."""

from __future__ import annotations

import numpy as np

from qiskit_magic.circuits.brick_walls import brick_wall
from qiskit_magic.circuits.flat import read_circuit
from qiskit_magic.planning import costs
from qiskit_magic.planning.costs import Cost
from qiskit_magic.planning.methods.method import Method, Settings
from qiskit_magic.planning.methods.sweep import purity_cost, sweep_width
from qiskit_magic.planning.offers import Decline, Outline
from qiskit_magic.simulators.aer_vector import simulate
from qiskit_magic.spectrum import guided, metropolis, uniform
from qiskit_magic.spectrum.estimates import Estimate
from qiskit_magic.spectrum.statistics import looks_random
from qiskit_magic.states.protocol import HasAmplitudes
from qiskit_magic.states.real import looks_real

_NO_AMPLITUDES = Decline("only a state vector, or a subsystem of one, can be sampled by families")


def _guided_families(settings: Settings) -> float:
    return settings.goal.samples or costs.GUIDED_SAMPLES / settings.goal.precision


def _offer_guided(core: Outline, settings: Settings) -> Cost | Decline:
    if not issubclass(core.kind, HasAmplitudes):
        return _NO_AMPLITUDES
    families, width = _guided_families(settings), sweep_width(core)
    if settings.method == "auto" and width <= settings.max_exact_qubits and not core.is_rounded:
        is_quartic = core.kind.is_pure and settings.orders.alphas.tolist() == [2]
        is_quick = width <= costs.QUICK_SWEEP_QUBITS + is_quartic
        if is_quick or costs.SAMPLE_IN_SWEPT * families >= 2**core.num_qubits:
            return Decline("a sweep costs little more")
    share = costs.SINGLE_SHARE if settings.dtype == np.float32 else 1
    start = share * costs.GUIDE_FAMILIES * costs.family_seconds(core.stored_qubits)
    held = costs.ROUNDED_BYTES if core.is_rounded else costs.SAMPLING_BYTES[settings.dtype.itemsize]
    is_real = core.state is not None and looks_real(core.state.amplitudes)
    each = share * costs.SAMPLE_FAMILIES * (costs.REAL_SAMPLE_SHARE if is_real else 1)
    return _families_cost(core, settings, families, each, Cost(start, held << core.stored_qubits))


def _offer_uniform(core: Outline, settings: Settings) -> Cost | Decline:
    if not issubclass(core.kind, HasAmplitudes):
        return _NO_AMPLITUDES
    depth = settings.preconditioning_depth
    bricks = (2 * core.num_qubits if depth is None else depth) * (core.num_qubits // 2)
    wall = bricks * costs.BRICK + costs.CLIFFORD_AMPLITUDE * bool(bricks) * 2**core.stored_qubits
    families = settings.goal.samples or costs.UNIFORM_SAMPLES / settings.goal.precision**2
    each = costs.UNIFORM_FAMILIES if core.kind.is_pure else 1
    return _families_cost(core, settings, families, each, Cost(wall, 48 << core.stored_qubits))


def _families_cost(
    core: Outline, settings: Settings, families: float, each: float, start: Cost
) -> Cost:
    """Return the cost of sampling. A goal that might take long is worth a look at the state."""
    if settings.goal.samples is None:
        is_uncertain = families > 2 * costs.LEAST_SAMPLES and core.state is not None
        if families < costs.LEAST_SAMPLES or (is_uncertain and looks_random(core.state)):
            families = costs.LEAST_SAMPLES
    seconds = min(families, 2**core.num_qubits) * each * costs.family_seconds(core.stored_qubits)
    threads = costs.speed_up(settings.scheduler.num_threads())
    return start.then(purity_cost(core)).then(Cost(seconds / threads))


def _offer_metropolis(core: Outline, settings: Settings) -> Cost | Decline:
    if not issubclass(core.kind, HasAmplitudes):
        return _NO_AMPLITUDES
    steps = settings.goal.samples or costs.WALK_STEPS / settings.goal.precision**2
    step = 3e-7 + costs.WALK_AMPLITUDE * 2**core.stored_qubits
    walk = Cost((settings.burn_in + steps) * step, (24 << core.stored_qubits) + 80 * int(steps))
    return purity_cost(core).then(walk)


def _guided(state: HasAmplitudes, settings: Settings, rng: np.random.Generator) -> Estimate:
    expected = _guided_families(settings)
    return guided.guided_entropy(
        state, settings.orders, settings.goal, rng, settings.scheduler, settings.dtype, expected
    )


def _uniform(state: HasAmplitudes, settings: Settings, rng: np.random.Generator) -> Estimate:
    """Apply the paper's preconditioner, a brick wall of random Cliffords, and then sample."""
    depth, scheduler = settings.preconditioning_depth, settings.scheduler
    if depth != 0 and state.num_qubits > 1:
        wall = read_circuit(brick_wall(state.num_qubits, depth or 2 * state.num_qubits, rng))
        wires = state.amplitudes.size.bit_length() - 1
        state = state.with_amplitudes(
            simulate(wall.steps, wires, initial=state.amplitudes, threads=scheduler.threads)
        )
    return uniform.uniform_entropy(state, settings.orders, settings.goal, rng, scheduler)


def _metropolis(state: HasAmplitudes, settings: Settings, rng: np.random.Generator) -> Estimate:
    return metropolis.metropolis_entropy(
        state, settings.orders, settings.goal, rng, settings.scheduler, settings.burn_in
    )


GUIDED = Method("guided", "guided sampling", _offer_guided, _guided, guided.MIN_SAMPLES)
UNIFORM = Method(
    "uniform", "uniform sampling", _offer_uniform, _uniform, uniform.MIN_SAMPLES, is_default=False
)
METROPOLIS = Method(
    "metropolis",
    "a Metropolis walk",
    _offer_metropolis,
    _metropolis,
    metropolis.MIN_SAMPLES,
    is_default=False,
)

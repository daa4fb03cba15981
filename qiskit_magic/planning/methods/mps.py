"""The methods for a matrix product state: two that are exact, and the beam."""

from __future__ import annotations

import math
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import available_memory
from qiskit_magic.execution.blas import serial_blas
from qiskit_magic.execution.memory import SMALL_BYTES
from qiskit_magic.options import read_seed
from qiskit_magic.planning import costs
from qiskit_magic.planning.costs import Cost
from qiskit_magic.planning.methods.method import Method, Settings
from qiskit_magic.planning.offers import Decline, Outline
from qiskit_magic.spectrum.estimates import Estimate
from qiskit_magic.spectrum.mps import beam
from qiskit_magic.spectrum.mps.passes import run_pass
from qiskit_magic.spectrum.mps.replicas import replica_bytes, replica_log_moment
from qiskit_magic.spectrum.mps.sites import directions
from qiskit_magic.states.mps import HasTensors, Mps
from qiskit_magic.states.vector import Vector

_NO_TENSORS = Decline("only a matrix product state can be measured site by site")
_FAMILY_SAMPLERS = ("guided", "uniform", "metropolis")
_AGREEMENT = 1e-7  # bits, between the contractions from the two ends
_merged: WeakKeyDictionary[HasTensors, dict[float, float]] = WeakKeyDictionary()


def _purity_cost(state: Any) -> Cost:
    if state.is_pure or state.is_an_end:
        return Cost()
    work = float(np.sum(state.bonds**5.0))
    return Cost(costs.PURITY_BOND * work, 64 * int(state.bonds.max()) ** 4)


def _by_merging(state: HasTensors, alpha: float) -> float:
    """Return the value of a pass that never has to thin, or NaN. This is a trial, and is kept.

    On most states the distinct prefixes become too many within ten sites.
    """
    known = _merged.setdefault(state, {})
    if alpha not in known:
        known[alpha] = math.nan
        if (ends := beam.usable_ends(state, alpha)) and state.bonds.max() <= costs.MERGING_BOND:
            with serial_blas():
                width = min(costs.MERGING_ENTRIES // int(state.bonds.max()) ** 2, 1 << 14)
                known[alpha] = run_pass(directions(state)[ends[0]], alpha, width, None).value
    return known[alpha]


def _replica_cost(state: HasTensors, alpha: float) -> Cost | None:
    """Return the cost of the two contractions, if the order is whole and they fit in memory."""
    bond = int(state.bonds.max())
    if alpha < 2 or alpha % 1 or 4 * alpha * math.log2(bond) > 40 or alpha > 64:
        return None
    if (
        memory := int(replica_bytes(bond, int(alpha)))
    ) > SMALL_BYTES and memory > available_memory():
        return None
    sizes = np.maximum(state.bonds[1:], state.bonds[:-1]) ** 2.0
    entries = sizes ** (2 * alpha) * (costs.REPLICA_ENTRY + costs.REPLICA_PRODUCT * sizes)
    sites = costs.MPS_SITE + alpha * np.where(state.is_kept, 4, 1) * entries
    return Cost(float(sites.sum()), memory)


def _is_merged(state: HasTensors, alpha: float) -> bool:
    """Say whether merging gives an order, without trying where the contraction is quick anyway."""
    replicas = _replica_cost(state, alpha)
    if replicas is not None and replicas.seconds < costs.QUICK_REPLICAS:
        return False
    return not math.isnan(_by_merging(state, alpha))


def _offer_exact(core: Outline, settings: Settings) -> Cost | Decline:
    if not isinstance(state := core.state, HasTensors):
        return _NO_TENSORS
    if settings.method in _FAMILY_SAMPLERS and core.num_qubits > costs.SMALL_CORE:
        return Decline(f"method={settings.method!r} needs a state vector", "Leave method out.")
    total = _purity_cost(state)
    for alpha in settings.orders.alphas.tolist():
        if _is_merged(state, alpha):
            cost: Cost | None = _passes_cost(state, 1, costs.MERGED_PREFIXES, 1)
        else:
            cost = _replica_cost(state, alpha)
        if cost is None:
            why = (
                "memory"
                if alpha >= 2 and not alpha % 1
                else "reach, as the order is not 2, 3, 4, …"
            )
            return Decline(
                f"an exact M_{alpha:g} of a matrix product state of bond {state.bonds.max()} is "
                f"beyond {why}",
                "A few qubits, chosen with qargs, can be measured exactly.",
            )
        total = total.then(cost)
    return total


def _exact(state: HasTensors, settings: Settings, seed: Any) -> Estimate:
    scheduler, values = settings.scheduler, []
    purity = state.purity(scheduler)
    for alpha in settings.orders.alphas.tolist():
        if _is_merged(state, alpha):
            value = _by_merging(state, alpha)
        else:
            with scheduler.bar(f"Exact M_{alpha:g}", 2 * len(state.tensors), "sites") as bar:
                # Round-off can swamp a branch that is light for a long way. The ends then disagree.
                value, other = (
                    replica_log_moment(end, int(alpha), bar) for end in directions(state)
                )
            if not abs(value - other) <= _AGREEMENT:
                return _past_round_off(state, settings, seed)
        values.append(beam.entropy_from(value, alpha, state, purity))
    return Estimate(np.array(values), np.zeros(len(values)), 0, purity)


def _past_round_off(state: HasTensors, settings: Settings, seed: Any) -> Estimate:
    """Use the beam, whose weights have no such limit, unless the user asked for an exact value."""
    if settings.method == "exact":
        raise MagicError(
            "The exact contraction of this matrix product state loses its digits to round-off, "
            "because a very light branch matters. Use StabilizerRenyiEntropy(method='beam')."
        )
    return _beam(state, settings, read_seed(seed))


def _passes_cost(state: HasTensors, passes: float, width: float, speed_up: float) -> Cost:
    """Return the cost of passes. Only the products of a large bond gain from more threads."""
    share = 1.0 if np.iscomplexobj(state.tensors[0]) else costs.REAL_BEAM_SHARE
    products = costs.PREFIX_BOND * share * float(np.sum(state.bonds**3.0)) / speed_up
    entries = costs.PREFIX_ENTRY * float(np.sum(state.bonds**2.0)) / speed_up
    each = products + entries + costs.PREFIX * len(state.tensors)
    memory = int(100 * width * speed_up) * int(state.bonds.max()) ** 2 + (len(state.tensors) << 18)
    return Cost(passes * (costs.MPS_SITE * len(state.tensors) + width * each), memory)


def _prefixes(num_qubits: int, settings: Settings) -> float:
    precision, samples = settings.goal
    least = beam.PASSES * beam.FIRST_WIDTH
    return samples or least + costs.BEAM_SAMPLES * num_qubits / precision**2


def _offer_beam(core: Outline, settings: Settings) -> Cost | Decline:
    state, alphas = core.state, settings.orders.alphas.tolist()
    if (
        settings.method == "beam"
        and isinstance(state, Vector)
        and core.num_qubits <= costs.SPLIT_QUBITS
    ):
        state = Mps.of_vector(state)
    if not isinstance(state, HasTensors):
        return _NO_TENSORS
    if not all(beam.usable_ends(state, alpha) for alpha in alphas):
        return Decline(
            "the beam gives an order near 1 only for a subsystem that is one end of the chain",
            "Use another order, or fewer qubits.",
        )
    prefixes = _prefixes(core.num_qubits, settings)
    width = min(prefixes / beam.PASSES, beam.widest_beam(int(state.bonds.max())))
    speed_up = costs.speed_up(settings.scheduler.num_threads())
    warm_up = _passes_cost(state, 2 * beam.WARM_UP * len(alphas), beam.FIRST_WIDTH, 1)
    rounds = _passes_cost(state, len(alphas) * prefixes / width, width, speed_up)
    cost = _purity_cost(state).then(warm_up).then(rounds)
    exact = _NO_TENSORS if settings.method == "beam" else _offer_exact(core, settings)
    patience = max(cost.seconds, costs.QUICK_EXACT) if settings.method == "auto" else math.inf
    if isinstance(exact, Cost) and exact.seconds <= patience:
        return Decline("the exact value costs little more")
    return cost


def _beam(state: HasTensors | Vector, settings: Settings, rng: np.random.Generator) -> Estimate:
    chain = Mps.of_vector(state) if isinstance(state, Vector) else state
    expected = _prefixes(chain.num_qubits, settings)
    estimate = beam.beam_entropy(
        chain, settings.orders, settings.goal, rng, settings.scheduler, expected
    )
    return estimate._replace(method="beam")


CONTRACTION = Method("exact", "an exact contraction", _offer_exact, _exact)
BEAM = Method("beam", "the beam", _offer_beam, _beam, beam.MIN_SAMPLES)

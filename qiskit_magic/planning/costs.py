"""The one table of costs, and of the limits at which the planner changes its mind.

Times are in seconds on one thread. ``python benchmarks/plans.py`` sets each forecast beside the
time that the job took, on the machine that docs/reference/performance.md describes; the comment on
a figure names the row there that measures it, if one does. No choice depends on a clock, so a seed
gives the same result on a busy machine as on an idle one.
"""

from __future__ import annotations

from typing import NamedTuple


class Cost(NamedTuple):
    """The seconds that some work takes, and the most bytes that it holds at once."""

    seconds: float = 0.0
    memory: int = 0

    def then(self, later: Cost) -> Cost:
        """Return the cost of this work, followed by other work that needs its result."""
        return Cost(self.seconds + later.seconds, max(self.memory, later.memory))


# Reading the input.
CALL = 8e-5  # the Python around any call: "4 qubits"
READ_STEP = 6e-6  # each step of a circuit: "Clifford+T"
READ_MATRIX_ENTRY = 3.5e-8  # the checks of a density matrix: "density matrix"

# The routes.
AER_STEP = 1.3e-5  # handing one step to Aer: "deep circuit"
AER_AMPLITUDE = 8e-9  # each amplitude, in a gate on several qubits: "dense circuit"
FRAME_STEP = 5e-6  # a Clifford gate in the frame: "Clifford+T"
FRAME_UPDATE = 1.6e-4  # the Python around a gate on a core: "QFT"
FRAME_AMPLITUDE = 8 * FRAME_UPDATE / 2**16  # each amplitude of that core, searches included
MPS_GATE = 4e-5  # a gate or a swap on Aer's MPS: "MPS, long range"
MPS_TENSOR = 4e-5  # each tensor of the chain, in each batch of gates: "W state"
MPS_BOND = 1.5e-8  # each unit of bond³, in a gate on two qubits: "MPS, nullity"
CONTRACT_AMPLITUDE = 1e-7  # each amplitude of a piece that is multiplied out: "MPS, few qubits"
AER_CALL = 2e-4  # each stretch of gates between two measurements
FRAME_PROJECTION = 3e-7  # each qubit of the frame, in a measurement
FRAME_PROJECTION_QUBITS = 150  # and the Python around one costs as much as this many
MPS_PROJECTION = 2e-4  # each site of a chain, in a measurement

# The methods. A thread's share of them is a little more than its fraction.
THREAD_EFFICIENCY = 0.85  # "two threads"
FAMILY_AMPLITUDE = 2e-9  # each amplitude of one family, within the caches: "uniform"
SEARCH_FAMILIES = 5  # a stabilizer search that finds nothing: "nullity"
COMPRESSION_FAMILIES = 15  # one that finds stabilizers and removes them: "compressible"
SWEEP_STRING = {2.0: 6e-10, 3.0: 1.2e-9}  # each string, for one of these orders alone: "sweep"
SWEEP_STRING_BASE, SWEEP_STRING_ORDER = 1.8e-9, 6e-10  # or for any orders, and each: "three orders"
REAL_SWEEP_SHARE = 0.35  # of that, for a real state: "real sweep"
TRACE_PRODUCT = 1.5e-10  # each multiplication in a partial trace: "subsystem"
SINGLE_SHARE = 0.6  # of a sweep or a sampled family, in single precision: "single"
SAMPLE_FAMILIES = 0.8  # a guided draw or a pilot family, in plain ones: "guided, wall"
REAL_SAMPLE_SHARE = 0.6  # of that, for a real state: "guided, real"
GUIDE_FAMILIES = 12  # the hash, and the guides that are made from the pilot: "guided"
UNIFORM_FAMILIES = 0.7  # a uniform draw from a pure state: "uniform"
BRICK, CLIFFORD_AMPLITUDE = 1.5e-4, 3e-8  # each brick of its wall, and each amplitude: "wall"
WALK_AMPLITUDE = 1.2e-9  # each amplitude, in a Metropolis step: "metropolis"
BELL_FAMILIES = 4  # a family in Bell magic, in plain ones: "Bell magic"
MPS_SITE = 6e-4  # the Python around one site of a chain, in any method: "W state"
REPLICA_ENTRY, REPLICA_PRODUCT = 6e-9, 2.5e-10  # each entry, and each product: "contraction"
PURITY_BOND = 6e-9  # each unit of bond⁵, in the purity of an inner subsystem: "beam, inner half"
PREFIX = 4e-6  # each prefix of the beam at each site: "beam, small bond"
PREFIX_ENTRY, PREFIX_BOND = 2e-8, 1.4e-9  # and each unit of bond² and of bond³: "beam"
REAL_BEAM_SHARE = 0.4  # of that last, for real tensors
ELIMINATION = 4e-7  # each unit of qubits², in the nullity of a chain: "W state, nullity"
GRADIENT_STRING = 2e-9  # each string, in a gradient: benchmarks/gradient.py
QUTRIT_POINT = 2e-9  # each point of phase space: benchmarks/qutrits.py
SVD_PRODUCT = 2e-9  # each unit of rows² × columns, in a Schmidt decomposition
MONOTONE = {"fidelity": (9, 400.0), "extent": (7, 15.0), "robustness": (6, 400.0)}
"""The default reach of each in qubits, and a random state's time there: benchmarks/monotones.py."""
MERGED_PREFIXES = 100  # that an exact pass carries: "merging"

# How many samples reach a precision ε. These vary from state to state.
LEAST_SAMPLES = 64  # the first round, which is all that a random-looking state takes: "guided"
GUIDED_SAMPLES = 4  # over ε, for any other: "guided, wall"
UNIFORM_SAMPLES = 10  # over ε²: "uniform, wall"
WALK_STEPS = 100  # over ε²
BEAM_SAMPLES = 0.003  # prefixes, times the qubits over ε²: "beam"

# The limits. Moving one changes which cores are sampled, and so what a seed gives.
LONG_JOB = 600.0  # work that is planned at longer than this says so when it starts
TRIAL = 0.25  # a simulation that is this quick is run while planning, to see the real cores
FRAME_TRIAL = 0.03  # and the frame pauses for a forecast once its amplitudes have taken this long
QUICK_POINT = 0.01  # a profile measures points this quick without first rehearsing the rest
QUICK_SWEEP_QUBITS = 16  # "auto" always sweeps up to here, and one qubit further for M₂ alone
SAMPLE_IN_SWEPT = 8  # "auto" takes a sampled family to cost as much as this many swept ones
SMALL_CORE = 8  # among several cores, one of this width is not worth a share of the samples
QUICK_BELL_QUBITS = 14  # "auto" sweeps Bell magic up to here
UNSEARCHED_QUBITS = 9  # up to here, a sweep costs less than the stabilizer search
UNSEARCHED_KEPT = 7  # and so does the sweep of a subsystem of up to this many qubits
FRAME_KEPT = 5  # the strings of this many qubits are read off a frame sooner than Aer could run
NARROW = 14  # a circuit of up to this many qubits goes straight to Aer
FRAME_SHARE = 0.4  # the frame gives way unless it is on course for this share of Aer's time,
FRAME_RIVAL_AMPLITUDE = FRAME_AMPLITUDE / 8  # taken as this for each amplitude in each step,
FRAME_RIVAL_STEPS = 200  # with this many more steps for the search that follows
QUICK_EXACT = 10.0  # an exact answer within this time goes before any quicker one that is not
MPS_RIVAL = 0.5  # an MPS is not tried against a route that takes less than this in all
MPS_SHARE, RIVALLED_BOND = 0.15, 64  # against a slower one, its trial ends at this share or bond
MPS_TRIAL, MAX_BOND = 10.0, 128  # and with no rival, at this time or bond,
CHEAP_BOND = 32  # though a circuit that is only long goes on while it stays within this bond
QUICK_REPLICAS = 1.0  # merging is tried in place of a contraction that takes longer,
MERGING_BOND, MERGING_ENTRIES = 64, 1 << 21  # up to this bond, and this many numbers in a beam
SPLIT_QUBITS = 20  # up to here, a vector and a chain are turned into each other without a thought
QUICK_CORE, BRANCHING_CORE = 16, 24  # the widest core of a trajectory, before and after a small MPS
BRANCHES = 64, 1024  # the fewest and the most that are followed before trajectories are sampled,
TRAJECTORIES = 32, 4096  # and the same for the trajectories that are sampled by default,
BRANCHING_TIME = 30.0  # both of which are otherwise as many as take this long
TIMED_QUBITS = {"fidelity": 11, "extent": 8, "robustness": 6}  # the reach under a time limit
MATRIX_KEPT, CHAIN_NULLITY = 10, 8  # the widest subsystem and chain's core that those read whole
UNCHECKED_QUBITS = 23  # a vector of this width (128 MiB) is taken to fit without a look
WORKING_BYTES = 48  # for each amplitude: the state, and what the search needs beside it
SAMPLING_BYTES = {8: 60, 4: 36}  # and in guided sampling, by the bytes in a real number
ROUNDED_BYTES = 20  # which is less on a state that was simulated in single precision


def family_seconds(num_qubits: float) -> float:
    """Return the time of one family of a state vector, which slows as it leaves the caches."""
    return 2e-6 + FAMILY_AMPLITUDE * 2.0**num_qubits * cache_penalty(num_qubits)


def cache_penalty(num_qubits: float) -> float:
    """Return by how much memory slows a pass over a state: 1 to 18 qubits, and 2.5 from 24."""
    return 1 + min(max(num_qubits - 18, 0), 6) / 4


def speed_up(threads: int) -> float:
    """Return how many times as fast some threads are as one."""
    return max(THREAD_EFFICIENCY * threads, 1.0)

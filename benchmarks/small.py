"""Times small jobs and start-up: python benchmarks/small.py."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import haar, timed
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import Statevector

from qiskit_magic import StabilizerRenyiEntropy, stabilizer_nullity, stabilizer_renyi_entropy

SMALL_FILE = Path(__file__).parents[1] / "tutorials" / "toffoli.qasm"
# A wide core with a stabilizer needs the search, the compression and the fused sweep.
FIRST_CALL = """
import numpy as np, qiskit_magic
state = np.random.default_rng(0).normal(size=2**14).view(complex)
state = np.kron(state / np.linalg.norm(state), [0.5**0.5, 0.5**0.5])
qiskit_magic.stabilizer_renyi_entropy(state, progress=False)
"""


def main() -> None:
    """Print one line for each job."""
    state = Statevector(haar(4))
    for function in (stabilizer_renyi_entropy, stabilizer_nullity):
        seconds, _ = timed(lambda f=function: [f(state) for _ in range(1000)], repeats=5)
        print(f"{function.__name__}, 4 qubits: {seconds * 1000:.0f} µs")

    ansatz = efficient_su2(8)
    values = np.random.default_rng(0).uniform(0, 2 * np.pi, (1000, ansatz.num_parameters))
    run = partial(StabilizerRenyiEntropy(progress=False).run, [(ansatz, values)])
    print(f"1,000 bindings of efficient_su2(8): {timed(run, repeats=2)[0]:.2f} s")

    command = [Path(sys.executable).with_name("qiskit-magic"), SMALL_FILE]
    seconds, _ = timed(partial(subprocess.check_output, command), repeats=5)
    print(f"qiskit-magic on a small file: {seconds:.2f} s")

    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        call = partial(subprocess.check_call, [sys.executable, "-c", FIRST_CALL], env=environment)
        first, second = timed(call)[0], timed(call)[0]
        print(f"a process that compiles: {first:.1f} s; the next: {second:.1f} s")


if __name__ == "__main__":
    main()

import json
import os
import subprocess
import sys

import pytest

from qiskit_magic import stabilizer_renyi_entropy
from tests import twins

MEASURE = """
import json
from qiskit_magic import stabilizer_renyi_entropy as entropy
from qiskit_magic.kernels import family, sweep
from tests.twins import haar

values = [
    entropy(haar(width, real=real), alpha=alpha, progress=False)
    for width in (7, 12) for real in (False, True) for alpha in (0.5, 1, 2, 3)
]
kernels = (family.family_moments, sweep.quartic_sum, sweep.moment_sums)
print(json.dumps([values, sum(len(kernel.stats.cache_misses) for kernel in kernels)]))
"""


def test_a_generic_processor_agrees_and_a_second_process_does_not_compile(tmp_path, pytestconfig):
    environment = {**os.environ, "NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", MEASURE]
    (first, compiled), (second, recompiled) = (
        json.loads(subprocess.check_output(command, env=environment, cwd=pytestconfig.rootpath))
        for _ in range(2)
    )
    native = [
        stabilizer_renyi_entropy(twins.haar(width, real=real), alpha=alpha)
        for width in (7, 12)
        for real in (False, True)
        for alpha in (0.5, 1, 2, 3)
    ]
    assert first == pytest.approx(native, abs=1e-12)
    assert (second, compiled, recompiled) == (first, 3, 0)

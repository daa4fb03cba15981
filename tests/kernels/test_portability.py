import json
import os
import subprocess
import sys

import pytest

from qiskit_magic import StabilizerRenyiEntropy, stabilizer_renyi_entropy
from tests import twins

pytestmark = pytest.mark.recompiles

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


OTHER_WIDTH = """
from qiskit_magic.kernels import processor
processor.IS_WIDE = not processor.IS_WIDE
import json
from tests.kernels.test_portability import both_precisions
print(json.dumps(both_precisions()))
"""


def both_precisions():
    options = [{"alpha": 2}, {"alpha": 3}, {"method": "guided", "samples": 128, "seed": 1}]
    return [
        StabilizerRenyiEntropy(dtype=dtype, reduce=False, **more).estimate(twins.haar(13)).value
        for dtype in ("float64", "float32")
        for more in options
    ]


def test_vectors_of_the_other_width_agree(tmp_path, pytestconfig):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", OTHER_WIDTH]
    other = json.loads(subprocess.check_output(command, env=environment, cwd=pytestconfig.rootpath))
    native = both_precisions()
    assert other[:2] == pytest.approx(native[:2], abs=1e-12)
    assert other[3:5] == pytest.approx(native[:2], abs=1e-6)
    assert other[2::3] == pytest.approx(native[2::3], abs=2e-3)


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

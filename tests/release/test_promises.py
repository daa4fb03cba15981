"""What a release offered still works. Each file in data/ was written by the release in its name."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from qiskit_magic.ensembles import HaarDoping, TDoping, load_ensemble, run_ensemble

from . import surface

DATA = Path(__file__).parent / "data"
RELEASES = {path.stem: json.loads(path.read_text()) for path in DATA.glob("*.json")}
RUNS = {
    "0.1.0-exact.jsonl": (TDoping(5, cycles=2, t_per_cycle=3), {}),
    "0.1.0-sampled.jsonl": (HaarDoping(10, cycles=2), {"method": "guided", "samples": 200}),
    "0.2.0-cliffords.jsonl": (TDoping(5, cycles=2, t_per_cycle=3, cliffords="qiskit"), {}),
}


def breaks(old, new):
    """Return the parameters that would make a call for the old signature fail, or differ."""
    positional = [parameter for parameter in old if " POSITIONAL" in parameter]
    moved = [was for was, now in zip(positional, new, strict=False) if was != now]
    demanded = [p for p in new if p not in old and p.endswith(" required") and " VAR_" not in p]
    return [parameter for parameter in old if parameter not in new] + moved + demanded


def test_the_check_sees_each_kind_of_break():
    old = surface.parameters(lambda a, b=1, *, c=2: None)
    assert not breaks(old, surface.parameters(lambda a, b=1, e=0, *, d=3, c=2: None))
    for changed in (
        lambda a, b=1: None,
        lambda a, b=1, *, c=3: None,
        lambda a, e=0, b=1, *, c=2: None,
        lambda a, *, b=1, c=2: None,
        lambda a, b=1, *, c=2, d: None,
    ):
        assert breaks(old, surface.parameters(changed))


@pytest.mark.parametrize("release", sorted(RELEASES))
def test_released_names_take_the_same_arguments(release):
    released, current = RELEASES[release]["names"], surface.names()
    assert not released.keys() - current.keys()
    assert not {name: b for name, old in released.items() if (b := breaks(old, current[name]))}


@pytest.mark.parametrize("release", sorted(RELEASES))
def test_released_flags_and_keys_are_still_there(release):
    current = surface.keys()
    for place, keys in RELEASES[release]["keys"].items():
        assert set(keys) <= set(current[place]), place


@pytest.mark.parametrize("name", RUNS)
def test_a_released_run_file_opens_whole_and_resumes(name, tmp_path):
    path, (doping, options) = Path(shutil.copy(DATA / name, tmp_path)), RUNS[name]
    stored = path.read_bytes()
    points = [json.loads(line) for line in stored.splitlines()[1:]]
    loaded = load_ensemble(path)
    assert (loaded.doping, loaded.seed, loaded.entropies.size) == (doping, 11, len(points))
    for point in points:
        place = point["realization"], point["cycle"] - 1
        assert loaded.entropies[place] == point["entropy"]
        assert loaded.sampling_errors[place] == point["std_error"]

    resumed = run_ensemble(doping, realizations=3, path=path, **options)
    assert path.read_bytes().startswith(stored)
    np.testing.assert_array_equal(resumed.entropies[:2], loaded.entropies)
    exact = run_ensemble(doping, realizations=3, seed=11, method="exact").entropies
    assert (np.abs(resumed.entropies - exact) <= 4 * resumed.sampling_errors + 1e-12).all()

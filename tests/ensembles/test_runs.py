import math

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from qiskit_magic import MagicError
from qiskit_magic.ensembles import HaarDoping, TDoping, experiment, run_ensemble, runs, theory

from .reference import entropy


@pytest.mark.parametrize(
    "doping",
    [
        TDoping(1, cycles=2),
        TDoping(4, cycles=3, clifford_layers=0),
        TDoping(5, cycles=4, clifford_layers=1, t_per_cycle=2, periodic=False),
        HaarDoping(5, cycles=3, clifford_layers=3),
    ],
    ids=str,
)
def test_every_point_is_the_entropy_of_its_circuit(doping):
    result = run_ensemble(doping, realizations=3, seed=0)
    for row in range(3):
        circuit = result.circuit(row)
        state, magic = Statevector.from_label("0" * doping.num_qubits), []
        for gate in circuit:
            state = state.evolve(gate.operation, [circuit.find_bit(q).index for q in gate.qubits])
            if gate.name in ("t", "unitary"):
                magic.append(entropy(state))
        expected = np.array(magic)[result.num_gates - 1]
        np.testing.assert_allclose(result.entropies[row], expected, atol=1e-12)
    assert not result.sampling_errors.any()


@pytest.mark.parametrize(
    ("doping", "closed_form"),
    [
        (TDoping(3, cycles=2, clifford_layers=9), lambda m: theory.t_doped_entropy(3, m)),
        (
            TDoping(4, cycles=2, t_per_cycle=2),
            lambda m: theory.t_doped_entropy(4, m, t_per_cycle=2),
        ),
        (HaarDoping(3, cycles=2, clifford_layers=9), lambda m: theory.haar_doped_entropy(3, m)),
        (HaarDoping(4, cycles=2), lambda m: theory.haar_doped_entropy(4, m)),
    ],
    ids=["t", "fewer t", "odd haar", "haar"],
)
def test_deep_walls_meet_the_closed_forms(doping, closed_form):
    result = run_ensemble(doping, realizations=300, seed=1, threads=1)
    deviation = result.annealed_mean - [closed_form(1), closed_form(2)]
    assert (abs(deviation) < 3 * result.annealed_std_error).all()
    assert (result.annealed_std_error < 0.03).all()


def test_each_state_is_evolved_once(monkeypatch):
    simulate, applied = experiment.simulate, []

    def counted(steps, *args, **kwargs):
        applied.append(len(steps))
        return simulate(steps, *args, **kwargs)

    monkeypatch.setattr(experiment, "simulate", counted)
    result = run_ensemble(TDoping(4, cycles=5), realizations=2, seed=0)
    assert sum(applied) == len(result.circuit(0)) + len(result.circuit(1))


def test_sampled_points_have_honest_errors():
    doping = HaarDoping(8, cycles=2)
    exact = run_ensemble(doping, realizations=30, seed=3)
    sampled = run_ensemble(doping, realizations=30, seed=3, method="uniform", samples=100)
    scores = (sampled.entropies - exact.entropies)[:, 1] / sampled.sampling_errors[:, 1]
    assert 0.65 < np.sqrt(np.mean(scores**2)) < 1.5


def test_the_numbers_do_not_depend_on_the_scheduling(monkeypatch):
    def run(**options):
        doping = HaarDoping(8, cycles=2)
        return run_ensemble(doping, seed=4, method="uniform", samples=100, **options).entropies

    expected = run(realizations=5, threads=1)
    assert np.array_equal(run(realizations=7, threads=3)[:5], expected)
    monkeypatch.setattr(runs, "_THREAD_WORK", 0)  # as for wide states
    assert np.array_equal(run(realizations=5, threads=2), expected)


@pytest.mark.parametrize("seed", [None, np.random.default_rng(0), np.int64(3), 2**200])
def test_the_results_seed_repeats_the_run(seed):
    first = run_ensemble(HaarDoping(3), realizations=2, seed=seed)
    again = run_ensemble(HaarDoping(3), realizations=2, seed=first.seed)
    other = run_ensemble(HaarDoping(3), realizations=2, seed=first.seed + 1)
    assert np.array_equal(first.entropies, again.entropies)
    assert len({*first.entropies.flat, *other.entropies.flat}) == 4


def test_averages():
    result = run_ensemble(HaarDoping(3, cycles=2), realizations=2, seed=0)
    a, b = result.entropies
    np.testing.assert_allclose(result.mean, (a + b) / 2)
    np.testing.assert_allclose(result.std_error, abs(a - b) / 2)
    np.testing.assert_allclose(result.gap, math.log2(11 / 4) - (a + b) / 2)
    np.testing.assert_allclose(result.annealed_mean, -np.log2((2**-a + 2**-b) / 2))
    relative = abs(2**-a - 2**-b) / (2**-a + 2**-b)
    np.testing.assert_allclose(result.annealed_std_error, relative / math.log(2))
    with pytest.raises(ValueError, match="read-only"):
        result.entropies[0, 0] = 0
    with pytest.raises(MagicError, match="from 0 to 1"):
        result.circuit(2)


def test_one_realization_has_no_error_bar():
    result = run_ensemble(TDoping(3), realizations=1)
    assert np.isnan([result.std_error, result.annealed_std_error]).all()


def test_progress(capsys):
    run_ensemble(TDoping(3, cycles=2), realizations=3, progress=True)
    assert "6 of 6 states" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("doping", "options", "message"),
    [
        (12, {}, "TDoping or a HaarDoping"),
        (TDoping(3).circuit(), {}, "not of type QuantumCircuit"),
        (TDoping(60), {}, "memory"),
        (TDoping(3), {"realizations": 0}, "realizations"),
        (TDoping(3), {"seed": 0.5}, "seed"),
        (TDoping(3), {"method": "fast"}, "method"),
        (TDoping(3), {"precision": 0}, "precision"),
        (TDoping(3), {"samples": 1e4}, "samples"),
        (TDoping(3), {"samples": 100, "precision": 0.1}, "not both"),
        (TDoping(3), {"threads": 0}, "threads"),
        (TDoping(3), {"executor": "dask"}, "executor"),
    ],
)
def test_bad_input_is_refused_before_a_file_is_made(doping, options, message, tmp_path):
    with pytest.raises(MagicError, match=message):
        run_ensemble(doping, path=tmp_path / "run.jsonl", **options)
    assert not list(tmp_path.iterdir())

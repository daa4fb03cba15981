import io
import re
import sys

import pytest

from qiskit_magic.ensembles import TDoping
from qiskit_magic.reproduce import command, lab, sampling

pytest.importorskip("matplotlib")

SMALL = ["--qubits", "8", "--realizations", "5", "--threads", "1"]


def figure_after(label, report):
    return float(re.search(rf"{re.escape(label)} +([\d.]+)", report)[1])


def test_every_study_runs_and_a_rerun_only_redraws(tmp_path, capsys, monkeypatch):
    arguments = [*SMALL, "--output", str(tmp_path)]
    assert command.main(arguments) == 0
    report = capsys.readouterr().out
    assert {path.stem for path in tmp_path.glob("*.png")} == set(command._STUDIES)
    assert re.search(r"r, product magic state, N = 8 +([\d.]+) +\1, closed form", report)
    assert figure_after("M₂/N, 8T/16L, N = 8", report) == pytest.approx(0.393, abs=0.03)
    assert figure_after("M₂/N, 4Haar/20L, N = 8", report) == pytest.approx(0.705, abs=0.03)
    assert figure_after("s at η = 4, 1T/1L, N = 8", report) == pytest.approx(0.28, abs=0.05)

    def saved():
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "data").iterdir()}

    before, narrow = saved(), io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", narrow)
    assert command.main([*arguments, "--only", "samplers", "single-shot"]) == 0
    assert narrow.buffer.getvalue().rstrip().decode() in report.encode("ascii", "replace").decode()
    assert saved() == before


def test_the_papers_sizes_use_its_methods(tmp_path, monkeypatch):
    sizes = command._sizes(command._parser().parse_args(["--paper"]))
    assert (sizes.num_qubits, sizes.realizations, max(sizes.rate_widths)) == (20, 80, 24)
    monkeypatch.setattr(lab, "run_ensemble", lambda _, **options: options)
    paper = lab.Lab(sizes, tmp_path, 0, {})
    exact, sampled = paper.run(TDoping(16)), paper.run(TDoping(20))
    assert (exact["method"], sampled["method"], sampled["samples"]) == ("exact", "uniform", 20_000)


def test_ctrl_c_keeps_the_finished_estimates(tmp_path, monkeypatch, capsys):
    estimator, calls = sampling._estimator, []

    def interrupted(*args, **options):
        calls.append(args)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return estimator(*args, **options)

    monkeypatch.setattr(sampling, "_estimator", interrupted)
    monkeypatch.setattr(sampling, "_ESTIMATES", 4)
    arguments = [*SMALL, "--only", "samplers", "--output", str(tmp_path)]
    assert command.main(arguments) == 130
    assert "continues" in capsys.readouterr().err
    assert command.main(arguments) == 0
    assert len(calls) == 2 * 4 + 1


@pytest.mark.parametrize(
    "arguments",
    [["--qubits", "9"], ["--realizations", "2"], ["--seed", "-1"], ["--threads", "0"]],
    ids=" ".join,
)
def test_bad_options_give_one_line_and_no_folder(arguments, tmp_path, capsys):
    assert command.main([*arguments, "--output", str(tmp_path / "out")]) == 1
    assert re.fullmatch(f"error: {arguments[0]} must be .*\n", capsys.readouterr().err)
    assert not list(tmp_path.iterdir())

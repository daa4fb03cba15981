import json
import os
import subprocess
import sys
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, qpy
from qiskit.circuit import Parameter
from qiskit.quantum_info import Kraus, Statevector, partial_trace

from qiskit_magic import StabilizerRenyiEntropy, __version__
from qiskit_magic.cli import main
from qiskit_magic.cli.measurement import Measurer, Report
from qiskit_magic.cli.output import write_json
from qiskit_magic.options import MAX_EXACT_QUBITS
from qiskit_magic.planning.entropy import MIN_SAMPLES
from tests import twins

HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];\n'
PAIR = HEADER + "h q[0];\nt q[0];\nbarrier q;\ncx q[0], q[1];\nmeasure q -> c;\n"
COMMAND = [sys.executable, "-c", "from qiskit_magic.cli import main; raise SystemExit(main())"]
T = pytest.approx(twins.T_ENTROPY)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pair.qasm").write_text(PAIR)
    np.save("haar.npy", twins.haar(7))


@pytest.fixture
def run(capsys):
    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        if "--json" in line:
            lines = [json.loads(text, parse_constant=pytest.fail) for text in out.splitlines()]
            return status, lines, err.splitlines()
        return status, out.splitlines(), err.splitlines()

    return run


def test_the_command_is_installed():
    (script,) = entry_points(group="console_scripts", name="qiskit-magic")
    assert script.load() is main


def test_json_has_the_documented_keys(run):
    line = {"file": "pair.qasm", "num_qubits": 2, "alpha": 2, "entropy": T}
    line |= {"std_error": 0, "method": "exact", "nullity": 1, "purity": 1, "truncation": 0}
    assert run("pair.qasm --json") == (0, [line], [])


def test_a_subsystem_shows_its_purity(run):
    assert run("pair.qasm --qargs 0 --json")[1][0]["purity"] == pytest.approx(0.5)
    assert run("pair.qasm --qargs 0")[1][-1].startswith("  purity 0.5 (mixed: ")


def test_explain_prints_a_plan_and_measures_nothing(run, monkeypatch):
    monkeypatch.delattr(Measurer, "measure")
    status, lines, _ = run("pair.qasm --explain")
    assert (status, lines[0]) == (0, "pair.qasm: 2 qubits, 3 gates")
    assert lines[-1].startswith("M_2 by an exact sweep: about ")
    _, (good, refused), _ = run(
        "pair.qasm haar.npy --explain --json --method exact --max-exact-qubits 6"
    )
    assert (good["route"], good["seconds"] > 0, good["memory"] > 0) == ("state vector", True, True)
    assert (refused["route"], refused["seconds"]) == (None, None)
    assert "raise --max-exact-qubits to 7" in refused["plan"]


def test_table(run):
    assert run("pair.qasm --alpha 1,2")[1] == [
        "file       qubits   alpha  entropy (bits)   nullity  method",
        "pair.qasm  2        1      0.5              1        exact",
        "pair.qasm  2        2      0.4150374993     1        exact",
    ]


def test_orders_repeat_or_take_commas_and_never_swallow_a_file(run):
    _, lines, _ = run("--alpha 0.5,1 haar.npy --alpha 3 pair.qasm --alpha 1 --json")
    assert [(line["file"], line["alpha"]) for line in lines] == [
        (file, alpha) for file in ("haar.npy", "pair.qasm") for alpha in (0.5, 1, 3)
    ]
    for line in lines[:3]:
        assert line["entropy"] == pytest.approx(twins.entropy(twins.haar(7), line["alpha"]))


def test_each_bad_file_costs_one_line(run):
    Path("typo.qasm").write_text(HEADER + "h r[0];\n")
    Path("dynamic.qasm").write_text(PAIR + "h q[0];\n")
    np.save("zero.npy", np.zeros(4))
    bad = ["missing.qasm", "typo.qasm", "dynamic.qasm", "zero.npy", "."]
    status, lines, errors = run(f"{' '.join(bad)} pair.qasm --json")
    assert (status, [line["file"] for line in lines]) == (1, ["pair.qasm"])
    for file, error in zip(bad, errors, strict=True):
        assert error.startswith(f"qiskit-magic: {file}: ")
        assert error.count(f"{file}: ") == 1
    assert "line 5" in errors[1]


def test_a_bug_on_one_file_stops_no_other(run, monkeypatch):
    def fail(*_):
        raise KeyError("first\nsecond")

    monkeypatch.setattr(Measurer, "measure", fail)
    status, _, errors = run("pair.qasm haar.npy")
    assert (status, ["KeyError" in error for error in errors]) == (1, [True, True])


def test_each_circuit_of_a_qpy_file_is_measured(run):
    good, unbound = QuantumCircuit.from_qasm_str(PAIR), QuantumCircuit(1)
    unbound.rx(Parameter("angle"), 0)
    with open("many.qpy", "wb") as file:
        qpy.dump([good, unbound, QuantumCircuit(3)], file)
    status, lines, (error,) = run("many.qpy --json")
    assert (status, [(x["index"], x["entropy"]) for x in lines]) == (1, [(0, T), (2, 0)])
    assert error.startswith("qiskit-magic: many.qpy[1]: The circuit has unbound parameters")
    assert [row.split()[0] for row in run("many.qpy")[1]] == ["file", "many.qpy[0]", "many.qpy[2]"]


def test_a_wide_openqasm_3_circuit(run):
    circuit = QuantumCircuit(120)
    circuit.h(0)
    circuit.t(0)
    circuit.cx(0, range(1, 120))
    Path("wide.qasm").write_text(qasm3.dumps(circuit), encoding="utf-16")
    (line,) = run("wide.qasm --json")[1]
    assert (line["num_qubits"], line["entropy"], line["nullity"]) == (120, T, 1)


def test_only_a_whole_pure_state_has_a_nullity(run):
    mixed = partial_trace(Statevector(twins.haar(7)), range(2, 7))
    np.save("mixed.npy", mixed.data)
    np.save("pure.npy", twins.density(twins.T_STATE))
    for line in ("mixed.npy", "haar.npy --qargs 0,1"):
        status, (found,), _ = run(f"{line} --json")
        assert (status, found["num_qubits"], found["nullity"]) == (0, 2, None)
        assert found["entropy"] == pytest.approx(twins.entropy(mixed))
    assert run("mixed.npy")[1][1].split()[-2] == "-"
    assert run("pure.npy --json")[1][0]["nullity"] == 1
    assert run("pair.qasm --qargs 1,0 --json")[1][0]["nullity"] == 1


@pytest.mark.parametrize(("name", "value"), [("samples", 100), ("precision", 0.05)])
def test_sampling_flags_reach_the_estimator(run, name, value):
    (line,) = run(f"haar.npy --method uniform --{name} {value} --seed 5 --threads 1 --json")[1]
    estimator = StabilizerRenyiEntropy(method="uniform", seed=5, **{name: value})
    expected = estimator.estimate(twins.haar(7))
    assert (line["entropy"], line["std_error"]) == (expected.value, expected.std_error)
    assert line["method"] == "uniform"


def test_a_warning_is_one_line_for_each_file(run):
    status, _, errors = run("haar.npy haar.npy --method uniform --alpha 0.2 --samples 99 --seed 1")
    assert (status, len(errors)) == (0, 2)
    assert errors[1].startswith("qiskit-magic: haar.npy: warning: The error bar cannot be trusted")
    assert "--method exact" in errors[1]


def test_an_infinite_error_is_null(capsys):
    write_json(Report("a", None, 1, [2], [0.5], [np.inf], "metropolis", 1), with_profile=False)
    assert json.loads(capsys.readouterr().out)["std_error"] is None


def test_the_limit_is_explained_in_flags(run):
    status, _, (error,) = run("haar.npy --method exact --max-exact-qubits 6")
    assert status == 1
    assert "--method auto gives M_2 by guided sampling" in error
    assert error.endswith("raise --max-exact-qubits to 7.")
    assert run("haar.npy --method exact --max-exact-qubits 7")[0] == 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--alpha two", "expected numbers"),
        ("--alpha nan", "--alpha must be"),
        ("--alpha=-1", "--alpha must be"),
        ("--method best", "invalid choice"),
        ("--samples 100 --precision 0.1", "not both"),
        ("--samples 1", "--samples 1 is too small"),
        ("--threads 0", "--threads must be a positive integer, not 0"),
        ("--seed=-1", "--seed must be a non-negative integer, not -1"),
        ("--qargs 0,0", "twice"),
        ("--qargs 0 --profile", "Drop --qargs"),
        ("--barriers", "Add --profile"),
        ("--plot pair.qasm", ".png, .pdf or .svg"),
        ("--plot nowhere/plot.png", "cannot write"),
    ],
)
def test_a_bad_option_stops_before_any_work(run, flags, cause):
    status, lines, errors = run(f"pair.qasm {flags}")
    assert (status, lines) == (2, [])
    assert cause in errors[-1]
    assert Path("pair.qasm").read_text() == PAIR


def test_help_agrees_with_the_library(run):
    text = " ".join(" ".join(run("--help")[1]).split())
    assert text.isascii()
    assert ", ".join(MIN_SAMPLES) in text
    assert f"exactly (default: {MAX_EXACT_QUBITS} for the entropy" in text
    assert run("--version") == (0, [f"qiskit-magic {__version__}"], [])


def test_help_loads_no_kernels():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "qiskit_magic.cli" in imported
    assert "numba" not in imported


def test_profile(run):
    lines = run("pair.qasm --profile --alpha 1,2 --json")[1]
    assert lines[0]["profile"]["entropy"] == pytest.approx([0, 0.5, 0.5, 0.5])
    profile = {"entropy": [0, T, T, T], "std_error": [0] * 4, "nullity": [0, 1, 1, 1]}
    assert (lines[1]["profile"], lines[1]["entropy"], lines[1]["nullity"]) == (profile, T, 1)
    assert run("pair.qasm --profile --barriers --json")[1][0]["profile"]["entropy"] == [T, T]
    assert "  2-4    0.4150374993  1" in run("pair.qasm --profile")[1]


def test_profile_of_no_gates_and_of_no_circuit(run):
    Path("idle.qasm").write_text(HEADER)
    status, (line,), (error,) = run("idle.qasm haar.npy --profile --json")
    assert (status, line["entropy"], line["nullity"], line["profile"]["entropy"]) == (1, 0, 0, [])
    assert "has no layers" in error


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml")])
def test_plot(run, name, start):
    Path("$odd_$.qasm").write_text(PAIR)
    status, lines, errors = run(f"pair.qasm $odd_$.qasm --plot {name} --json")
    assert (status, errors, ["profile" in line for line in lines]) == (0, [], [False, False])
    assert Path(name).read_bytes().startswith(start)


def test_plot_never_overwrites_an_input(run):
    os.link("pair.qasm", "alias.png")
    status, _, errors = run("pair.qasm --plot alias.png")
    assert (status, Path("pair.qasm").read_text()) == (2, PAIR)
    assert "would overwrite the input" in errors[-1]


def test_nothing_to_plot_changes_no_file(run):
    Path("old.png").write_text("old")
    assert run("missing.qasm --plot old.png")[0] == run("missing.qasm --plot new.png")[0] == 1
    assert Path("old.png").read_text() == "old"
    assert not Path("new.png").exists()


def test_plot_without_matplotlib_names_the_extra(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    status, lines, errors = run("pair.qasm --plot a.png")
    assert (status, lines) == (2, [])
    assert "qiskit-magic[plot]" in errors[-1]


def test_ctrl_c_is_quiet(run, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Measurer, "measure", interrupt)
    assert run("pair.qasm") == (130, [], [])


def test_a_closed_pipe_is_quiet():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "pair.qasm"], **pipes) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_an_ascii_terminal():
    Path("haar.npy").rename("é.npy")
    flags = ["é.npy", "--method=uniform", "--samples=99", "--alpha=0.2", "--seed=1"]
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*COMMAND, *flags], capture_output=True, env=environment, check=True)
    assert b"\\xe9.npy" in done.stdout
    assert b" +/- " in done.stdout
    assert b"alpha < 0.5" in done.stderr


@pytest.mark.parametrize("flag", ["--qargs 0 1", "--alpha 1 2.5"])
def test_values_joined_by_a_space_measure_nothing(run, flag):
    status, out, err = run(f"pair.qasm {flag}")
    assert (status, out) == (2, [])
    assert "commas" in err[-1]


def test_an_idle_qubit_in_qargs_gets_a_warning(run):
    Path("idle.qasm").write_text(HEADER + "h q[1];")
    assert run("idle.qasm --qargs 1")[2] == []
    status, _, [warning] = run("idle.qasm --qargs 0")
    assert status == 0
    assert "No gate acts on qubit 0" in warning


def test_the_package_runs_as_a_module():
    assert __version__ in subprocess.check_output(
        [sys.executable, "-m", "qiskit_magic", "--version"], text=True
    )


def test_single_precision(run):
    np.save("wide.npy", twins.haar(13))
    double, single = (run(f"wide.npy --json {flag}")[1][0] for flag in ("", "--single"))
    assert 0 < abs(single["entropy"] - double["entropy"]) < 1e-6
    assert run("wide.npy --single --alpha 0.5")[0] == 2


COIN = HEADER + "h q;\nmeasure q[0] -> c[0];\nbarrier q;\nif (c == 1) t q[1];\n"


def test_trajectories(run):
    Path("coin.qasm").write_text(COIN)
    status, _, [error] = run("coin.qasm")
    assert (status, error.endswith("--trajectories averages the magic over its branches.")) == (
        1,
        True,
    )
    _, [line], _ = run("coin.qasm --trajectories --json --profile --barriers")
    assert (2 * line["entropy"], line["nullity"], line["shots"]) == (T, 0.5, None)
    assert line["profile"]["nullity"] == [0, 0.5]
    assert line["branches"][1] == {"outcome": "01", "probability": 0.5, "entropy": T, "nullity": 1}
    _, [line], _ = run("coin.qasm --trajectories --json --postselect 0=1 --shots 5")
    assert (line["entropy"], line["shots"], line["probability"]) == (T, 5, pytest.approx(0.5))
    assert run("coin.qasm --trajectories")[1][-2].split() == ["mean", "0.2075187496", "0.5"]
    assert run("haar.npy --trajectories")[0] == 1


@pytest.mark.parametrize(
    "flags",
    [
        "--shots 5",
        "--trajectories --qargs 0",
        "--trajectories --postselect 0",
        "--trajectories --shots 0",
    ],
)
def test_trajectory_flags_that_do_not_fit(run, flags):
    assert run(f"pair.qasm {flags}")[0] == 2


def test_a_circuit_with_a_noise_channel(run):
    circuit = QuantumCircuit(1)
    circuit.append(Kraus([np.eye(2) / 2**0.5, np.eye(2)[::-1] / 2**0.5]), [0])
    with open("noisy.qpy", "wb") as file:
        qpy.dump(circuit, file)
    for flag in ("", "--profile"):
        _, [line], _ = run(f"noisy.qpy --json {flag}")
        assert (line["purity"], line["nullity"]) == (pytest.approx(0.5), None)


def test_a_benchmark_is_measured_as_an_operator(run):
    Path("toffoli.qc").write_text(".v a b c idle\nBEGIN\ntof a b c\nEND\n")
    status, [line], [hint] = run("toffoli.qc --json")
    assert (status, line["entropy"], hint.endswith("use --unitary.")) == (0, 0, True)
    np.save("toffoli.npy", np.eye(8)[[0, 1, 2, 7, 4, 5, 6, 3]])
    status, lines, errors = run("toffoli.qc toffoli.npy --unitary --json")
    assert (status, errors, [line["num_qubits"] for line in lines]) == (0, [], [4, 3])
    for line in lines:
        assert line["entropy"] == pytest.approx(np.log2(32 / 11))
        assert (line["nullity"], line["t_count_lower_bound"]) == (3, 4)
    assert run("toffoli.qc --unitary")[1][-1] == "  T count at least 4"
    assert "6 qubits" in run("toffoli.qc --unitary --explain")[1][0]
    assert run("toffoli.qc --unitary --qargs 0")[0] == 2


def test_flags_settle_how_a_file_is_read(run):
    Path("two.csv").write_text("0.7071067811865476,0\n0.5,0.5")
    np.savez("two.npz", a=np.kron(twins.T_STATE, [1, 0]), b=[1, 0])
    Path("u3.qasm").write_text("qubit[2] q; h q[0]; ctrl @ u3(0, 0, pi/2) q[0], q[1];")
    for file, flags in (
        ("two.csv", "--layout pairs"),
        ("two.npz --qubit-order big --qargs 0", "--key 'a'"),
        ("u3.qasm", "--phases specification"),
    ):
        assert flags in run(file)[2][0]
        _, [line], errors = run(f"{file} --json " + flags.replace("'", ""))
        assert (line["entropy"], errors) == (T, [])


def test_measures(run):
    status, out, _ = run("pair.qasm --measures fidelity,nullity,robustness")
    assert status == 0
    assert [line.split() for line in out[1:]] == [
        ["pair.qasm", "2", "-", "-", "1", "-"],
        ["fidelity", "0.8535534"],
        ["robustness", "1.414214"],
    ]
    line = run("pair.qasm --measures entropy,extent --json")[1][0]
    assert (line["entropy"], line["nullity"]) == (T, None)
    assert line["extent"] == dict.fromkeys(["value", "lower", "upper"], pytest.approx(4 - 8**0.5))


def test_measures_past_their_reach(run):
    status, _, err = run("haar.npy --measures robustness")
    assert status == 1
    assert "use --bounds or --time-limit" in err[0]
    line = run("haar.npy --measures robustness --bounds --json")[1][0]
    assert line["entropy"] is line["robustness"]["value"] is None
    assert 1 < line["robustness"]["lower"] < line["robustness"]["upper"]


@pytest.mark.parametrize(
    "flags",
    [
        "--measures magic",
        "--measures extent --qargs 0",
        "--measures fidelity --profile",
        "--measures fidelity --time-limit 0",
        "--bounds",
    ],
)
def test_measures_with_bad_flags(run, flags):
    assert run(f"pair.qasm {flags}")[0] == 2


def test_qutrits(run):
    np.save("strange.npy", np.kron([1, 0, 0], [0, 1, -1]) / 2**0.5)
    assert "use --measures mana,entropy" in run("strange.npy")[2][0]
    [line] = run("strange.npy --measures mana,entropy --json")[1]
    assert (line["num_qutrits"], line["mana"], line["entropy"]) == pytest.approx(
        (2, np.log2(5 / 3), 1)
    )
    for order, value in (("little", "0.7369655942"), ("big", "0")):
        out = run(f"strange.npy --measures mana --qargs 0 --qubit-order {order}")[1]
        assert ("qutrits" in out[0], out[2].split()) == (True, ["mana", value, "bits"])
    assert "leave mana out" in run("pair.qasm --measures mana")[2][0]
    assert run("strange.npy --measures mana,nullity")[0] == 2

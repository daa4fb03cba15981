import gzip
import io

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit.random import random_circuit

from qiskit_magic import MagicError
from qiskit_magic.files import archives, source
from qiskit_magic.files.loading import load, load_all
from qiskit_magic.states.reading import read_state
from tests.files.programs import THREE, TWO, steps_of
from tests.reference import distance, final_state, names, operator_distance


def as_qpy(circuits):
    buffer = io.BytesIO()
    qpy.dump(circuits, buffer)
    return buffer.getvalue()


def as_npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "dump", [qasm2.dumps, qasm3.dumps, as_qpy, lambda c: gzip.compress(as_qpy(c))]
)
def test_what_qiskit_writes(save, dump):
    circuit = random_circuit(5, 25, seed=1)
    assert operator_distance(load(str(save(dump(circuit), "no_extension"))), circuit) < 1e-9


@pytest.mark.parametrize("header", [TWO, THREE, TWO[14:], THREE[14:]])
@pytest.mark.parametrize(
    ("encoding", "newline"),
    [
        ("utf-8", "\r"),
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-le", "\n"),
        ("utf-16-be", "\n"),
        ("utf-32", "\n"),
        ("cp1252", "\r\n"),
    ],
)
def test_files_as_editors_save_them(save, header, encoding, newline):
    text = f"// Rényi… OPENQASM 9; gate sx\n{header}sx q[0]; // café\nt q[1];".replace(
        "\n", newline
    )
    assert steps_of(save(text.encode(encoding), "FILE.QASM")) == [("sx", 0), ("t", 1)]


def test_undeclared_gates_of_openqasm_2(save):
    body = "swap q[0],q[1]; cp(1) q[0],q[1]; sx q[0]; rzz(1) q[0],q[1]; u(1,2,3) q[0];"
    body += "ecr q[0],q[1]; id q[0]; u0(1000000000000) q[0]; delay(8) q[0]; rx(asin(1/2)) q[0];"
    assert names(load(save(TWO + body))) == ["swap", "cp", "sx", "rzz", "u", "ecr", "rx"]
    assert names(load(save(TWO + "opaque delay(t) a; delay(8) q[0]; h q[0];"))) == ["h"]


def test_a_files_own_names_win(save):
    text = TWO + "qreg p[1]; creg u[1]; gate sx a {t a;} sx p[0];"
    assert steps_of(save(text)) == [("t", 3)]
    assert steps_of(save("gate h a {U(1,0,0) a;} qreg q[1]; h q;")) == [("u", 1, 0, 0, 0)]


def test_includes_are_found_beside_the_file(save):
    save("gate sx a {t a;}", "mine.inc")
    assert steps_of(save(TWO + 'include "mine.inc"; sx q[0];')) == [("t", 0)]
    save('include "mine.inc";', "mine.inc")
    with pytest.raises(MagicError, match="includes itself"):
        load(save(TWO + 'include "mine.inc";'))


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("gate g(t, p, u) a {rx(t) a; rz(p) a;} g(1, 2, 3) q[0];", [("rx", 1, 0), ("rz", 2, 0)]),
        ("const int n = 2; float a = 0.5; rx(a * n) q[n];", [("rx", 1, 2)]),
        ("for int i in [0:1] {cx q[i], q[i + 1];}", [("cx", 0, 1), ("cx", 1, 2)]),
        ("for int i in [1:-1:0] {rx(i / 2.0) q[i];}", [("rx", 0.5, 1), ("rx", 0, 0)]),
        ("for uint i in {0, 2} {t q[1];}", [("t", 1), ("t", 1)]),
        (
            "rx(4 / 2) q[0]; rx(π / 2) q[1:2];",
            [("rx", 2, 0), ("rx", np.pi / 2, 1), ("rx", np.pi / 2, 2)],
        ),
        ("U(1, 2, 3) q[1];", [("u", 1, 2, 3, 1)]),
        ("t q[{2, 0}];", [("t", 2), ("t", 0)]),
        ("ctrl(2) @ x q[2], q[0], q[1];", [("ccx", 2, 0, 1)]),
    ],
)
def test_openqasm_3_statements(save, body, expected):
    assert steps_of(save(THREE + body)) == expected


def test_openqasm_3_modifiers(save):
    body = "gate g(t) a, b {negctrl @ inv @ rx(t) a, b;} g(0.3) q[2], q[0]; pow(0.5) @ z q[1];"
    expected = QuantumCircuit(3)
    expected.crx(-0.3, 2, 0, ctrl_state=0)
    expected.s(1)
    assert operator_distance(load(save(THREE + body)), expected) < 1e-13


def test_hardware_qubits(save):
    circuit = load(save('OPENQASM 3;\ninclude "stdgates.inc";\nh $100;'))
    assert (circuit.num_qubits, circuit.layout) == (101, None)


DOUBLING = "gate g0 a {t a;}" + "".join(f"gate g{k + 1} a {{g{k} a; g{k} a;}}" for k in range(60))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("// nothing\n", "empty"),
        ("OPENQASM 3.0;", "no qubits"),
        ("OPENQASM 2.0;", "no qubits"),
        ("OPENQASM 4.0;", "2 and 3 can be read"),
        (b"\x89PNG\r\n\x1a\n\x00", "not OpenQASM"),
        (b"\xff\xfeO\x00P", "not valid utf-16"),
        (b"PK\x03\x04", "archive"),
        (TWO + "/* a\nb */ h w[0];", "line 5: 'w' is not defined"),
        (TWO + "h q[0];\r\nh q[3];", "line 5"),
        (TWO + f"h q[{10**30}];", "line 4: The index is out of range"),
        (THREE + "U(1, 2) q[0];", "line 4"),
        (TWO + "/* h q[0];", "line 4: The comment is never closed"),
        (TWO + 'include "gone.inc";', "line 4: 'gone.inc' is missing"),
        (TWO + "creg c[10000000000];", "line 4: .* over 100,000"),
        (TWO + "qreg r[90000];" + "h r;" * 200, "10,000,000 gates"),
        (THREE + "h q[0]\nh q[1];", "line 5: Syntax error"),
        (THREE + "h q[0]; ?", "line 4: Syntax error"),
        (THREE + "h q[0", "line 4: .*end of file"),
        (THREE + "h q[3];", "line 4: The index 3 is out of range"),
        (THREE + "cx q[0], q[0];", "line 4: .*duplicate"),
        (THREE + "ctrl @ x q[0];", "line 4"),
        (THREE + "rx(1, 2) q[0];", "line 4: 'rx' takes 1"),
        (THREE + "rx(1/2) q[0];", r"line 4: .* Write 1\.0/2"),
        (THREE + "const float a = 3/2;", "line 4: 3/2 is an integer division"),
        (THREE + "input float a; pow(0.5) @ p(a) q[0];", "line 4: A fractional"),
        (THREE + "v q[0];", "line 4: The gate 'v' is not defined"),
        ("from qiskit import QuantumCircuit", "not OpenQASM"),
        (THREE + "rx(1/0) q[0];", "line 4: Division by zero"),
        (THREE + "const uint[2] n = 4;", "line 4: 4 does not fit"),
        (THREE + "qubit[10000000000] r;", "line 4: .* over 100,000"),
        ("OPENQASM 3;\nh $10000000000;", "line 2: .* over 100,000"),
        (THREE + "for int i in [0:10000000000] {rx(i) q[0];}", "line 4: .*10,000,000 gates"),
        (THREE + DOUBLING + "g60 q[0];", "line 4: .*10,000,000 gates"),
        ((THREE + "input float é;").encode("cp1252"), "line 4: .*not UTF-8"),
        (as_qpy(QuantumCircuit(2))[:30], "QPY file is broken|cannot be read"),
        (b"QISKIT", "QPY file is broken"),
        (as_qpy([]), "no circuit"),
        (gzip.compress(TWO.encode(), mtime=0)[:20], "cannot be read"),
        (as_npy(np.ones(64))[:-8], "cut short"),
        (as_npy(np.array([{}, {}])), "pickled"),
    ],
    ids=lambda value: repr(value[-24:]),
)
def test_broken_files_give_one_line(save, capfd, content, cause):
    path = save(content)
    with pytest.raises(MagicError, match=cause) as caught:
        load(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert "\n" not in str(caught.value)
    assert capfd.readouterr() == ("", "")


def test_bad_paths(save, tmp_path):
    for path, cause in [
        (tmp_path / "gone.qasm", "No such file"),
        (tmp_path, "directory|denied"),
        (save(TWO, "state.NPY"), r"numpy\.save"),
        (save(TWO, "circuit.qpy"), r"qpy\.dump"),
        (TWO, "not a program"),
        (3, "not int"),
    ]:
        with pytest.raises(MagicError, match=cause):
            load(path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_size_limit(save, monkeypatch, pack):
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 1 << 20)
    with pytest.raises(MagicError, match="limit of 1 MiB"):
        load(save(pack(b" " * (2 << 20))))


def test_the_limit_for_openqasm_3_leaves_out_comments(save, monkeypatch):
    monkeypatch.setattr(source, "MAX_QASM3_BYTES", 1 << 20)
    assert load(save(THREE + "//" + "h q;" * 300_000)).num_qubits == 3
    for start in (THREE, THREE + "// a comment\n"):
        with pytest.raises(MagicError, match="limit of 1 MiB for OpenQASM 3"):
            load(save(start + "h q;" * 300_000))


def test_several_circuits_need_an_index(save):
    path = save(as_qpy([QuantumCircuit(1), QuantumCircuit(2)]), "two.qpy")
    assert [circuit.num_qubits for circuit in load_all(path)] == [1, 2]
    assert load(path, index=1).num_qubits == 2
    with pytest.raises(MagicError, match="holds 2 circuits"):
        load(path)
    with pytest.raises(MagicError, match="from 0 to 1"):
        load(path, index=2)


def test_qpy_keeps_an_initial_state(save):
    circuit = QuantumCircuit(4)
    circuit.initialize([0.6, 0.8j], 0)
    circuit.initialize(2, [1, 2])
    circuit.initialize("l", 3)
    assert distance(final_state(load(save(as_qpy(circuit)))), circuit) < 1e-14


@pytest.mark.parametrize("array", [np.float32([0.6, 0.8]), np.asfortranarray(np.eye(4) / 4)])
def test_npy_keeps_its_precision(save, array):
    loaded = load(save(as_npy(array), "state.npy"))
    assert type(loaded) is np.ndarray
    np.testing.assert_array_equal(loaded, array)
    assert read_state(loaded).error == np.finfo(array.dtype).eps

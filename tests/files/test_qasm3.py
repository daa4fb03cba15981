"""What OpenQASM 3 means where every value is known."""

import re
from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

import qiskit_magic as qm
from qiskit_magic import MagicError, MagicWarning, load
from qiskit_magic.files.qasm3 import control
from qiskit_magic.files.qasm3.plain import parse_quickly
from qiskit_magic.files.qasm3.syntax import ParseError, parse, walk
from tests import twins
from tests.files.programs import THREE, TWO, steps_of
from tests.reference import operator_distance

VALUES = [
    ("", "2 ** 3 ** 2 - -2 ** 2", 516),
    ("", "int(-7 / 2) * 10 + -7 % 2", -31),
    ("", "2 ** -2 + 7.5 % 2 + mod(7, 4)", 4.75),
    ("", "arcsin(1) + tau + log(euler) + sqrt(4) + floor(1.5) + ceiling(1.5)", 2.5 * pi + 6),
    ("", "int(-2.9) + float(3) / 2 + bool(0.1)", 0.5),
    ("", "(1 < 2) + (2 <= 1) + (1 != 2 && !false) + (true || 1 / 0)", 3),
    ('bit[8] a = "10001111";', "uint[8](a << 1) + 1000 * uint[8](rotl(a, 2))", 30 + 62_000),
    ("uint[6] b = 37;", "popcount(b) + rotl(b, 3) + (~b & 7) + rotr(b, 1)", 3 + 44 + 2 + 50),
    ("uint[4] a = 15; uint[4] b = 2;", "(a + b) + 100 * (a + 2)", 1701),
    ('bit[2] c = "10";', "int[2](c) + 10 * uint[2](c) + c[-1]", 19),
    ('int[8] k = 5; k[1] = 1; k[4:5] = "11"; k -= 1; k **= 1;', "k + k[0:2]", 60),
    ("angle[4] a = 7 * (pi / 8); uint[4] two = 2;", "a / two", 3 * pi / 8),
    ("angle[4] a = pi / 4;", "-a", 7 * pi / 4),
    ("angle[4] a = 9 * (pi / 8); a <<= 2;", "a + pi", 3 * pi / 2),
    ("angle[4] b = pi / 8; angle[4] c = 5 * (pi / 4);", "c / b", 10),
    ("complex z = (10 + 5im) * (-2 - 7im);", "real(z) + imag(z)", -65),
    ("duration d = 2 * 100ns + 1us; stretch s; delay[d + s] q;", "d / 600ns", 2),
    ("array[float, 2, 2] m = {{1, 2}, {3, 4}}; m[0] = m[1]; m[1, 0] = 9;", "m[0][0] + m[1, 0]", 12),
    ("array[int, 4] a = {1, 2, 3, 4}; a[1:3] = a[0:2]; int s; for int k in a s += k;", "s", 7),
    (
        "def f(mutable array[int, #dim=1] a) {a[0] = sizeof(a);} array[int, 5] v; f(v[2:4]);",
        "v[2]",
        3,
    ),
    ("def f(int n) -> int {if (n < 2) return 1; return n * f(n - 1);}", "f(5)", 120),
    ("def f(int n) {n = 1;} int n = 4; f(n); {int n = 9;}", "n", 4),
    (
        "int i; int s; while (true) {i += 1; if (i == 2) continue; if (i > 4) break; s += i;}",
        "s",
        8,
    ),
    ("int s; for int i in {1, 5} s += i; s *= 2; for int i in [3:-2:0] {s += i; i = 0;}", "s", 16),
    ('int s; bit[3] c = "110"; for bit b in c s = 2 * s + b;', "s", 3),
    ("int s; switch (1 + 1) {case 0 {s = 1;} case 2, 3 {s = 2;} default {s = 3;}}", "s", 2),
    ("output float t; t = 0.5; float s = 2;", "t * s", 1),
]


@pytest.mark.parametrize(("before", "expression", "expected"), VALUES)
def test_values(save, before, expression, expected):
    [(_, angle, _)] = steps_of(save(f"{THREE}{before} rx({expression}) q[0];"))
    assert angle == pytest.approx(expected)


@pytest.mark.parametrize(
    ("body", "qubits"),
    [
        ("t q[-1]; t q[0:-1]; t q[2:-1:0]; t q[:1]; t q[1:]; t q[-3:2:-1];", "2012210011202"),
        ("let r = q[2] ++ q[0:1]; t r; let one = r[1]; t one;", "2010"),
        ("def f(qubit a, qubit[2] b) {t b; t a;} f(q[0], q[{2, 1}]);", "210"),
        ("gate g a, b {for int i in [0:1] t b; t a;} g q[0], q[1];", "110"),
        ("for int i in {0, 1} t q[i]; t q[2]; t q[2];", "0122"),
        ("if (false) t q[0]; else t q[1]; t q[2]; end; t q[0];", "12"),
        ("box[100ns] {t q[1];} t[20ns] q[0]; measure q;", "10"),
        ('@source lib/*.qasm\nt q[0];\n/* a */ @a.b " /*\nt q[1]; /* b */ pow(1)@t q[2];', "012"),
        ("pragma lib/*; t q[0];\nt q[1];\n#pragma x\n/* a */ t q[2];", "12"),
        ("for int i in [1:20] t q[0];", "0" * 20),
    ],
)
def test_which_qubits_are_acted_on(save, body, qubits):
    assert "".join(str(step[-1]) for step in steps_of(save(THREE + body))) == qubits


def test_a_long_sum_needs_no_recursion(save):
    assert steps_of(save(THREE + f"rx({'+'.join(['1'] * 200)}) q[0];")) == [("rx", 200, 0)]


def test_modifiers_on_a_global_phase(save):
    body = "gate g(a) r {inv @ gphase(a);} ctrl @ g(0.3) q[0], q[1]; negctrl @ gphase(0.5) q[1];"
    body += "ctrl(2) @ pow(2) @ gphase(0.1) q[0], q[2]; gphase(1) q[0], q[1];"
    body += "ctrl @ pow(0.5) @ gphase(3 * pi / 2) q[2];"
    expected = QuantumCircuit(3, global_phase=1.5)
    expected.p(-0.3, 0), expected.p(-0.5, 1), expected.cp(0.2, 0, 2), expected.p(-pi / 4, 2)
    assert Operator(load(save(THREE + body))) == Operator(expected)


def test_a_fractional_power_in_a_definition_is_the_principal_one(save):
    expected = QuantumCircuit(3)
    expected.p(-pi / 4, 0)
    path = save(THREE + "gate g(a) r {pow(0.5) @ p(a) r;} g(3 * pi / 2) q[0];")
    assert operator_distance(load(path), expected) < 1e-13


def test_inputs_become_parameters(save):
    body = "gate g(z, y) r {rx(z) r; inv @ rz(2 * y) r;} gate k r {ry(a) r;} h q; k q[2];"
    body += "g(b, sin(a)) q[0]; ctrl @ g(a, b) q[0], q[1]; pow(-2) @ g(a + b, 1) q[2];"
    circuit = load(save(THREE + "input float a; input angle b; input float unused;" + body))
    expected = load(save(THREE + "const float a = 0.3; const float b = 0.7;" + body))
    assert operator_distance(circuit.assign_parameters([0.3, 0.7, 5]), expected) < 1e-12


@pytest.mark.parametrize(
    ("body", "shift"),
    [
        ("ctrl @ u3(0, 0, pi/2) q[0], q[1];", -pi / 4),
        ("ctrl @ U(0.4, 1, 2) q[0], q[1];", 0.2),
        ("gate g a {u2(1, 2) a; inv @ U(1, 0, 0) a;} ctrl @ pow(2) @ g q[0], q[1];", -4),
        ("gate g a, b {ctrl @ U(1, 0, 0) a, b;} g q[0], q[1];", 0.5),
    ],
)
def test_the_two_conventions_for_phases(save, body, shift):
    path = save(THREE + body)
    with pytest.warns(MagicWarning, match="phases='specification'"):
        default = load(path)
    assert Operator(default) == Operator(load(path, phases="qiskit"))
    default.p(shift, 0)
    assert operator_distance(load(path, phases="specification"), default) < 1e-13


def test_no_warning_where_the_conventions_agree(save):
    body = "u3(1, 2, 3) q[0]; ctrl @ U(0, 1, 2) q[0], q[1]; ctrl @ u3(1, 2, -2) q[0], q[1];"
    path = save(THREE + body + "cu(1, 2, 3, 4) q[1], q[2];")
    assert operator_distance(load(path), load(path, phases="specification")) < 1e-13


@pytest.mark.parametrize("header", [TWO, THREE])
def test_includes(save, header):
    save('include "more.inc"; gate turn(a) x {\nry(a/2 + 0.25) x; flip x;} // end', "lib/turn.inc")
    save("gate flip x {t x;}", "lib/more.inc")
    path = save(header + 'include "lib/turn.inc"; turn(1) q[1];')
    assert steps_of(path) == [("ry", 0.75, 1), ("t", 1)]
    with pytest.raises(MagicError, match=r"line 6: .*nope"):
        load(save(header + 'include "lib/turn.inc";\n\nnope q[0];'))
    save("\ngate flip x {nope x;}", "lib/more.inc")
    with pytest.raises(MagicError, match=r"line 2 of more\.inc: .*nope"):
        load(save(header + 'include "lib/turn.inc";'))
    for k in range(40):
        save(f'include "{k + 1}.inc";', f"{k}.inc")
    with pytest.raises(MagicError, match="more than 32 files"):
        load(save(header + 'include "0.inc";'))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("h q[0:10];", "index 10 is out of range"),
        ("h q[-4];", "index -4 is out of range"),
        ("h q[2:0];", "slice is empty"),
        ("h q[0, 1];", "too many indices"),
        ("cx q, q[0:1];", "same size"),
        ("let r = q ++ q[0];", "share no bit"),
        ("h $0;", "cannot be mixed"),
        ("rx(2.0 ^ 2) q[0];", r"write \*\*"),
        ("rx(arccos(3 / 5)) q[0];", r"Write 3\.0/5"),
        ("rx(sqrt(-1)) q[0];", "not defined"),
        ("rx(1e999) q[0];", "not a finite"),
        ("rx(9 ** 9 ** 9) q[0];", "too large"),
        ("int[4] k = 7; k += 1;", "8 does not fit"),
        ("const int k = 1; k = 2;", "constant cannot be assigned"),
        ("int k; float k;", "already defined"),
        ("input int n; h q[n];", "input 'n' has no value"),
        ("bit[2] c = measure q;", "3 qubits need as many bits"),
        ("def f() -> int {} f();", "without returning"),
        ("def f(qubit a) {f(a);} f(q[0]);", "recursion in 'f'"),
        ("gate g a {g a;}", "defined by itself"),
        ("while (true) h q;", "never ends"),
        ("int k; while (k >= 0) k += 1;", "not ended after 1,000 passes"),
        ("for int i in [0:9999] for int j in [0:999] rx(i + j) q[0];", "2,000,000 statements"),
        ("extern f(int) -> int;", "extern function"),
        ("defcal x $0 {play(a; b);}", "Pulses"),
        ('defcalgrammar "openpulse";', "Pulses"),
        ("float a; bit c = measure q[0]; if (c) a = 1; rx(a) q[1];", "depends on a measurement"),
        ("bit c = measure q[0]; if (c) end;", "depends on a measurement"),
        ("#pragma braket teleport(1) q[0]", "may change the state"),
    ],
)
def test_refusals(save, monkeypatch, body, cause):
    monkeypatch.setattr(control, "MAX_QASM3_PASSES", 1000)
    with pytest.raises(MagicError, match=f"line 4: .*{cause}"):
        load(save(THREE + body))


@pytest.mark.parametrize("deep", ["(" * 5000 + "1" + ")" * 5000, "-" * 999 + "1"], ids=["(", "-"])
def test_deep_expressions_are_refused_in_plain_words(save, deep):
    with pytest.raises(MagicError, match="nested too deeply"):
        load(save(f"{THREE}rx({deep}) q[0];"))


def test_all_the_classical_features_at_once(save):
    body = """pragma vendor hint
        const int n = 4; qubit[n] q; output bit[n] c; bit[2] flags = "10";
        def link(qubit a, qubit b) { cx a, b; }
        float angle0 = sin(0.4) / 3;
        for int i in [0:n-1] { ry(angle0 * 2 ** i) q[i]; if (i % 2 == 1) { link(q[i-1], q[i]); } }
        if (flags[1]) t q[-1];
        inv @ gphase(0.3); measure q;"""
    path = save('OPENQASM 3; include "stdgates.inc";\n' + body)
    assert qm.stabilizer_renyi_entropy(load(path)) == pytest.approx(0.9978386216)
    path = save(THREE + "h q[0]; t q[0]; x q[1]; bit c = measure q[1]; x q[1];")
    assert qm.stabilizer_renyi_entropy(load(path)) == pytest.approx(twins.T_ENTROPY)


PLAIN = THREE + (
    "gate g(a, θ) b, c { rz(-a / 2 + θ) b; cx b, c; U(1e-3, .5, 0x1f) c; }\n"
    "g(pi*-1.5, (1 - 2) - 3) q[0],\n q[1]; h q; for int i in {0, 1} h q[i]; x q[0];\n"
    "if (true) x q[0]; else y q[1]; z $3; reset q[0]; rx(007) q[0]; rx(1,) q; f(q); qubit r;"
    "bit c; ry(true) r; barrier q; rz(2 ** 3) q[2]; rz(lambda) r; box { t r; } gphase(1) r;"
)


def tree(parser, text):
    try:
        statements = parser(text)
    except ParseError as error:
        return error.line
    lines = [node.span.start_line for node in walk(statements) if hasattr(node, "annotations")]
    return statements, lines


def mutated(text, rng):
    tokens = re.findall(r"\s*(?:[\w.$]+|\S)", text)
    for _ in range(rng.integers(1, 3)):
        place = rng.integers(6, len(tokens))
        tokens[place : place + rng.integers(2)] = rng.choice(tokens, rng.integers(2))
    return "".join(tokens)


def test_the_quick_parser_gives_the_tree_of_the_slow_one():
    rng, valid = np.random.default_rng(1), 0
    for text in (PLAIN, qasm3.dumps(random_circuit(5, 20, seed=1, measure=True))):
        assert parse(text)
        assert tree(parse_quickly, text) == tree(parse, text)
    for text in (mutated(PLAIN, rng) for _ in range(80)):
        valid += not isinstance(expected := tree(parse, text), int)
        assert tree(parse_quickly, text) == expected, text
    assert valid > 15


@pytest.mark.filterwarnings("ignore::qiskit_magic.MagicWarning")
def test_mutated_programs_are_read_or_refused_with_a_line(save, monkeypatch):
    monkeypatch.setattr(control, "MAX_QASM3_PASSES", 100)
    rng, read, refusals = np.random.default_rng(1), 0, {}
    for before, expression, _ in VALUES * 15:
        text = mutated(f"{THREE}{before} rx({expression}) q[0];", rng)
        try:
            read += load(save(text)).num_qubits > 0
        except MagicError as error:
            refusals[text] = error
    assert read > 40
    for text, error in refusals.items():
        assert re.search("line [0-9]|no qubits", str(error)), text
        assert isinstance(error.__cause__.__cause__, MagicError | ArithmeticError | None), text

"""OpenQASM 3 whose values depend on measurements, against the same with known values."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.classical import expr
from qiskit.quantum_info import DensityMatrix

import qiskit_magic as qm
from qiskit_magic import MagicWarning, load
from tests import twins
from tests.files.programs import THREE

START = THREE + "qubit[3] a; bit[3] c; ry(1) q;"


def agrees_with_known_bits(save, body):
    """Compare the mean state over uniform outcomes with that of the eight known values."""
    measured = qm.noisy_state(load(save(f"{START} h a; c = measure a; {body}")), qargs=range(3))
    known = [load(save(f'{START} c = "{k:03b}"; {body}')) for k in range(8)]
    states = [qm.noisy_state(circuit, qargs=range(3)).data for circuit in known]
    np.testing.assert_allclose(measured.data, np.mean(states, axis=0), atol=1e-10, err_msg=body)
    return not all(np.allclose(states[0], state) for state in states)


@pytest.mark.parametrize(
    "body",
    [
        "if (c == 5) x q[0]; else if (c[1] && !c[0]) t q[1]; else h q[2];",
        'if (c[1:2] != 0) h q[0]; if (c[{2, 0}] == "01") h q[1]; if (~c[0]) h q[2];',
        "if (int[3](c) < -1) h q[0]; if (popcount(c) >= 2) h q[1]; if (uint(c) % 3 == 1) h q[2];",
        "switch (uint[3](c)) {case 0, 9 {h q[0];} case 3 {h q[1];} default {t q[2];}}",
        "rx(pi * uint[3](c) / 5) q[0]; h q[c[0]]; pow(c[1]) @ t q[2];",
        "angle[3] f = angle[3](c); f <<= 1; ry(f) q[0]; f[0] = c[2]; inv @ rx(f) q[1];",
        "c = rotl(c, 1); c[0] ^= c[1]; c[2] = 1; if (c == 5) h q[0]; if (c[0]) h q[1];",
        "int n; for bit b in c if (b) n += 1; while (n > 0) {rx(0.4) q[0]; n -= 1;}",
        "for int i in [0:2] {if (c[i]) break; rx(i + 1) q[i];}",
        "for int i in [0:2] {if (c[i]) continue; rx(i + 1) q[i];}",
        "int n; for int i in [0:4] {n += 1; if (n > uint(c)) break; rx(0.3) q[0];}",
        "int n; for int i in [0:2] {bit b; b = c[i]; if (b) break; rx(0.3) q[0];}",
        "for int i in [0:2] {bit b; if (c[i]) b = 1; if (b) rx(0.7) q[i]; if (c == 7) break;}",
        "def f(bit[3] v) -> int {if (v[0]) return 1; rx(1) q[2]; if (v[1]) {return 2;} return 3;}"
        "if (f(c) == 2) h q[0];",
        "def first(bit[3] v) -> int {for int i in [0:2] if (v[i]) return i; return -1;}"
        "int k = first(c); if (k == 1) h q[0]; if (k < 0) h q[1];",
        "def more() -> bool {c >>= 1; return c != 0;} while (more()) rx(0.5) q[0];",
        'bit d = 1; let e = c[0] ++ d; if (c[2]) e = "01"; if (d) h q[0]; if (c[0]) h q[1];',
        "array[int, 2] v = {1, 2}; if (c[0]) v[1] = 1; if (v[0] == v[1]) h q[0];",
    ],
)
def test_statements(save, body):
    assert agrees_with_known_bits(save, body)


def random_expression(rng, depth):
    if not depth:
        return rng.choice(["c[0]", "c[2]", "uint[3](c)", "int[3](c)", "c[0:1]", "k", "u", "1", "3"])
    left, right = (random_expression(rng, rng.integers(depth)) for _ in range(2))
    symbol = rng.choice(["+", "-", "*", "&", "|", "^", "<", ">=", "==", "!=", "&&", "||"])
    forms = ["({})"] * 4 + ["(-({}))", "(~({}))", "(!({}))", "uint[2]({})", "int[2]({})"]
    forms += ["(({}) << 1)", "(uint[4]({}) >> 1)", "(uint[4]({}) % 3)"]
    return rng.choice(forms).format(f"{left} {symbol} {right}")


@pytest.mark.filterwarnings("ignore:A value of type")
def test_random_programs(save):
    rng, varied = np.random.default_rng(1), 0
    for _ in range(25):
        e = [random_expression(rng, 2) for _ in range(5)]
        body = f"int k = -2; uint[3] u = 6; u += {e[0]}; if ({e[1]}) {{k = {e[2]}; h q[0];}}"
        body += f"if ({e[3]}) c[2] = !c[0]; if (k < u) rx(1) q[1]; if (({e[4]}) & 1) h q[2];"
        varied += agrees_with_known_bits(save, body)
    assert varied > 15


def test_repeat_until_success(save):
    body = """def attempt(qubit[2] a, qubit s) -> bit[2] {
            reset a; h a; ccx a[0], a[1], s; s s; ccx a[0], a[1], s; z s; h a; return measure a;
        }
        bit[2] flags = "11"; h q[2];
        while (flags != 0) flags = attempt(q[0:1], q[2]);"""
    result = qm.trajectory_magic(load(save(THREE + body)), seed=1)
    state = np.array([1, np.exp(1j * np.arccos(0.6))]) / np.sqrt(2)
    assert result.value == pytest.approx(twins.entropy(state))


def test_a_returned_outcome_is_still_a_final_measurement(save):
    body = "def m(qubit a) -> bit {return measure a;} h q[0]; t q[0]; bit c = m(q[0]); bit d = !c;"
    assert qm.stabilizer_renyi_entropy(load(save(THREE + body))) == pytest.approx(twins.T_ENTROPY)


def test_a_signed_comparison_that_cannot_hold_is_pointed_out(save):
    with pytest.warns(MagicWarning, match=r"meant uint\[2\]"):
        load(save(THREE + "bit[2] c = measure q[0:1]; if (int[2](c) == 3) x q[2];"))


def test_what_qiskit_exports(save):
    circuit = QuantumCircuit(3, 2)
    bits, count = circuit.cregs[0], circuit.add_var("count", expr.lift(2))
    circuit.ry(1, range(3))
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test(expr.bit_xor(bits[0], bits[1])) as otherwise:
        circuit.store(count, expr.bit_and(count, 1))
    with otherwise:
        circuit.t(2)
    with circuit.switch(count) as case, case(0):
        circuit.h(2)
    with circuit.for_loop(range(3)) as step:
        circuit.rx(step / 2.5, 2)
        with circuit.if_test((bits, 3)):
            circuit.break_loop()
    state = qm.noisy_state(load(save(qasm3.dumps(circuit))))
    assert state == DensityMatrix(qm.noisy_state(circuit))

from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import HGate, SGate
from qiskit.quantum_info import Operator

import qiskit_magic as qm
from qiskit_magic import MagicError, load
from tests.files.programs import steps_of

WIRES = "0:Qbit, 1:Qbit, 2:Qbit"


def qc(body, header=".i a b"):
    return f"# a comment\n.v a b c\n{header}\n\nBEGIN\n{body}\nEND\n"


def quipper(body, rest=""):
    return f"Inputs: {WIRES}\n{body}\nOutputs: {WIRES}\n{rest}"


def subroutine(name, body, outputs="0:Qbit, 1:Qbit"):
    head = f'\nSubroutine: "{name}"\nShape: "([Q,Q],())"\nControllable: yes\nInputs: 0:Qbit, 1:Qbit'
    return f"{head}\n{body}\nOutputs: {outputs}\n"


def test_qc_gates(save):
    body = "H a; T* b # note\nP c\ntof a\ntof a b\nt3 a,b,c\nZd a b c\nS a' c\nT^3 a\nH b a\n"
    body += "Rz(3pi/2^2) b\nRx(-0.5) c\nswap c a b\ncnot c b\nY a"
    expected = QuantumCircuit(3)
    expected.h(0), expected.tdg(1), expected.s(2), expected.x(0), expected.cx(0, 1)
    expected.ccx(0, 1, 2), expected.ccz(0, 1, 2)
    expected.append(SGate().control(ctrl_state=0), [0, 2])
    expected.p(3 * pi / 4, 0), expected.ch(1, 0), expected.rz(3 * pi / 4, 1), expected.rx(-0.5, 2)
    expected.cswap(2, 0, 1), expected.cx(2, 1), expected.y(0)
    assert Operator(load(save(qc(body), "no_extension"))) == Operator(expected)


def test_qc_subcircuits_and_constants(save):
    header = ".i a\n.o a b c\n.c 0 1\nBEGIN pair (b x)\ntof b x\nT a\nEND pair"
    path = save(qc("pair^2 c b", header), "file.qc")
    assert steps_of(path) == [("x", 2), *[("cx", 2, 1), ("t", 0)] * 2]


def test_quipper_gates(save):
    body = """Comment["ENTER: a(1)"](0:"x")
        QGate["H"](0) with nocontrol
        QGate["T"]*(1)
        QGate["not"](2) with controls=[+0, -1]
        QGate["Z"](2) with controls=[+0,+1] with nocontrol
        QGate["V"](1) with controls=[+2]
        QGate["multinot"](0,1)
        QRot["exp(-i%Z)",1.5e-1]*(0)
        QRot["R(2pi/%)",8.0](1) with controls=[+0]
        GPhase() with t=0.5 with controls=[+2] with anchors=[0]
        QGate["iX"](0)
        QGate["swap"](0,2)"""
    expected = QuantumCircuit(3, global_phase=pi / 2)
    expected.h(0), expected.tdg(1), expected.ccx(0, 1, 2, ctrl_state=1), expected.ccz(0, 1, 2)
    expected.h(1), expected.csdg(2, 1), expected.h(1), expected.x([0, 1]), expected.rz(-0.3, 0)
    expected.cp(pi / 4, 0, 1), expected.s(2), expected.x(0), expected.swap(0, 2)
    assert Operator(load(save(quipper(body), "adder"))) == Operator(expected)


def test_quippers_own_gates(save):
    def matrix(body):
        return Operator(load(save(quipper(body), "file"))).data

    np.testing.assert_allclose(matrix('QGate["E"](0)\n' * 3), np.eye(8), atol=1e-14)
    # W takes |01⟩, with its first wire written first, to (|01⟩ + |10⟩)/√2.
    np.testing.assert_allclose(matrix('QGate["W"](0,1)')[:4, 2], [0, 0.5**0.5, 0.5**0.5, 0])


def test_quipper_subroutines(save):
    inner = 'QGate["H"](0)\nQGate["S"](1) with nocontrol\nQGate["T"](1) with nocontrol'
    call = 'Subroutine(x2)["f", shape "([Q,Q],())"]* (2,0) -> (2,0) with controls=[+1]'
    expected = QuantumCircuit(3)
    for _ in range(2):
        expected.p(-3 * pi / 4, 0), expected.append(HGate().control(), [1, 2])
    assert Operator(load(save(quipper(call, subroutine("f", inner)), "f"))) == Operator(expected)
    call = 'Subroutine["f", shape "([Q,Q],())"] (2,0) -> (2,0)\nQGate["T"](2)'
    path = save(quipper(call, subroutine("f", 'QGate["H"](0)', "1:Qbit, 0:Qbit")), "f")
    assert steps_of(path) == [("h", 2), ("t", 0)]


def test_quipper_ancillas_and_measurements(save):
    body = (
        'QInit1(7)\nQTerm1(7)\nQInit0(3) with nocontrol\nQGate["H"](3)\nQMeas(3)\nQGate["H"](0)\n'
    )
    circuit = load(save(quipper(body + 'QGate["T"](0) with controls=[+3c]\nCDiscard(3)'), "f"))
    assert circuit.num_qubits == 4
    assert qm.trajectory_magic(circuit).value == pytest.approx(np.log2(4 / 3) / 2)


CALL = 'Subroutine{}["f", shape "([Q,Q],())"] (0,1) -> (0,1)'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (qc("H d"), "line 6: The wire 'd'"),
        (qc("Z a b a"), "line 6: .*twice"),
        (qc("Q a"), "line 6: The gate 'Q'"),
        (qc("tof a b'"), "line 6: .*plain wires"),
        (qc("Rz(x) a"), "line 6: 'x' is no angle"),
        (qc("T^99999999 a"), "10,000,000 gates"),
        (".v a a'\nBEGIN\nH a'\nEND", "negative control"),
        (qc("H a")[:-4], "no END"),
        (qc("H a") + "T a", "line 8: 'T' is outside"),
        (qc("H a", ".i a\n.c 1"), "line .c"),
        (quipper('QGate["H"](5)'), "line 2: Wire 5"),
        (quipper('QGate["mine"](0)'), "line 2: .*not known"),
        (quipper("CInit0(4)"), "line 2: Quipper's CInit"),
        (quipper("QInit0(1)"), "line 2: .*in use"),
        (quipper("what"), "line 2: 'what'"),
        (quipper(CALL.format("")), "line 2: .*not in the file"),
        (quipper(CALL.format(""), subroutine("f", CALL.format(""))), "without end"),
        (quipper(CALL.format("(x99999999)"), subroutine("f", "")), "10,000,000 gates"),
        (quipper("")[:40], "Outputs"),
    ],
    ids=lambda value: value[-20:],
)
def test_refusals(save, text, cause):
    with pytest.raises(MagicError, match=cause):
        load(save(text, "file"))

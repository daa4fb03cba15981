import operator
from functools import reduce

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr, types

from qiskit_magic import MagicError, trajectory_magic
from qiskit_magic.circuits.classical import Scope
from qiskit_magic.circuits.programs import read_program

A, B = ClassicalRegister(3, "a"), ClassicalRegister(3, "b")
SCOPE = Scope({bit: slot for slot, bit in enumerate([*A, *B])}, {}, 6)
FLOAT = types.Float()


@pytest.mark.parametrize(
    ("expression", "twin"),
    [
        (expr.bit_and(A, B), operator.and_),
        (expr.bit_xor(expr.bit_not(A), expr.bit_or(A, B)), lambda a, b: (7 - a) ^ (a | b)),
        (expr.add(A, B), lambda a, b: (a + b) % 8),
        (expr.sub(A, B), lambda a, b: (a - b) % 8),
        (expr.mul(A, B), lambda a, b: a * b % 8),
        (expr.div(A, expr.bit_or(B, 1)), lambda a, b: a // (b | 1)),
        (expr.shift_left(A, B), lambda a, b: (a << b) % 8),
        (expr.shift_right(A, B), operator.rshift),
        (expr.logic_and(A, expr.logic_not(B)), lambda a, b: a > 0 and b == 0),
        (expr.logic_or(expr.less(A, B), expr.equal(A, 7)), lambda a, b: a < b or a == 7),
        (expr.greater_equal(A, B), operator.ge),
        (expr.bit_not(A[1]), lambda a, b: not a & 2),
        (expr.index(A, 2), lambda a, b: a >> 2),
        (expr.index(A, expr.bit_and(B, 1)), lambda a, b: a >> (b & 1) & 1),
        (expr.cast(A, types.Uint(2)), lambda a, b: a % 4),
        (expr.greater(expr.div(expr.cast(A, FLOAT), 2.0), 1.2), lambda a, b: a > 2),
        ((B, 5), lambda a, b: b == 5),
        ((A[0], False), lambda a, b: a % 2 == 0),
    ],
)
def test_expressions(expression, twin):
    translated = SCOPE.expression(expression)
    for value in range(64):
        assert translated.value([value >> k & 1 for k in range(6)]) == twin(value % 8, value // 8)


def test_a_long_parity_needs_no_recursion():
    bits = ClassicalRegister(1500)
    scope = Scope({bit: slot for slot, bit in enumerate(bits)}, {}, 1500)
    assert scope.expression(reduce(expr.bit_xor, bits)).value([1] * 1499 + [0]) == 1


def test_stores_to_registers_and_their_bits():
    circuit = QuantumCircuit(QuantumRegister(1), A, B)
    circuit.store(A, 2)
    circuit.store(expr.index(B, expr.lift(A)), True)
    circuit.store(A, expr.add(A, B))
    circuit.store(expr.index(A, 0), True)
    assert trajectory_magic(circuit).branches[0].outcome == "100111"
    circuit.store(B, expr.div(A, expr.bit_and(B, 0)))
    with pytest.raises(MagicError, match="Instruction 4 has an expression with no value"):
        trajectory_magic(circuit)


def test_a_store_that_nothing_reads_leaves_a_measurement_final():
    circuit = QuantumCircuit(1, 2)
    circuit.h(0)
    with circuit.for_loop(range(2)):
        circuit.measure(0, 0)
    circuit.store(circuit.clbits[1], circuit.clbits[0])
    assert not read_program(circuit).is_dynamic
    assert read_program(circuit, postselect={1: 0}).is_dynamic

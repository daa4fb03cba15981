"""OpenQASM 3. The reference parser gives a tree, which is evaluated by the specification.

All that is known while reading is worked out at once, so loops are unrolled and subroutines are
written in. What depends on a measurement becomes Qiskit's expressions and control flow.
"""

"""The Pauli spectrum of a matrix product state, read one site at a time."""

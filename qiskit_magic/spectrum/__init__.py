"""Sweeps and samples of the Pauli spectrum: arrays in, numbers out, no Qiskit."""

"""Turns any Qiskit circuit into a flat list of exact steps."""

"""Pauli strings and Clifford tableaux of any width."""

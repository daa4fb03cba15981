"""Turns the steps of a circuit into a state."""

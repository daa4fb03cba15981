"""Turns the bytes of a file into a circuit or an array. It knows nothing of magic."""

"""From Qiskit objects and files to validated arrays and flat programs."""

"""The command ``python -m qiskit_magic.reproduce``, which reruns the paper. It is not an API."""

__all__: list[str] = []

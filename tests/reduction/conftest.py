import pytest

from qiskit_magic.reduction import routes


@pytest.fixture
def frame_route(monkeypatch):
    """Treat every circuit as too wide for Aer."""
    monkeypatch.setattr(routes, "_NARROW", -1)
    monkeypatch.setattr(routes.Simulation, "fits", False)

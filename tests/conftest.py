import io
import sys

import pytest

from qiskit_magic import terminal
from qiskit_magic.planning import costs, planner
from qiskit_magic.planning.routes.frame import FrameRoute
from qiskit_magic.planning.routes.given import GivenRoute
from qiskit_magic.planning.routes.mps import GivenMpsRoute, MpsRoute


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def watch_terminal(monkeypatch):
    """Return a function that makes standard error a terminal, and returns it."""

    def start():
        monkeypatch.setattr(terminal.multiprocessing, "parent_process", lambda: None)
        monkeypatch.setattr(sys, "stderr", Terminal())
        return sys.stderr

    return start


@pytest.fixture
def frame_route(monkeypatch):
    """Treat every circuit as too wide for Aer."""
    monkeypatch.setattr(costs, "NARROW", -1)
    monkeypatch.setattr(FrameRoute, "_fits", False)
    monkeypatch.setattr(planner, "ROUTES", (GivenRoute, FrameRoute))


@pytest.fixture
def mps_route(monkeypatch):
    """Run every circuit as a matrix product state."""
    monkeypatch.setattr(planner, "ROUTES", (GivenRoute, GivenMpsRoute, MpsRoute))


@pytest.fixture
def no_mps_route(monkeypatch):
    monkeypatch.setattr(planner, "ROUTES", tuple(r for r in planner.ROUTES if r is not MpsRoute))

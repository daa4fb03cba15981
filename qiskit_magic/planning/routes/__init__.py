"""The routes from an input to its cores. The planner asks each in this order."""

from qiskit_magic.planning.routes.frame import FrameRoute
from qiskit_magic.planning.routes.given import GivenRoute
from qiskit_magic.planning.routes.mps import GivenMpsRoute, MpsRoute
from qiskit_magic.planning.routes.rounded import RoundedRoute
from qiskit_magic.planning.routes.route import Route
from qiskit_magic.planning.routes.vector import VectorRoute

ROUTES: tuple[type[Route], ...] = (
    GivenRoute,
    GivenMpsRoute,
    FrameRoute,
    VectorRoute,
    RoundedRoute,
    MpsRoute,
)

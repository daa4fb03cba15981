import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap


@pytest.fixture(scope="session")
def device():
    coupling = CouplingMap.from_heavy_hex(7)  # 115 qubits
    return GenericBackendV2(coupling.size(), coupling_map=coupling, seed=0)


@pytest.fixture
def circuit():
    """Clifford+T, in need of routing, and with no gate that may be dropped before a measurement."""
    circuit = QuantumCircuit(4, metadata={"owner": ["me"]})
    circuit.h([0, 1, 3])
    circuit.ccx(0, 1, 2)
    circuit.t(3)
    circuit.swap(0, 3)
    circuit.cx(0, [1, 2, 3])
    circuit.tdg(2)
    circuit.h(range(4))
    return circuit


@pytest.fixture
def unbound():
    circuit = QuantumCircuit(1)
    circuit.rx(Parameter("angle"), 0)
    return circuit

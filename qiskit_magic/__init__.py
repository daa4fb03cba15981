"""Measure the magic (nonstabilizerness) of Qiskit states and circuits.

Magic is the part of a state that Clifford gates cannot make. Entropies are in bits: a stabilizer
state has 0, and one T gate can add 0.415. A state may be a circuit, a ``Statevector``, a
``DensityMatrix``, a matrix product state or an array.

>>> import qiskit_magic as qm
>>> round(qm.stabilizer_renyi_entropy([2**-0.5, 0.5 + 0.5j]), 3)  # the state T|+⟩
0.415

The entropy and the nullity:
    stabilizer_renyi_entropy  The exact stabilizer Rényi entropy of a state or a circuit.
    StabilizerRenyiEntropy    The same, with sampling, error bars, plans and parameter sweeps.
    stabilizer_nullity        The number of qubits that hold a pure state's magic.
    StabilizerNullity         The same, with the state's stabilizers.
    magic_scan                One measure of many states, in one call.
    magic_profile             The entropy and the nullity after each layer of a circuit.
    entropy_gradient          The entropy with its derivative by each parameter.

Dynamic circuits, noise and devices:
    trajectory_magic          The mean magic over the outcomes of mid-circuit measurements.
    noisy_state               The density matrix that a circuit prepares under noise.
    magic_witness             A number that is positive only if a mixed state has magic.
    ShotEntropy               The entropy, the purity and the witness, measured on a device.
    shots_needed              A forecast of the shots that a precision takes.

Other measures:
    stabilizer_fidelity       The squared overlap with the nearest stabilizer state.
    stabilizer_extent         The cost of writing a pure state as a sum of stabilizer states.
    robustness_of_magic       A measure that is above 1 exactly if a mixed state has magic.
    t_count_lower_bound       The number of T gates that a state needs at least.
    mutual_magic              The entropy of two regions together, less that of each alone.
    nonlocal_magic            The entropy that no unitaries on the two sides of a cut remove.
    unitary_entropy           The entropy of an operator, whatever its input.
    unitary_nullity           The nullity of an operator, whatever its input.
    bell_magic                The magic that Bell measurements on copies of a state show.
    magic_capacity            How uneven the expectation values of the Pauli strings are.
    filtered_entropy          The entropy without the identity string.
    mana                      The negativity of the Wigner function of qutrits.
    qutrit_entropy            The stabilizer Rényi entropy of qutrits.

States and Pauli strings:
    load                      Reads a circuit or a state from a file.
    MatrixProductState        A state that is given as a chain of tensors.
    from_big_endian           Puts another toolkit's array in Qiskit's order of qubits.
    pauli_spectrum            The expectation value of every Pauli string.
    sample_paulis             Draws Pauli strings by their squared expectation values.
    compress                  Splits a state into a Clifford and the qubits with magic.

Results and errors:
    EntropyResult             An entropy with its error bar, which acts as a number.
    NullityResult             A nullity with the stabilizers, which acts as a number.
    MagicScan                 The values, the errors and the failures of a scan.
    MagicProfile              The magic at each point of a circuit.
    TrajectoryResult          The mean magic of a dynamic circuit, with its branches.
    Branch                    One way in which a dynamic circuit can end.
    ShotResult                What a device's shots show, and whether that certifies magic.
    MonotoneResult            A fidelity, extent or robustness, with its bounds and proof.
    NonlocalResult            A non-local magic, and whether it is exact or a bound.
    BellMagicResult           A Bell magic, as a float with an error bar.
    Compression               The Clifford and the small state that compress returns.
    Plan                      How a job will run and what it will cost, or why it cannot.
    MagicError                Raised if no trustworthy number can be given.
    MagicWarning              Issued if a result deserves doubt.

Subpackages:
    transpiler                A pass and a callback that measure within a transpiler pipeline.
    ensembles                 Random circuits, averages over them, and closed forms.
    visualization             Plots.
"""

import lazy_loader as _lazy_loader

__version__ = "0.3.0"

# __init__.pyi lists the public names. Each loads at its first use, because every ``transpile``
# imports this package for its stage plugin.
__getattr__, __dir__, _names = _lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("ensembles", "transpiler", "visualization")]

import gzip
import io
import json
import tracemalloc

import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix, Statevector
from scipy import sparse
from scipy.io import savemat

from qiskit_magic import MagicError, load
from qiskit_magic.files import archives
from tests import twins

PSI = twins.haar(3)
RHO = twins.density(twins.haar(2))
PAIRS = np.stack([PSI.real, PSI.imag], axis=1)


def lines(form, before=""):
    return before + "".join(
        form.format(k=k, a=z.real, b=z.imag, s="+-"[int(z.imag < 0)], m=abs(z.imag)) + "\n"
        for k, z in enumerate(PSI)
    )


def written(write, *arrays, **options):
    write(buffer := io.BytesIO(), *arrays, **options)
    return buffer.getvalue()


VECTORS = {
    "savetxt": written(np.savetxt, PSI),
    "savetxt, two columns": written(np.savetxt, PAIRS, header="my state"),
    "savetxt, two rows": written(np.savetxt, PAIRS.T, delimiter=","),
    "Julia": lines(" {a} {s} {m}im", "8-element Vector{ComplexF64}:\n"),
    "MATLAB": lines("  {a} {s} {m}i", "psi =\n\n"),
    "old NumPy": lines("({a}+{b}j)"),
    "Octave": lines(" ({a},{b})", "# name: psi\n"),
    "Fortran": lines("{a:.15E} {b:.15E}").replace("E", "D"),
    "title": lines("{a},{b}\n,", "Ground state, 3 qubits\n\nre,im\n"),
    "a title like a program": lines("{a};{b}", "qubit state;\n"),
    "decimal commas": lines("{a};{b}", "\ufeffReal;Imag\n").replace(".", ","),
    "one column of them": lines("{a}{b:+}i").replace(".", ","),
    "quoted": lines('"{a}","{b}"').replace(".", ","),
    "tabs": lines("\t{a}\t{b}\t").replace("-", "−").encode("utf-16"),
    "code page": lines("{a};{b}", "Zustand für N=3\r\n").encode("cp1252"),
    "swapped": lines("{b},{a}", "Imaginary part,Real part\n"),
    "pandas": lines("{k},{a},{b}", ",0,1\n"),
    "pandas, no index": lines("{a},{b}", "0,1\n"),
    "pandas, complex": lines("{k},({a}{b:+}j)", ",amplitude\n"),
    "labels": lines("|{k:03b}> {a} {b}"),
    "print": np.array2string(PSI, precision=15),
    "remarks": lines("{a},{b},checked", "re,im,note\n"),
    "a title with numbers": lines("{a},{b}", "3 qubits\nEnergy,-1.5\n"),
    "JSON with a comment": "// a state\n" + json.dumps(PAIRS.tolist())[:-1] + ",]",
    "JSON pairs as text": json.dumps(PAIRS.astype(str).tolist()),
    "a list": str(PSI.tolist()),
    "JSON pairs": json.dumps(PAIRS.tolist(), indent=1),
    "JSON strings": json.dumps({"n": 3, "psi": list(map(str, PSI.tolist()))}),
    "JSON objects": json.dumps([{"re": a, "im": b} for a, b in PAIRS.tolist()]),
    "JSON parts": json.dumps({"real": PSI.real.tolist(), "imag": PSI.imag.tolist(), "n": 3}),
    "npz": written(np.savez_compressed, psi=PSI, n=3, note="text"),
    "npz parts": written(np.savez, psi_im=PSI.imag, psi_re=PSI.real),
    "npy pairs": written(np.save, PAIRS),
    "npy.gz": gzip.compress(written(np.save, PSI), mtime=0),
    "mat": written(savemat, {"psi": PSI, "n": 3, "note": "text"}, do_compression=True),
    "sparse mat": written(savemat, {"psi": sparse.csc_matrix(PSI[:, None])}),
}
MATRICES = {
    "savetxt": written(np.savetxt, RHO),
    "CSV": written(np.savetxt, RHO, delimiter=",", fmt=["%.15f%+.15fi"] * 4),
    "print": np.array2string(RHO, precision=15),
    "Julia": "[" + "\n".join(" ".join(f"{z.real}{z.imag:+}im" for z in row) for row in RHO) + "]",
    "JSON": json.dumps(np.stack([RHO.real, RHO.imag], axis=-1).tolist()),
    "mat": written(savemat, {"rho": RHO}),
}


@pytest.mark.parametrize("name", VECTORS)
def test_vectors(save, name):
    np.testing.assert_allclose(load(save(VECTORS[name], "state")).ravel(), PSI, atol=1e-13)


@pytest.mark.parametrize("name", MATRICES)
def test_matrices(save, name):
    np.testing.assert_allclose(load(save(MATRICES[name], "state")), RHO, atol=1e-13)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.6\n0.8", [0.6, 0.8]),
        ("0,6\n0,8", [0.6, 0.8]),
        ("0.6, 0.8i", [0.6, 0.8j]),
        ("[0.6; -.8j]", [0.6, -0.8j]),
        ("0\n-i", [0, -1j]),
        ("re,im\n0,0\n1,0", [0, 1]),
        ("0,0\n0,1\n0,0\n0,0", [0, 1j, 0, 0]),
        ("0\n0.6\n0.8", [0, 0.6, 0.8]),
    ],
)
def test_small_states(save, text, expected):
    assert load(save(text, "state.txt")).tolist() == expected


def test_matlabs_hdf5(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path := tmp_path / "state.mat", "w", userblock_size=512) as file:
        file["rho"] = RHO.T.copy().view([("real", float), ("imag", float)])
        file["rho"].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    np.testing.assert_array_equal(load(path), RHO)


@pytest.mark.parametrize("text", ["0.5,0.5\n0.5,0.5", "[[0.5, 0.5], [0.5, 0.5]]"])
def test_two_rows_of_two_need_a_layout(save, text):
    with pytest.raises(MagicError, match="layout='pairs' or layout='matrix'"):
        load(path := save(text, "state"))
    assert load(path, layout="pairs").tolist() == [0.5 + 0.5j] * 2
    assert load(path, layout="matrix").tolist() == [[0.5, 0.5]] * 2


@pytest.mark.parametrize(
    "content",
    [
        written(np.savez, a=[1, 0], b=[0, 1]),
        written(savemat, {"a": [1, 0], "b": [0, 1]}),
        '{"a": [1, 0], "b": [0, 1]}',
    ],
    ids=["npz", "mat", "JSON"],
)
def test_several_arrays_need_a_key(save, content):
    with pytest.raises(MagicError, match=r"'a', 'b'\. Choose one with key="):
        load(path := save(content, "state"))
    assert load(path, key="b").ravel().tolist() == [0, 1]
    with pytest.raises(MagicError, match="no array named 'c'"):
        load(path, key="c")


@pytest.mark.parametrize("state", [Statevector(PSI), DensityMatrix(RHO)], ids=["vector", "matrix"])
def test_the_other_order_of_qubits(save, state):
    path = save(written(np.save, state.data), "state.npy")
    np.testing.assert_array_equal(load(path, qubit_order="big"), state.reverse_qargs().data)
    with pytest.raises(MagicError, match="qubit_order must be one of"):
        load(path, qubit_order="cirq")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0.5\n0.5\n0.5x\n0.5", "line 3: '0.5x' is not a number"),
        ("0.5,0\n,0.5\n0.5,0\n0.5,0", "line 2: A cell is empty"),
        ("0.5,0\n0.5\n0.5,0\n0.5,0", "line 2: The row has 1 numbers"),
        ("magnitude,phase\n1,0\n0,0\n0,0\n0,0", "real and imaginary parts"),
        ("n/a,0.5\n0.5,0\n0.5,0\n0.5,0", "line 1: 'n/a' is not a number"),
        ("[[[1, 0], [0, 0]], [[0, 0], [0, 0]],]", "not valid JSON"),
        ("Nothing but words", "holds no array"),
        ('{"psi": [1, 0', "line 1: The JSON is broken"),
        ("[[1, 0], [0]]", "no regular array"),
        ("[" * 100_000, "nested too deeply"),
        (written(np.savez, psi=np.array([{}, {}])), "pickled"),
        (written(np.savez, n=3), "no array"),
        (written(np.savez, psi=PSI)[:-30], "broken"),
        (written(savemat, {"psi": PSI})[:150], "broken|cannot be read"),
    ],
    ids=range(14),
)
def test_refusals(save, content, cause):
    with pytest.raises(MagicError, match=cause):
        load(save(content, "state"))


def test_a_gzip_bomb_is_refused_before_it_is_kept(save, monkeypatch):
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 32 << 20)
    path = save(gzip.compress(bytes(1 << 20)) * 40)
    tracemalloc.start()
    try:
        with pytest.raises(MagicError, match="limit of 32 MiB"):
            load(path)
        assert tracemalloc.get_traced_memory()[1] < 8 << 20
    finally:
        tracemalloc.stop()

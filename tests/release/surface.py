"""Describes the public surface as plain data.

At a release, store it with ``python -m tests.release.surface > tests/release/data/VERSION.json``.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
from importlib import import_module
from pathlib import Path

from qiskit import QuantumCircuit, qpy, transpile

from qiskit_magic import StabilizerNullity, StabilizerRenyiEntropy, magic_scan
from qiskit_magic.cli import main
from qiskit_magic.reproduce.command import main as reproduce

MODULES = ["", ".transpiler", ".ensembles", ".ensembles.theory", ".visualization"]
PROTOCOLS = ("__call__", "__float__", "__int__", "__len__", "__iter__", "__array__", "__truediv__")


def parameters(function):
    """Return "name kind default" for each parameter."""
    return [
        f"{p.name} {p.kind.name} {'required' if p.default is p.empty else repr(p.default)}"
        for p in inspect.signature(function).parameters.values()
    ]


def members(kind):
    """Yield the name and the parameters of each member that this package gives a class."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("qiskit_magic")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    if dataclasses.is_dataclass(kind):
        names.update(field.name for field in dataclasses.fields(kind))
    for name in sorted(names):
        if name in PROTOCOLS or not name.startswith("_"):
            member = getattr(kind, name, None)
            yield name, parameters(member) if inspect.isfunction(member) else []


def names():
    found = {}
    for module in (import_module(f"qiskit_magic{suffix}") for suffix in MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            is_error = inspect.isclass(value) and issubclass(value, Exception)
            found[path] = parameters(value) if callable(value) and not is_error else []
            if inspect.isclass(value):
                found.update({f"{path}.{member}": rest for member, rest in members(value)})
    return found


def printed(command, *arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        command(list(arguments))
    return output.getvalue()


def flags(command):
    words = printed(command, "--help").split()
    return sorted({word.strip(",.;") for word in words if word.startswith("--")})


def keys():
    circuit = QuantumCircuit(1)
    circuit.rx(0.3, 0)
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "two.qpy")).open("wb") as file:
            qpy.dump([circuit, circuit], file)
        line = json.loads(printed(main, str(path), "--json", "--profile").splitlines()[0])
        others = {
            f"json with {flag}": list(
                json.loads(printed(main, str(path), "--json", flag).split("\n")[0])
            )
            for flag in ("--explain", "--trajectories", "--unitary")
        }
        measures = ("--measures", "fidelity,extent,robustness")
        bounds = json.loads(printed(main, str(path), "--json", *measures).splitlines()[0])
        (qutrit := Path(folder, "qutrit.json")).write_text("[1, 0, 0]")
        mana = json.loads(printed(main, str(qutrit), "--json", "--measures", "mana"))
    found = {
        "json with --measures": [*bounds, *bounds["extent"]],
        "json with --measures mana": list(mana),
        "row": list(StabilizerRenyiEntropy().estimate(circuit).to_dict()),
        "columns of a scan": list(magic_scan([circuit]).to_dict()),
        "flags": flags(main),
        "flags of reproduce": flags(reproduce),
        "json": list(line),
        "json profile": list(line["profile"]),
        **others,
        "metadata": list(transpile(circuit, scheduling_method="magic").metadata["magic"]),
    }
    for estimator in (StabilizerRenyiEntropy, StabilizerNullity):
        [pub] = estimator().run([circuit]).result()
        found[f"pub of {estimator.__name__}"] = [*pub.data, *pub.metadata]
    return found


if __name__ == "__main__":
    sections = (
        f'"{name}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        + "\n}"
        for name, part in (("names", names()), ("keys", keys()))
    )
    print("{" + ",\n".join(sections) + "}")

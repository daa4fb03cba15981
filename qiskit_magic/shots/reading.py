"""Reads shots in any of the forms that Qiskit hands them out."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from qiskit.primitives import BitArray, DataBin, PrimitiveResult, PubResult

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import require_memory
from qiskit_magic.shots.circuits import METADATA

_TELLING_CHANGES = 8  # between one shot and the next, past which two runs are not equal by chance


class Run(NamedTuple):
    """The shots of one pub.

    Attributes:
        num_bits: The bits in a shot.
        settings: For each basis, or the one Bell measurement, its shots as rows of bytes.
        metadata: What the circuit said of itself, if that came back with the shots.
    """

    num_bits: int
    settings: list[np.ndarray]
    metadata: Mapping[str, Any]


def read_runs(data: Any, protocol: str, num_qubits: int | None) -> list[Run]:
    """Return runs that can be pooled.

    Raises:
        MagicError: There are no shots, or they are not those of one circuit under this protocol.
    """
    copies = 1 + (protocol == "bell")
    runs = list(_runs(data, protocol, num_qubits and copies * num_qubits))
    if not runs or not all(run.settings and all(map(len, run.settings)) for run in runs):
        raise MagicError("There are no shots to analyse. Pass the result of a job that has run.")
    width = copies * num_qubits if num_qubits else runs[0].num_bits
    for run in runs:
        if run.num_bits != width or width % copies:
            wanted = "an even number" if width % copies else width
            raise MagicError(
                f"Some shots have {run.num_bits} bits, where the {protocol!r} protocol should give "
                f"{wanted}. Pass only the shots of the circuit that pubs() made."
            )
        if (protocol == "bell") != (len(run.settings) == 1) and not run.metadata:
            raise MagicError(
                "The 'bell' protocol has one set of shots, and the 'randomized' protocol one for "
                f"each basis, but these have {len(run.settings):,}. Check the protocol, and keep "
                "bases apart: pass the BitArray, or a list with the counts of each."
            )
    if len({run.metadata["digest"] for run in runs if run.metadata}) > 1:
        raise MagicError(
            "These shots are from different circuits or qargs, and cannot be pooled. Analyse each "
            "pub's result on its own, as in analyze(result[0])."
        )
    if repeated([np.concatenate(run.settings) for run in runs], 64):
        raise MagicError(
            "Two runs hold the very same shots, so pooling them would count each twice. Pass each "
            "run once, and give a simulator another seed for each."
        )
    return runs


def repeated(sets: Sequence[np.ndarray], least_shots: int) -> int:
    """Return how many sets of shots repeat an earlier one too closely for chance."""
    varied = [
        shots.tobytes()
        for shots in sets
        if len(shots) >= least_shots
        and np.any(shots[1:] != shots[:-1], axis=1).sum() >= _TELLING_CHANGES
    ]
    return len(varied) - len(set(varied))


def _runs(data: Any, protocol: str, num_bits: int | None) -> Iterator[Run]:
    if isinstance(data, PubResult):
        notes = (data.metadata.get("circuit_metadata") or {}).get(METADATA, {})
        yield from (run._replace(metadata=notes) for run in _runs(data.data, protocol, num_bits))
    elif isinstance(data, DataBin):
        if protocol not in data:
            raise MagicError(
                f"The result has the registers {list(data)}, and none named {protocol!r}. Pass the "
                "result of the pubs that pubs() made, with the same protocol."
            )
        yield from _runs(data[protocol], protocol, num_bits)
    elif isinstance(data, BitArray):
        shots = data.array.reshape(data.size, data.num_shots, data.array.shape[-1]).copy()
        shots[..., :1] &= 0xFF >> -data.num_bits % 8  # the padding may hold anything
        yield Run(data.num_bits, list(shots), {})
    elif isinstance(data, Mapping):
        yield _from_counts([data], num_bits)
    elif isinstance(data, PrimitiveResult | list | tuple):
        if protocol == "randomized" and len(data) and all(isinstance(d, dict) for d in data):
            yield _from_counts(list(data), num_bits)
        else:
            for part in data:
                yield from _runs(part, protocol, num_bits)
    else:
        raise MagicError(
            "Shots must be a PrimitiveResult, a BitArray, a dictionary of counts or a list of "
            f"these, not of type {type(data).__name__}. For a job, pass job.result()."
        )


def _from_counts(settings: list[Mapping[Any, Any]], num_bits: int | None) -> Run:
    tables = [{_bits(key, num_bits): _count(n) for key, n in c.items()} for c in settings]
    if len(widths := {len(bits) for table in tables for bits in table}) > 1:
        raise MagicError(
            f"The counts mix outcomes of {min(widths)} and of {max(widths)} bits. Pass only the "
            "shots of the circuit that pubs() made."
        )
    width = max(widths, default=0)
    size, arrays = (width + 7) // 8, []
    require_memory(64 * size * sum(sum(t.values()) for t in tables), "These shots", "Pass fewer.")
    for table in tables:
        packed = b"".join(int(bits, 2).to_bytes(size, "big") for bits in table)
        rows = np.frombuffer(packed, np.uint8).reshape(len(table), size)
        arrays.append(np.repeat(rows, np.array(list(table.values()), int), axis=0))
    return Run(width, arrays, {})


def _bits(key: Any, num_bits: int | None) -> str:
    if isinstance(key, str) and re.fullmatch("[01]+", key):
        return key
    is_number = isinstance(key, Integral) and int(key) >= 0
    if num_bits and (is_number or re.fullmatch("0x[0-9a-fA-F]+", str(key))):
        return format(int(key) if is_number else int(key, 16), f"0{num_bits}b")
    raise MagicError(
        f"The outcome {key!r} is no string of bits from one register. Pass the counts of the "
        "protocol's register alone, and num_qubits= if the outcomes are numbers."
    )


def _count(count: Any) -> int:
    is_whole = isinstance(count, Integral) or (isinstance(count, float) and count.is_integer())
    if not is_whole or count < 0:
        raise MagicError(
            f"A count is {count!r}, which is no number of shots. Pass the raw counts, not "
            "probabilities or mitigated counts."
        )
    return int(count)

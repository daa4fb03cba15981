"""Takes the files in turn, so that a bad one costs one line and stops no other."""

from __future__ import annotations

import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qiskit_magic.cli.measurement import Measurer
from qiskit_magic.cli.output import Table, complain, in_flags, label, write_json, write_plan
from qiskit_magic.cli.picture import Picture
from qiskit_magic.exceptions import MagicError, MagicWarning
from qiskit_magic.files.loading import Options, load_all


def run(arguments: Namespace, parser: ArgumentParser) -> int:
    """Measure and print every file, and return the exit status."""
    try:
        measurer = Measurer(arguments)
        picture = None if arguments.plot is None else Picture(arguments.plot, arguments.files)
    except MagicError as error:
        parser.error(in_flags(str(error)))
    write = write_json if arguments.json else Table(arguments.files).write
    failures: list[str] = []
    options = Options(arguments.key, arguments.layout, arguments.qubit_order, arguments.phases)
    for file, index, state in _states(arguments.files, options, failures):
        plan = report = None
        with _attempt(label(file, index), failures):
            if arguments.explain:
                plan = measurer.explain(state)
            else:
                report = measurer.measure(state, file, index)
        if plan is not None:
            write_plan(plan, file, index, as_json=arguments.json)
        if report is not None:
            write(report, with_profile=arguments.profile)
            if picture is not None:
                picture.add(report)
    if picture is not None:
        with _attempt(arguments.plot, failures):
            picture.save()
    return 1 if failures else 0


def _states(
    files: list[str], options: Options, failures: list[str]
) -> Iterator[tuple[str, int | None, Any]]:
    for file in files:
        states = []
        with _attempt(file, failures):
            states = load_all(file, options)
        for position, state in enumerate(states):
            yield file, position if len(states) > 1 else None, state


@contextmanager
def _attempt(name: str, failures: list[str]) -> Iterator[None]:
    """Turn each warning into one line, and an error into one line and an entry in ``failures``."""
    cause = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MagicWarning)
        try:
            yield
        except MagicError as error:
            cause = in_flags(str(error).removeprefix(f"{name}: "))
        except MemoryError:
            cause = "The memory ran out. Close other programs, or use fewer qubits or --threads."
        except Exception as error:
            cause = f"Unexpected {type(error).__name__}, which is a bug in qiskit-magic: {error}"
    for text in dict.fromkeys(str(warning.message) for warning in caught):
        complain(f"{name}: warning: {in_flags(text)}")
    if cause is not None:
        complain(f"{name}: {cause}")
        failures.append(name)

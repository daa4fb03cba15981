"""One number, as any program spells it."""

from __future__ import annotations

import re

_REAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[edf][+-]?\d+)?|nan|inf"
_IMAGINARY = rf"(?:(?:{_REAL}) ?\*? ?)?(?:im|i|j)"
_NUMBER = re.compile(
    rf"(?P<real>[+-]?(?:{_REAL}))?(?:(?(real)(?=[+-]))(?P<imaginary>[+-]*{_IMAGINARY}))?", re.I
)
_SPACED_SUM = re.compile(rf"(?<=[\d.]) *([+-]) *(-?{_IMAGINARY})\b", re.I)


def read_number(cell: str) -> complex | None:
    """Return a real or complex number in any usual spelling, or ``None``.

    >>> read_number("0.5 - 2e-1im"), read_number("(0,5+1j)"), read_number("re")
    ((0.5-0.2j), (0.5+1j), None)
    """
    text = closed_up(cell.strip("() '"))
    if not text or not (found := _NUMBER.fullmatch(text)):
        return None
    imaginary = (found["imaginary"] or "0").lower().rstrip("imj* ")
    digits = imaginary.lstrip("+-")
    sign = (-1) ** imaginary[: len(imaginary) - len(digits)].count("-")
    return complex(_float(found["real"] or "0"), sign * _float(digits or "1"))


def closed_up(text: str) -> str:
    """Return text with plain minus signs, and no spaces inside its complex numbers."""
    return _SPACED_SUM.sub(r"\1\2", text.replace("−", "-"))


def _float(text: str) -> float:
    return float(re.sub(r"(?<=[\d.])[dfDF]", "e", text.replace(",", ".")))

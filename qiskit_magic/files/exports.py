"""The invalid OpenQASM that toolkits export: mended if its meaning is clear, and else explained."""

from __future__ import annotations

import re

_DEFINITION = re.compile(r"\bgate (\w+)\((?:(?:param|_gate_p_)\d+,? ?)+\)[^{};]*\{([^{}]*)\}")
_CALL = re.compile(r"\b(?!(?:if|while|pow|ctrl|negctrl)\b)(\w+)\([^;{}\n]*\)")


def mended(text: str) -> str:
    """Correct the faults whose meaning is clear, leaving each line where it was."""
    if "creg rec[" in text and not re.search(r"\bms\s*(?:\[\d+\])?\s*[;=]", text):
        text = text.replace("if (ms[", "if (rec[")  # Stim's feedback
    # Qiskit declares a delay of each length as an opaque gate, and a phase as one on no qubits.
    if delays := set(re.findall(r"opaque\s+(delay(?:_\d+)?)\b", text)):
        text = re.sub(r"opaque[ \t]+delay(?:_\d+)?\b[^;\n]*;", "", text)
        text = re.sub(r"\bdelay\w*", lambda name: "u0" if name[0] in delays else name[0], text)
    if found := re.search(r"gate global_phase\(\w+\) \{(\s*)\}", text):
        text = re.sub(r"\bglobal_phase\(", "gphase(", text.replace(found[0], found[1]))
    text = re.sub(r"\bfor (?=\w+ in [\[{])", "for int ", text)  # Qiskit 2.1 gives no type
    # Qiskit gives labels and complex amplitudes as arguments to gates that never use them.
    definitions = _DEFINITION.findall(text)
    if unused := {name for name, body in definitions if not re.search("param|_gate_p_", body)}:
        text = _CALL.sub(lambda call: call[1] if call[1] in unused else call[0], text)
    # And it takes any gate of these names for its own.
    return re.sub(r"pauli_product_(?:rotation|measurement)\b", r"\g<0>_gate", text)


def explain_export(text: str, line: int) -> str | None:
    """Return the cause of an error at a line, if that is one of Qiskit's invalid exports."""
    before = "\n".join(text.split("\n", line)[:line])
    if re.search(r"\bgate\b[^{}]*\{[^{}]*\b(?:reset|measure)\b[^\n]*\Z", before[-100_000:]):
        return (
            "A gate holds a reset or a measurement, so the export is at fault. Save the circuit "
            "as QPY, or decompose it first."
        )
    return None

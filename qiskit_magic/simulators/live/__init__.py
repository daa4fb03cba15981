"""Simulators whose state can be measured, copied and compared, for circuits that branch."""

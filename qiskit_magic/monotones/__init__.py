"""The stabilizer fidelity, the extent and the robustness of cores, each with its proof."""

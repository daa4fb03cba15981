"""The stage behind ``scheduling_method="magic"``.

Every ``transpile`` imports this module, so it must import neither numba nor Aer.
"""

from __future__ import annotations

from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.preset_passmanagers.plugin import (
    PassManagerStagePlugin,
    PassManagerStagePluginManager,
)


class MagicPlugin(PassManagerStagePlugin):
    """The default scheduling stage, and then the figures of the result in ``metadata["magic"]``.

    Qiskit has no stage for analysis. Scheduling is the last, so it sees the finished circuit.
    """

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Return the stage. A core that must be sampled takes its seed from ``seed_transpiler``."""
        from qiskit_magic.transpiler.analysis import MagicAnalysis, RecordMagic

        default = PassManagerStagePluginManager().get_passmanager_stage(
            "scheduling", "default", pass_manager_config, optimization_level
        )
        analysis = MagicAnalysis(seed=pass_manager_config.seed_transpiler)
        magic = PassManager([analysis, RecordMagic()])
        return magic if default is None else default + magic

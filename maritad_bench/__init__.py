"""MariTAD: a benchmark for maritime anomaly detection on AIS tracks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from maritad_bench.errors import MaritadError

if TYPE_CHECKING:
    from maritad_bench.alerts.api import detect
    from maritad_bench.analysis.precision_recall import plot_precision_recall
    from maritad_bench.analysis.window_plot import plot
    from maritad_bench.api import check, evaluate
    from maritad_bench.baselines.estimator import wrap
    from maritad_bench.board.comparison import compare
    from maritad_bench.harness import metrics
    from maritad_bench.release.load import load
    from maritad_bench.windows import Windows

__version__ = "0.3.0"
__all__ = [
    "MaritadError",
    "Windows",
    "check",
    "compare",
    "detect",
    "evaluate",
    "load",
    "metrics",
    "plot",
    "plot_precision_recall",
    "wrap",
]

# Loaded on first use, so that `maritad --help` does not wait for NumPy and its kin.
_HOMES = {
    "Windows": "windows",
    "check": "api",
    "compare": "board.comparison",
    "detect": "alerts.api",
    "evaluate": "api",
    "load": "release.load",
    "plot": "analysis.window_plot",
    "plot_precision_recall": "analysis.precision_recall",
    "wrap": "baselines.estimator",
}


def __getattr__(name: str) -> Any:
    if name == "metrics":
        return import_module("maritad_bench.harness.metrics")
    if name in _HOMES:
        return getattr(import_module(f"maritad_bench.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'maritad_bench' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""What a model's one `view` setting means for lone ships and for pairs."""

from maritad_bench.geo import Floats
from maritad_bench.windows import Windows


def features_for(windows: Windows, view: str) -> Floats:
    """(N, T, C). A lone ship is seen as `single` unless the view is `motion`, and under `motion` a
    pair is seen as `relative`. So every view runs on every config."""
    if windows.partner is None:
        return windows.features("motion" if view == "motion" else "single")
    return windows.features("relative" if view == "motion" else view)

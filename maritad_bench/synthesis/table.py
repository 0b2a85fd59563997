"""The table of anomaly types. Everything outside `synthesis/` asks it."""

from maritad_bench.errors import unknown_name
from maritad_bench.synthesis.approach import A3
from maritad_bench.synthesis.deviation import A2, DEVIATION
from maritad_bench.synthesis.kind import AnomalyType, WarningType
from maritad_bench.synthesis.spike import A1, SPIKE
from maritad_bench.synthesis.stop import STOP
from maritad_bench.synthesis.turn_back import TURN_BACK
from maritad_bench.synthesis.warning import WARNING

TYPES: dict[str, AnomalyType | WarningType] = {
    kind.name: kind for kind in (A1, A2, A3, SPIKE, DEVIATION, STOP, TURN_BACK, WARNING)
}


def anomaly_type(name: str) -> AnomalyType | WarningType:
    if name not in TYPES:
        raise unknown_name("anomaly type", name, TYPES)
    return TYPES[name]


def teachers(kind: AnomalyType) -> list[AnomalyType]:
    """The types that supervised detectors learn from in this one's place."""
    return [each for each in map(anomaly_type, kind.taught_by) if isinstance(each, AnomalyType)]

"""The table of anomaly types. Everything outside `synthesis/` asks it."""

from dataclasses import dataclass

from maritad_bench.errors import unknown_name


@dataclass(frozen=True)
class AnomalyType:
    name: str
    short: str
    title: str
    paired: bool = False


TYPES = {
    kind.name: kind
    for kind in (
        AnomalyType("a1", "A1", "Unexpected AIS activity"),
        AnomalyType("a2", "A2", "Route deviation"),
        AnomalyType("a3", "A3", "Close approach", paired=True),
        AnomalyType("spike", "Spike", "Position spike of a set size"),
        AnomalyType("deviation", "Deviation", "Route deviation of a set size"),
        AnomalyType("stop", "Stop", "Loss of way"),
        AnomalyType("warning", "Warning", "Close approach ahead", paired=True),
    )
}


def anomaly_type(name: str) -> AnomalyType:
    if name not in TYPES:
        raise unknown_name("anomaly type", name, TYPES)
    return TYPES[name]

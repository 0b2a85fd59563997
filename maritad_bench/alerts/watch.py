"""A detector that is fitted and has its thresholds, run over traffic."""

from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from maritad_bench.alerts.basis import Basis
from maritad_bench.alerts.passages import run_begins
from maritad_bench.alerts.rates import Rates, rates_of
from maritad_bench.alerts.runs import Kind, alert_table, alerts_of_runs, by_importance
from maritad_bench.alerts.scoring import Scorer, score_traffic
from maritad_bench.alerts.spool import Records, Spool
from maritad_bench.alerts.traffic import Traffic
from maritad_bench.errors import MaritadError
from maritad_bench.harness.isolation.process import DetectorProcess, Environment, search_path
from maritad_bench.harness.jobs import Launch
from maritad_bench.harness.locating import locate
from maritad_bench.harness.results import Detector, Limits


class Detectors:
    """Copies of one detector, each in a process of its own until `stack` closes."""

    def __init__(
        self,
        stack: ExitStack,
        detector: Any,
        settings: Mapping[str, Any],
        seed: int,
        limits: Limits,
    ) -> None:
        self._stack, self._settings, self._seed = stack, settings, seed
        self._launch = Launch(locate(detector), limits, Environment(), search_path())
        self.first, self.declared = self._start()

    def another(self) -> DetectorProcess:
        return self._start()[0]

    def _start(self) -> tuple[DetectorProcess, Detector]:
        process = self._stack.enter_context(self._launch.start())
        described = self._stack.enter_context(process.detector(self._settings, self._seed))
        return process, described.detector


class Watch:
    """`range_nm` is None for lone ships."""

    def __init__(
        self, detectors: Detectors, basis: Basis, range_nm: float | None, scratch: Path
    ) -> None:
        self.basis, self.range_nm, self._scratch = basis, range_nm, scratch
        self.scorer = Scorer(detectors.first, detectors.another, basis.training, basis.labels)
        self.notes = list(basis.notes)
        self._rates: Rates | None = None

    def scan(self, traffic: Traffic, alert_rate: float) -> "Scan":
        scores, counts = score_traffic(self.scorer, traffic, self.range_nm, self._scratch)
        if self._rates is None:
            self._rates = self._calibrated(scores if traffic is self.basis.traffic else None)
        return Scan(self, traffic, scores, counts, self._rates, alert_rate)

    def _calibrated(self, scores: Spool | None) -> Rates:
        traffic, held_out = self.basis.traffic, self.basis.held_out
        if scores is None:
            scores, _ = score_traffic(self.scorer, traffic, self.range_nm, self._scratch, held_out)
        rates = rates_of(scores, traffic.fleet.loc[held_out])
        if rates is None and (rates := rates_of(scores, traffic.fleet)):
            self.notes.append(
                "No held-out vessel could be scored, so the threshold is set on those that the "
                "detector was fitted on. Give more traffic with --fit-on."
            )
        if rates is None:
            raise MaritadError(
                "The vessels that are held out have "
                + ("no track that is long enough" if self.range_nm is None else "no neighbours")
                + " to set a threshold on. Add AIS files with another --fit-on."
            )
        return rates


@dataclass(frozen=True, eq=False)
class Scan:
    """Every score of some traffic. `counts` says how many steps were scored, and why not."""

    watch: Watch
    traffic: Traffic
    scores: Spool
    counts: Counter[str]
    rates: Rates
    alert_rate: float

    @cached_property
    def alerts(self) -> Records:
        flagged = self.scores.where(lambda scored: self.rates.of(scored) <= self.alert_rate)
        flagged = flagged[np.lexsort([flagged[name] for name in ("step", "partner", "vessel")])]
        columns = ("vessel", "partner", "vessel_type", "lat", "lon")
        raised = alerts_of_runs(
            run_begins(flagged["step"], flagged["vessel"], flagged["partner"]),
            flagged["step"] * self.traffic.grid.step_ms,
            flagged["score"],
            **{name: flagged[name] for name in columns},
        )
        raised["kind"], raised["rate"] = self.kind, self.rates.of(raised)
        return by_importance(np.concatenate([raised, *self.traffic.faults]))

    @property
    def kind(self) -> Kind:
        return Kind.MOTION if self.watch.range_nm is None else Kind.ENCOUNTER

    @cached_property
    def table(self) -> pd.DataFrame:
        return alert_table(self.alerts, self.traffic.tally.names)

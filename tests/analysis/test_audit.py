import numpy as np
import pytest

from maritad_bench import geo
from maritad_bench.analysis.audit import audit
from maritad_bench.release.load import open_release
from maritad_bench.synthesis import deviation
from maritad_bench.windows import rounded
from tests.release.faults import anomalies_first, edited, with_fault
from tests.support import refusal

SPLITS = ("train_labeled", "validation", "test")


def failures(release, config):
    """Of one config, which is quicker than all six."""
    release.manifest.configs = {config: release.config(config)}
    return [finding.check for finding in audit(release) if not finding.passed]


def test_the_demo_has_no_shortcut_and_its_anomalies_can_be_learned(demo_release):
    findings = audit(open_release(demo_release))
    assert all(finding.passed for finding in findings)
    assert sum(finding.allowance is not None for finding in findings) == 24
    assert min(f.auroc for f in findings if f.check == "supervised ceiling") > 0.8


def test_unrounded_synthetic_values_are_caught(demo_release, tmp_path):
    change = edited("sog", lambda sog, labels: sog + 0.003 * labels)
    faulty = with_fault(demo_release, tmp_path / "copy", "a2-t12-r10", change, SPLITS)
    assert failures(faulty, "a2-t12-r10") == ["decimal digits"]


def test_sorted_rows_fail_the_command(demo_release, tmp_path):
    with_fault(demo_release, tmp_path / "copy", "a1-t12-r10", anomalies_first, SPLITS)
    assert "labels: id and row order in a1-t12-r10." in refusal("audit", tmp_path / "copy")


def test_a_partner_that_gives_the_label_away_is_caught(demo_release, tmp_path):
    change = edited("partner_sog", lambda sog, y: np.round(sog + 3.0 * y.any(1)[:, None], 1))
    faulty = with_fault(demo_release, tmp_path / "copy", "a3-t12-r10", change, SPLITS)
    assert failures(faulty, "a3-t12-r10") == ["partner's motion", "partner as it passes"]


@pytest.fixture
def dead_reckoning(monkeypatch):
    """Synthesis that takes each labelled position from the last one's SOG and COG."""

    def sailed(own, away, recovery, labels):
        sog, cog = away.sog, away.cog
        track, velocity = own.position, geo.velocity_kn(sog, cog)
        for hour in range(1, own.shape[1]):
            reckoned = geo.shifted(track[:, hour - 1], velocity[:, hour - 1])
            track[:, hour] = np.where(labels[:, hour, None], reckoned, track[:, hour])
        return rounded(track[..., 0], track[..., 1], sog, cog)

    monkeypatch.setattr(deviation, "sailed", sailed)


def test_synthesis_that_leaves_a_trace_with_no_anomaly_is_caught(demo_release, dead_reckoning):
    assert failures(open_release(demo_release), "a2-t12-r10") == ["sham build"]

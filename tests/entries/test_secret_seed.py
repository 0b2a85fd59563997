import tempfile

import numpy as np
import pytest

from maritad_bench.entries.secret_seed import compare, entry_seed, seed_for, with_secret_anomalies
from maritad_bench.release.load import open_release
from tests.board import made_up


@pytest.fixture(scope="module")
def release(demo_release):
    return open_release(demo_release)


def test_a_seed_belongs_to_one_secret_and_one_version_of_the_code(release):
    seed = entry_seed("secret", "code")
    assert seed_for(seed, release) == seed_for(entry_seed("secret", "code"), release)
    seeds = [seed, entry_seed("secret", "edited"), entry_seed("other", "code"), None, None]
    assert len({seed_for(each, release) for each in seeds}) == len(seeds)


def test_only_the_scored_anomalies_are_new_and_nothing_stays_on_disk(
    release, tmp_path, monkeypatch
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    seed = 987654321987654321
    rebuilt = with_secret_anomalies(release, seed)
    assert not list(tmp_path.iterdir())
    assert str(seed) not in rebuilt.manifest.model_dump_json()
    assert rebuilt.manifest.fingerprint == release.manifest.fingerprint
    assert list(rebuilt.manifest.configs) == [f"a{a}-t{t}-r10" for a in "123" for t in (12, 24)]

    for config in rebuilt.manifest.configs:
        for split in ("train", "train_labeled"):
            assert rebuilt.split(config, split).table == release.split(config, split).table
        for split in ("validation", "test"):
            public, secret = release.split(config, split), rebuilt.split(config, split)
            np.testing.assert_array_equal(public.id, secret.id)
            was, now = public.labels.any(axis=1), secret.labels.any(axis=1)
            assert was.sum() == now.sum() > 2 * (was & now).sum()


def test_a_warning_keeps_its_id_and_may_get_another_partner_and_label(stress_release):
    release = open_release(stress_release)
    rebuilt = with_secret_anomalies(release, 987654321)
    assert rebuilt.manifest.configs.keys() == release.manifest.configs.keys()
    public, secret = (each.split("warning-2h", "test") for each in (release, rebuilt))
    np.testing.assert_array_equal(public.id, secret.id)
    np.testing.assert_array_equal(public.scored, secret.scored)
    was, now = public.labels.any(axis=1), secret.labels.any(axis=1)
    assert was.sum() == now.sum() > 2 * (was & now).sum()
    assert (public.windows.partner.lat != secret.windows.partner.lat).any(axis=1)[was != now].all()
    assert len(rebuilt.ahead("warning-2h", "test")) == len(secret.id)


@pytest.mark.parametrize(
    ("gap", "noise", "flagged"),
    [
        (0.30, 0.02, True),
        (0.02, 0.001, True),  # the noise that both builds share, 0.02, cancels
        (0.06, 0.02, False),  # three standard errors
        (0.005, 0.0001, False),  # certain, but too small to matter
        (-0.30, 0.02, False),
    ],
)
def test_only_a_clear_advantage_on_the_public_side_is_flagged(gap, noise, flagged):
    def only_at_seed_0_and_10_percent(config, seed):
        return 0.5 + gap if seed == 0 and config.endswith("r10") else 0.1

    public = made_up.result("x", only_at_seed_0_and_10_percent, own_noise=noise)
    data = made_up.release(percents=(10,))
    secret = made_up.result("x", [0.5] * 3, data=data, seeds=[0], own_noise=0)
    check = compare(public, secret)
    assert check.flagged == flagged
    assert (check.public, check.secret) == pytest.approx((0.5 + gap, 0.5))
    assert np.ptp(check.interval) == pytest.approx(8 * noise, rel=0.2, abs=1e-3)

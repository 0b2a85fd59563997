"""What holds for every PyTorch baseline, and for the loop that trains them."""

import copy
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from maritad_bench.errors import MaritadError
from maritad_bench.harness.check import check
from maritad_bench.release.load import load
from tests.baselines.networks import (
    BINNED,
    BRIEF,
    NEURAL,
    SUPERVISED,
    UNSUPERVISED,
    detector,
    fit,
    noise,
    ships,
    torch,
    untrained,
)
from tests.support import ROOT

# isort: split
from maritad_bench.baselines.neural import layers, training
from maritad_bench.baselines.neural.network import Batch, Network


def plant(windows, seed):
    """In a quarter of the windows, the ship reports 40 kn astern for an hour."""
    count, hours = windows.shape
    labels = np.zeros(windows.shape, np.int8)
    rows = np.arange(0, count, 4)
    labels[rows, np.random.default_rng(seed).integers(1, hours, len(rows))] = 1
    sog, cog = np.where(labels, 40, windows.sog), (windows.cog + 180 * (labels == 1)) % 360
    return replace(windows, sog=sog, cog=cog), labels


@pytest.mark.parametrize("name", NEURAL)
def test_brief_training_finds_an_easy_anomaly_in_the_demo_fleet(name, demo_release):
    config = "a3-t12-r01" if name in SUPERVISED else "a1-t12-r01"
    train, test = (load(config, split, demo_release).windows for split in ("train", "test"))
    model = detector(name, epochs=3, steps_per_epoch=20, batch_size=32)
    fit(model, *(plant(train, 0) if name in SUPERVISED else [train]))
    test, labels = plant(test, 1)
    assert roc_auc_score(labels.ravel(), model.score(test).ravel()) > 0.9
    # A jump this large shows through an untrained network too.
    assert min(model.held_out_losses[1:]) < model.held_out_losses[0]


@pytest.mark.parametrize("hours", [4, 20])
@pytest.mark.parametrize("name", NEURAL)
def test_a_window_scores_the_same_alone_as_among_others(name, hours):
    """At lengths other than the 12 and 24 that `check` tries."""
    windows = ships(37, hours, pairs=name in SUPERVISED or hours == 20)
    model = fit(detector(name, **BRIEF), windows)
    together = model.score(windows)
    assert together.shape == (37, hours)
    np.testing.assert_allclose(model.score(windows[30]), together[[30]], rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(model.score(windows[::-1]), together[::-1], rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("name", NEURAL)
def test_the_seed_alone_decides_the_scores(name):
    windows = ships(12, 8, pairs=True)
    first = fit(detector(name, seed=3, **BRIEF), windows).score(windows)
    torch.rand(1)
    state = torch.get_rng_state()
    again, other = (fit(detector(name, seed=seed, **BRIEF), windows) for seed in (3, 4))
    np.testing.assert_array_equal(copy.deepcopy(again).score(windows), first)
    assert not np.allclose(other.score(windows), first)
    assert torch.equal(torch.get_rng_state(), state)


@pytest.mark.parametrize("name", NEURAL)
def test_every_weight_is_trained(name):
    network = untrained(name, 12, 10).train()
    batch, moved = Batch(noise(16, 12, 10), (noise(16, 12) > 1).float()), set()
    for loss, parameters in network.objectives(2):
        gradients = torch.autograd.grad(loss(batch), parameters)
        moved |= {id(p) for p, g in zip(parameters, gradients, strict=True) if g.any()}
    # A bias can cancel exactly: in a softmax, or under a decomposition.
    idle = [key for key, p in network.named_parameters() if id(p) not in moved and p.ndim > 1]
    assert not idle


@pytest.mark.parametrize("name", NEURAL)
def test_no_tensor_is_left_behind_on_the_cpu(name):
    """The meta device refuses to mix with the CPU, as a GPU does."""
    network = untrained(name, 4, 10).to("meta")
    batch = Batch(noise(2, 4, 10).to("meta"), noise(2, 4).to("meta"))
    assert network.scores(batch.values).is_meta
    assert all(loss(batch).is_meta for loss, _ in network.train().objectives(2))


def test_a_gpu_is_chosen_where_there_is_one(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert detector("lstm")._choose_device().type == "cuda"
    assert detector("lstm", device="cpu")._choose_device().type == "cpu"


@pytest.mark.parametrize("count", [0, 255, 256, 257])
def test_every_window_is_scored_whatever_the_last_batch_holds(count):
    model, windows = fit(detector("lstm", **BRIEF), ships(8, 12)), ships(count, 12)
    with torch.no_grad():
        expected = model.network.scores(model.scaled(windows))
    np.testing.assert_allclose(model.score(windows), expected, rtol=1e-4)


def test_scaling_comes_from_the_training_windows_alone():
    train = ships(50, 12)
    model = fit(detector("lstm", **BRIEF), train)
    faster = model.scaled(replace(train, sog=train.sog + 10))[..., 0]
    assert faster.mean() == pytest.approx(10 / train.sog.std(), rel=1e-4)
    assert faster.std(correction=0) == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("name", ["lstm", "usad"])
def test_a_channel_that_never_changes_does_not_break_the_scaling(name):
    moored = replace(ships(20, 12), sog=np.zeros((20, 12)))
    assert np.isfinite(fit(detector(name, **BRIEF), moored).score(ships(5, 12))).all()


def test_pairs_are_seen_through_the_view_setting_and_lone_ships_as_they_are():
    pairs, lone = ships(4, 12, pairs=True), ships(4, 12)
    np.testing.assert_array_equal(detector("lstm").features(pairs), pairs.features("relative"))
    concat = detector("lstm", view="concat")
    np.testing.assert_array_equal(concat.features(pairs), pairs.features("concat"))
    np.testing.assert_array_equal(concat.features(lone), lone.features("single"))


@pytest.mark.parametrize("name", [*UNSUPERVISED, *BINNED])
def test_each_takes_the_motion_view_and_then_knows_no_position(name):
    here = ships(12, 8)
    # Both are outside GeoTrackNet's map, which does know where it is.
    there, further = (replace(here, lon=here.lon + degrees) for degrees in (30, 60))
    model = fit(detector(name, view="motion", **BRIEF), here)
    np.testing.assert_array_equal(model.features(here), here.features("motion"))
    np.testing.assert_allclose(model.score(further), model.score(there), rtol=1e-3, atol=1e-5)


def test_hour_0_scores_as_a_typical_normal_hour():
    windows = ships(2000, 12)
    scores = fit(detector("dlinear", **BRIEF), windows).score(windows)
    assert len(np.unique(scores[:, 0])) == 1
    assert 0.4 < (scores[:, 1:] < scores[0, 0]).mean() < 0.6


class Scripted(Network):
    """Its held-out losses are given, and it notes which windows it meets."""

    def __init__(self, losses):
        super().__init__()
        self.weight = torch.nn.Parameter(torch.zeros(()))
        self.losses, self.weights, self.met = iter(losses), [], {True: [], False: []}

    def loss(self, batch):
        self.met[self.training] += batch.values.tolist()
        if self.training:
            return self.weight * 1
        self.weights.append(self.weight.item())
        return torch.tensor(next(self.losses))


def run(network, labels=None, **schedule):
    torch.manual_seed(0)
    labels = torch.zeros(200, 1) if labels is None else labels
    schedule = training.Schedule(**{"steps_per_epoch": 10, "patience": 2} | schedule)
    return training.train(network, Batch(torch.arange(len(labels)), labels), schedule, "Scripted")


def test_training_stops_when_patience_runs_out_and_goes_back_to_the_best_epoch():
    network = Scripted([5, 3, 4, 2, 6, 7, 0])
    assert run(network) == [5, 3, 4, 2, 6, 7]
    assert network.weight.item() == network.weights[3] != network.weights[-1]
    assert not network.training


def test_usad_never_goes_back_to_the_epoch_that_has_no_adversary():
    network = Scripted([1, 3, 2, 4, 5])
    network.first_full_epoch = untrained("usad", 12).first_full_epoch
    run(network)
    assert network.weight.item() == network.weights[2]


def test_held_out_windows_are_never_trained_on():
    network = Scripted([3, 2, 1])
    run(network, epochs=3)
    trained, held = set(network.met[True]), set(network.met[False])
    assert (len(trained), len(held), trained & held) == (180, 20, set())


@pytest.mark.parametrize(("anomalous", "share"), [(1, 0.25), (4, 0.25), (200, 1)])
def test_rare_anomalous_windows_fill_a_quarter_of_each_batch(anomalous, share):
    network = Scripted([1])
    run(network, (torch.arange(200) < anomalous)[:, None].float(), epochs=1)
    assert np.mean(np.array(network.met[True]) < anomalous) == share
    assert any(row < anomalous for row in network.met[False]) == (anomalous > 1)


def test_divergence_is_a_named_error():
    with pytest.raises(MaritadError, match=r"diverged in epoch 2.*learning_rate"):
        run(Scripted([1, float("nan")]))


def test_training_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr("maritad_bench.support.progress._SECONDS_BETWEEN_LINES", 0)
    fit(detector("lstm", **BRIEF), ships(8, 12))
    assert "Training LSTM: 4 of 4" in capsys.readouterr().err


def test_the_optimiser_is_adam_with_clipped_gradients():
    ours, theirs = (torch.nn.Parameter(noise(6)) for _ in range(2))
    optimiser = training.Adam([ours])
    reference = torch.optim.Adam([theirs], lr=0.1, betas=(0.9, 0.99))
    for size in 10, 0.01, 3, 0.1:
        optimiser.descend(size * ours.square().sum(), 0.1)
        reference.zero_grad()
        (size * theirs.square().sum()).backward()
        torch.nn.utils.clip_grad_norm_([theirs], 1)
        reference.step()
    torch.testing.assert_close(ours, theirs)


def test_a_fit_does_not_import_torchs_compiler():
    program = (
        "import sys; from tests.baselines.networks import *\n"
        "fit(detector('informer', **BRIEF), ships(8, 12)).score(ships(8, 12))\n"
        "assert 'torch._dynamo' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)


def test_a_convolution_is_torchs_circular_one():
    ours, sequence = layers.Convolution(3, 4), noise(2, 8, 3)
    theirs = torch.nn.Conv1d(3, 4, 3, padding=1, padding_mode="circular")
    theirs.weight.data, theirs.bias.data = ours.weight.unflatten(1, (3, 3)).mT, ours.bias
    torch.testing.assert_close(ours(sequence), theirs(sequence.mT).mT)


@pytest.mark.parametrize("length", [5, 24])
def test_attention_agrees_with_torchs(length):
    attention, sequence = layers.Attention(8, 2, layers.causal_mask(length)), noise(3, length, 8)
    query, key, value = (
        part(sequence).unflatten(2, (2, 4)).transpose(1, 2)
        for part in (attention.query, attention.key, attention.value)
    )
    mixed = torch.nn.functional.scaled_dot_product_attention(query, key, value, is_causal=True)
    expected = attention.out(mixed.transpose(1, 2).flatten(2))
    torch.testing.assert_close(attention(sequence, sequence), expected)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("lstm", {"epochs": 0}, "epochs must be a whole number from 1; it got 0"),
        ("lstm", {"width": 1.5}, "width must be a whole number"),
        ("lstm", {"width": True}, "width must be a whole number"),
        ("lstm", {"learning_rate": "fast"}, "learning_rate must be a positive number"),
        ("lstm", {"view": "relatve"}, "nearest are: relative"),
        ("lstm", {"device": "cuda:99"}, "device must be one of auto, cpu"),
        ("supervised-lstm-diff", {"bidirectional": "no"}, "must be a bool"),
        ("vanilla-transformer", {"heads": 3}, "32 does not divide among 3 heads"),
        ("informer", {"start_hours": 9}, "at most look_back"),
        ("autoformer", {"kernel": 25}, "under look_back"),
        ("dlinear", {"kernel": 25}, "under look_back"),
        ("fedformer", {"experts": 4}, "look_back must be over 9"),
        ("pyraformer", {"stride": 4}, "look_back must be a multiple of 16"),
        ("patchtst", {"patch": 16}, "under look_back"),
        ("patchtst", {"stride": 3}, "divisor"),
        ("traisformer", {"bins": 1}, "bins must be at least 2"),
        ("usad", {"latent": 24}, "under the window's 24 values"),
    ],
)
def test_a_setting_that_cannot_work_is_refused_by_name(name, settings, message):
    with pytest.raises(MaritadError, match=message):
        fit(detector(name, **settings), ships(8, 12, pairs=True))


def test_windows_that_cannot_be_used_are_refused():
    model, windows = detector("lstm", **BRIEF), ships(8, 12)
    with pytest.raises(MaritadError, match="not fitted"):
        model.score(windows)
    with pytest.raises(MaritadError, match="at least 3 windows"):
        model.fit(windows[:2])
    with pytest.raises(MaritadError, match="NaN"):
        model.fit(replace(windows, sog=windows.sog * np.nan))
    with pytest.raises(MaritadError, match=r"\(12, 5\), and got \(24, 5\)"):
        fit(model, windows).score(ships(8, 24))


@pytest.mark.parametrize("name", NEURAL)
def test_each_passes_the_check(name):
    assert [finding.message for finding in check(name, settings=BRIEF) if not finding.passed] == []

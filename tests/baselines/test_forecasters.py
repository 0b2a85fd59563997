"""Each forecaster is causal, and keeps the mechanism that it is named for."""

import math
from contextlib import ExitStack

import numpy as np
import pytest

from tests.baselines.networks import FORECASTERS, calls, detector, noise, reached, torch, untrained

pytestmark = pytest.mark.parametrize("hours", [12, 24])
close = torch.testing.assert_close


def moving_average(sequence, kernel):
    """Slowly, with the ends repeated."""
    last = sequence.shape[1] - 1
    spans = [
        [min(max(hour + offset, 0), last) for offset in range(-(kernel // 2), kernel // 2 + 1)]
        for hour in range(last + 1)
    ]
    return torch.stack([sequence[:, span].mean(1) for span in spans], 1)


def modules_named(network, name):
    return [module for module in network.modules() if type(module).__name__ == name]


def first_call(network, module, hours, method="forward"):
    with calls(module, method) as seen, torch.no_grad():
        network.scores(noise(3, hours, 5))
    return seen[0]


@pytest.mark.parametrize("name", FORECASTERS)
@torch.no_grad()
def test_changing_an_hour_or_later_ones_leaves_its_forecast_the_same(name, hours):
    network, values = untrained(name, hours), noise(4, hours, 5)
    before = network.forecast(values)
    for hour in range(1, hours):
        changed = values.clone()
        changed[:, hour:] += 3 * noise(4, hours - hour, 5, seed=hour)
        after = network.forecast(changed)
        # Column h is the forecast of hour h + 1.
        assert torch.equal(after[:, :hour], before[:, :hour])
        assert hour == hours - 1 or not torch.allclose(after[:, hour], before[:, hour])


@pytest.mark.parametrize("name", FORECASTERS)
@torch.no_grad()
def test_an_hour_scores_the_squared_error_of_its_own_forecast(name, hours):
    network, values = untrained(name, hours), noise(4, hours, 5)
    error = ((network.forecast(values) - values[:, 1:]) ** 2).mean(-1)
    close(network.scores(values)[:, 1:], error)


def test_a_history_is_the_hours_before_with_hour_0_repeated(hours):
    histories = untrained("dlinear", hours).histories(torch.arange(hours).view(1, -1, 1))
    assert histories[0, 2, :, 0].tolist() == [0, 0, 0, 0, 0, 0, 1, 2]
    assert histories[0, -1, :, 0].tolist() == list(range(hours - 9, hours - 1))


@pytest.mark.parametrize("name", ["lstm", "vanilla-transformer"])
def test_a_one_pass_forecaster_remembers_the_whole_window(name, hours):
    used = reached(untrained(name, hours).forecast, noise(1, hours, 5), (0, -1))
    assert used[0, :-1].all()


@torch.no_grad()
def test_the_transformer_weighs_its_past_by_content_and_knows_its_order(hours):
    network, values = untrained("vanilla-transformer", hours, layers=1), noise(1, hours, 5)
    _, weights = first_call(network, network.encoder[0].attention, hours, "weights")
    assert not torch.allclose(weights[0], weights[1], atol=1e-2)
    swapped = values[:, [1, 0, *range(2, hours)]]
    assert (network.forecast(values) - network.forecast(swapped))[0, -1].abs().max() > 1e-4


def test_informer_lets_only_its_most_peaked_queries_attend(hours):
    network = untrained("informer", hours)
    blocks = modules_named(network, "ProbSparseAttention")
    assert len(blocks) == 3
    for block in blocks:
        (logits,), weights = first_call(network, block, hours, "weights")
        length = logits.shape[-1]
        active = math.ceil(math.log(length))
        assert active < length
        assert len(block.scoring_keys.unique(dim=0)) > 1
        sample = torch.stack(
            [logits[:, :, i, keys] for i, keys in enumerate(block.scoring_keys)], 2
        )
        peakedness = sample.amax(-1) - sample.mean(-1)
        is_active = peakedness >= peakedness.sort(-1).values[..., -active, None]
        allowed = torch.ones(length, length) if block.mask is None else block.mask.exp()
        full = (logits + allowed.log()).softmax(-1)
        mean = allowed / allowed.sum(-1, keepdim=True)
        close(weights, torch.where(is_active[..., None], full, mean))


def test_informer_samples_keys_afresh_only_while_training(hours):
    block = modules_named(untrained("informer", hours), "ProbSparseAttention")[0]
    logits = noise(3, 2, 8, 8)
    assert torch.equal(block.weights(logits), block.weights(logits))
    assert not torch.equal(block.train().weights(logits), block.weights(logits))


def test_informer_halves_its_memory_and_decodes_a_placeholder_in_one_pass(hours):
    network, values = untrained("informer", hours), noise(1, hours, 5)
    with calls(network.embed) as prompts, calls(network.decoder) as passes:
        network.forecast(values)
    [((_, memory), _)], [((prompt,), _)] = passes, prompts
    assert memory.shape[1] == network.look_back // 2
    close(prompt[-1], torch.cat([values[0, -3:-1], torch.zeros(1, 5)]))


def test_autoformer_rolls_its_values_by_each_windows_best_correlated_lags(hours):
    network = untrained("autoformer", hours)
    blocks = modules_named(network, "AutoCorrelation")
    assert len(blocks) == 3
    for block in blocks:
        (sequence, context), result = first_call(network, block, hours)
        length, best_lags = sequence.shape[1], set()
        assert 1 < block.lags < length
        for row in range(-5, 0):
            latest = context[row, -length:]
            query, key = block.query(sequence[row]), block.key(latest)
            strength = torch.stack([(query * key.roll(lag, 0)).mean() for lag in range(length)])
            best = strength.topk(block.lags)
            shares = zip(best.values.softmax(0), best.indices.tolist(), strict=True)
            mixed = sum(share * block.value(latest).roll(-lag, 0) for share, lag in shares)
            close(result[row], block.out(mixed))
            best_lags.add(tuple(best.indices.tolist()))
        assert len(best_lags) > 1


@pytest.mark.parametrize("name", ["autoformer", "fedformer"])
def test_a_trend_is_shed_after_every_block_and_the_decoders_add_up(name, hours):
    network, history = untrained(name, hours), noise(2, 8, 5)
    for trend_of, next_block in [
        (network.encoder_trends[0], network.encoder_feed),
        (network.decoder_trends[0], network.cross),
        (network.decoder_trends[1], network.decoder_feed),
    ]:
        with calls(trend_of) as shed, calls(next_block) as fed:
            network.next_hour(history)
        ((mixed,), trend), ((season, *_), _) = shed[0], fed[0]
        close(season, mixed - trend)

    with ExitStack() as stack:
        trends = [stack.enter_context(calls(each)) for each in network.decoder_trends]
        seasons = stack.enter_context(calls(network.decoder_norm))
        forecast = network.next_hour(history)
    trend, season = network.project_trend(sum(seen[0][1] for seen in trends)), seasons[0][1]
    close(forecast, history.mean(1) + (trend + network.project_season(season))[:, -1])
    for levelled in season, network.encode(history):
        close(levelled.mean(1), torch.zeros(2, 16))


@pytest.mark.parametrize("name", ["autoformer", "dlinear"])
def test_the_trend_is_a_moving_average_that_fits_in_the_look_back(name, hours):
    network = untrained(name, hours)
    blocks = modules_named(network, "MovingAverage")
    assert len(blocks) == {"autoformer": 6, "dlinear": 1}[name]
    for block in blocks:
        (sequence,), trend = first_call(network, block, hours)
        close(trend, moving_average(sequence, 3))


def test_fedformer_multiplies_some_modes_by_complex_weights_and_drops_the_rest(hours):
    network = untrained("fedformer", hours)
    for block in network.encoder_mixer, network.decoder_mixer:
        (sequence, _), result = first_call(network, block, hours)
        length, chosen = sequence.shape[1], block.modes.chosen.tolist()
        assert 0 < len(chosen) <= length // 2
        spectrum = np.fft.rfft(block.project(sequence).detach().numpy(), axis=1)
        kernel, kept = block.weigh.kernel.detach().numpy(), np.zeros_like(spectrum)
        for weight, mode in zip(kernel[..., 0] + 1j * kernel[..., 1], chosen, strict=True):
            kept[:, mode] = spectrum[:, mode] @ weight
        close(result, block.out(torch.from_numpy(np.fft.irfft(kept, length, axis=1))))


def test_fedformer_attends_between_chosen_modes_only(hours):
    network = untrained("fedformer", hours)
    cross = network.cross
    (sequence, context), result = first_call(network, cross, hours)
    has_power = torch.fft.rfft(result - cross.out.bias, dim=1).abs().amax((0, 2)) > 1e-4
    assert has_power.nonzero()[:, 0].tolist() == cross.query_modes.chosen.tolist()
    assert (cross(sequence + noise(*sequence.shape), context) - result).abs().max() > 1e-2
    for mode in range(1, 5):
        wave = torch.cos(2 * math.pi * mode * torch.arange(8) / 8)[:, None]
        unheard = torch.allclose(cross(sequence, context + wave), result, atol=1e-4)
        assert unheard == (mode not in cross.key_modes.chosen)


def test_fedformers_modes_travel_with_its_weights(hours):
    first, values = untrained("fedformer", hours), noise(2, hours, 5)
    torch.manual_seed(5)
    second = detector("fedformer").build(hours, 5).eval()
    assert not torch.equal(first.encoder_mixer.modes.chosen, second.encoder_mixer.modes.chosen)
    second.load_state_dict(first.state_dict())
    close(second.scores(values), first.scores(values))


def test_fedformers_trend_mixes_two_averages_in_shares_that_follow_the_data(hours):
    network = untrained("fedformer", hours)
    (sequence,), trend = first_call(network, network.input_trend, hours)
    short, long = moving_average(sequence, 3), moving_average(sequence, 5)
    share = ((trend - long) / (short - long))[(short - long).abs() > 0.05]
    assert 0 < share.min() < share.max() - 0.1 < 0.9


def test_pyraformer_attends_along_the_edges_of_a_pyramid_of_8_4_and_2(hours):
    network = untrained("pyraformer", hours, layers=2)
    _, weights = first_call(network, network.encoder[0].attention, hours, "weights")
    sees = [row.nonzero()[:, 0].tolist() for row in weights[-1, 0]]
    assert len(sees) == 14
    assert sees[3] == [1, 2, 3, 4, 5, 9]
    assert sees[7] == [5, 6, 7, 11]
    assert sees[9] == [2, 3, 8, 9, 10, 11, 12]
    assert sees[13] == [10, 11, 12, 13]
    _, weights = first_call(network, network.last.attention, hours, "weights")
    assert [row.nonzero()[:, 0].tolist() for row in weights[-1, 0]] == [sees[7], sees[11], sees[13]]


def test_pyraformers_coarse_nodes_summarise_their_own_descendants(hours):
    network = untrained("pyraformer", hours)
    for node, below in {3: [3], 9: [2, 3], 13: [4, 5, 6, 7]}.items():
        used = reached(network.pyramid, noise(1, 8, 16), (0, node))
        assert used[0].any(1).nonzero()[:, 0].tolist() == below
    assert reached(network.next_hour, noise(1, 8, 5), 0).all()


def test_patchtst_reads_overlapping_patches_of_a_normalised_channel(hours):
    network, history = untrained("patchtst", hours), noise(1, 8, 5)
    with calls(network.embed) as seen:
        network.next_hour(history)
    series = history[0, :, 2]
    series = (series - series.mean()) / series.std(correction=0)
    expected = torch.stack([series[0:4], series[2:6], series[4:8], series[[6, 7, 7, 7]]])
    close(seen[0][0][0][2], expected, atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("name", ["patchtst", "dlinear"])
def test_channels_are_independent_and_share_their_weights(name, hours):
    network, values = untrained(name, hours), noise(1, hours, 5)
    used = reached(network.forecast, values, (0, -1, 2))
    assert used[0].any(0).tolist() == [False, False, True, False, False]
    close(network.forecast(values.flip(2)), network.forecast(values).flip(2))


def test_patchtsts_forecast_follows_the_level_and_scale_of_its_input(hours):
    network, values = untrained("patchtst", hours), noise(2, hours, 5)
    moved, plain = network.forecast(3 * values + 7)[:, 3:], network.forecast(values)[:, 3:]
    close(moved, 3 * plain + 7, atol=1e-2, rtol=0)


def test_dlinear_is_one_linear_map_of_the_trend_plus_one_of_the_remainder(hours):
    network, values = untrained("dlinear", hours), noise(2, hours, 5)
    history = values[:, -9:-1]
    trend = moving_average(history, 3)
    expected = network.from_trend(trend.mT) + network.from_remainder((history - trend).mT)
    close(network.forecast(values)[:, -1], expected[..., 0])

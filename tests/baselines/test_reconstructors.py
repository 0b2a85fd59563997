"""Each reconstructing model keeps the mechanism that it is named for."""

import pytest

from tests.baselines.networks import calls, detector, noise, reached, ships, torch, untrained

pytestmark = pytest.mark.parametrize("hours", [12, 24])
close = torch.testing.assert_close
Normal = torch.distributions.Normal


def batch_of(values):
    from maritad_bench.baselines.neural.network import Batch

    return Batch(values, torch.zeros(values.shape[:2]))


def mse(estimate, truth):
    return ((estimate - truth) ** 2).mean()


def owns(objective, *modules):
    expected = {id(parameter) for module in modules for parameter in module.parameters()}
    return {id(parameter) for parameter in objective.parameters} == expected


@pytest.mark.parametrize("name", ["lstm-vae", "omnianomaly"])
def test_a_vae_scores_the_negative_log_probability_over_several_samples(name, hours):
    network, values = untrained(name, hours), noise(3, hours, 5)
    with calls(network.to_output) as seen:
        scores = network.scores(values)
    mean, std = seen[0][1]
    assert not torch.allclose(mean[:, 0], mean[:, 1])
    close(scores, -Normal(mean, std).log_prob(values[:, None]).sum(-1).mean(1))


@pytest.mark.parametrize("name", ["lstm-vae", "omnianomaly"])
def test_a_vaes_encoder_and_decoder_are_both_recurrent(name, hours):
    network = untrained(name, hours)
    with calls(network.encoder) as encoded, calls(network.decoder) as decoded:
        values = noise(1, hours, 5).requires_grad_()
        scores = network.scores(values)
    (latents,), _ = decoded[0]
    assert latents.shape[1:] == (hours, 3)
    assert encoded[0][0][0].shape[1] == hours
    assert torch.autograd.grad(latents[0, 5].sum(), values, retain_graph=True)[0][0, 0].all()
    assert torch.autograd.grad(scores[0, 5], latents)[0][0, 0].all()


def test_lstm_vae_denoises_and_pays_for_its_divergence_from_the_prior(hours):
    network, values = untrained("lstm-vae", hours).train(), noise(3, hours, 5)
    with calls(network, "posterior") as posteriors, calls(network, "surprise") as surprises:
        loss = network.loss(batch_of(values))
    ((seen,), posterior), ((_, target), surprise) = posteriors[0], surprises[0]
    assert 0.05 < (seen - values).std() < 0.15
    assert torch.equal(target, values)
    divergence = torch.distributions.kl_divergence(Normal(*posterior), Normal(0, 1))
    close(loss, (surprise + divergence.sum(-1)).mean())


def test_omnianomalys_latent_depends_on_the_one_drawn_before(hours):
    network, values = untrained("omnianomaly", hours), noise(1, hours, 5)
    before, _ = network.infer(values)
    network.noise.stored[:, 4] += 1
    after, _ = network.infer(values)
    assert torch.equal(after[:, :, :4], before[:, :, :4])
    assert (after[:, :, 5] - before[:, :, 5]).abs().max() > 1e-3


def test_omnianomalys_posterior_density_follows_its_flows(hours):
    """The change of variables from the noise to the latents, with the Jacobian from autograd."""
    network = untrained("omnianomaly", hours, samples=1).double()
    values, draws = noise(1, hours, 5).double(), network.noise.stored.clone()

    def latents_of(draws):
        network.noise.stored = draws
        return network.infer(values)[0]

    jacobian = torch.autograd.functional.jacobian(latents_of, draws).view(3 * hours, 3 * hours)
    expected = Normal(0, 1).log_prob(draws).sum() - jacobian.slogdet().logabsdet
    latents, log_density = network.infer(values)
    close(log_density.sum(), expected)
    network.flows = torch.nn.ModuleList()
    assert (network.infer(values)[0] - latents).abs().max() > 0.1


def test_omnianomalys_loss_is_the_elbo_under_a_linear_gaussian_prior(hours):
    network, values = untrained("omnianomaly", hours), noise(2, hours, 5)
    latents, log_posterior = network.infer(values)
    # Each latent is the sum of a unit step for every hour so far, plus unit noise.
    steps = torch.ones(hours, hours).tril()
    walk = torch.distributions.MultivariateNormal(
        torch.zeros(hours), steps @ steps.T + torch.eye(hours)
    )
    log_prior = walk.log_prob(latents.mT).sum(-1) / hours
    elbo = network.log_likelihood(latents, values).mean(-1) + log_prior - log_posterior.mean(-1)
    close(network.loss(batch_of(values)), -elbo.mean())


class Times(torch.nn.Module):
    def __init__(self, factor):
        super().__init__()
        self.factor = torch.nn.Parameter(torch.tensor(factor))

    def forward(self, values):
        return self.factor * values


def usad_on_paper(hours):
    """An input of 2 is encoded as 1. The first decoder gives 3, and the second 0.5: errors of 1 and
    2.25. The first's 3 is encoded as 1.5, which the second turns into 0.75: an error of 1.5625."""
    network = untrained("usad", hours)
    network.encoder, network.first, network.second = Times(0.5), Times(3.0), Times(0.5)
    return network, torch.full((3, hours, 5), 2.0)


@pytest.mark.parametrize(
    ("epoch", "losses"), [(1, [1, 2.25]), (2, [1.28125, 0.34375]), (4, [1.421875, -0.609375])]
)
def test_usads_decoders_play_against_each_other_with_weight_1_less_1_over_epoch(
    hours, epoch, losses
):
    network, values = usad_on_paper(hours)
    first, second = network.objectives(epoch)
    assert [each.loss(batch_of(values)).item() for each in (first, second)] == losses
    assert owns(first, network.encoder, network.first)
    assert owns(second, network.encoder, network.second)


def test_usad_scores_each_hour_by_both_autoencoders_through_a_narrow_latent(hours):
    network, values = usad_on_paper(hours)
    values[:, 5] = 0
    expected = torch.full((3, hours), 1.028125)
    expected[:, 5] = 0
    close(network.scores(values), expected)
    assert untrained("usad", hours).encoder(values).shape == (3, 4)


def test_tranads_second_phase_is_focused_on_the_firsts_error(hours):
    network, values = untrained("tranad", hours), noise(3, hours, 5).sigmoid()
    with calls(network.encoder) as phases:
        scores = network.scores(values)
    ((_, no_focus), plain), ((_, focus), focused) = phases
    first, second = network.first(plain), network.second(focused)
    assert not no_focus.any()
    close(focus, (first - values) ** 2)
    assert (focused - plain).abs().max() > 1e-3
    close(scores, (((first - values) ** 2 + (second - values) ** 2) / 2).mean(-1))


def test_tranad_scores_every_hour_as_the_last_of_its_own_past(hours):
    used = reached(untrained("tranad", hours).scores, noise(1, hours, 5).sigmoid(), (0, 6))
    assert used[0].any(1).tolist() == [hour <= 6 for hour in range(hours)]


def test_tranads_decoders_pull_the_focused_error_in_opposite_ways(hours):
    network, values = untrained("tranad", hours), noise(3, hours, 5).sigmoid()
    first_error, second_error, contested = (mse(output, values) for output in network(values))
    (first, second), plain = network.objectives(3), 0.95**3
    close(first.loss(batch_of(values)), plain * first_error + (1 - plain) * contested)
    close(second.loss(batch_of(values)), plain * second_error - (1 - plain) * contested)
    assert owns(first, network.encoder, network.first)
    assert owns(second, network.encoder, network.second)


@pytest.mark.parametrize("name", ["usad", "tranad"])
def test_a_sigmoid_model_gets_inputs_that_span_0_to_1(name, hours):
    windows, model = ships(200, hours), detector(name, epochs=1, steps_per_epoch=1)
    model.fit(windows)
    values = model.scaled(windows).flatten(0, 1)
    close(values.quantile(0.001, 0), torch.zeros(5), atol=1e-3, rtol=0)
    close(values.quantile(0.999, 0), torch.ones(5), atol=1e-3, rtol=0)


def discrepancy(prior, series):
    """The two divergences, apart."""
    log_ratio = (prior + 1e-4).log() - (series + 1e-4).log()
    return ((prior * log_ratio).sum(-1) + (series * -log_ratio).sum(-1)).mean(1)


def test_anomaly_transformers_prior_is_a_gaussian_of_learned_width(hours):
    _, prior, _ = untrained("anomaly-transformer", hours)(noise(3, hours, 5))
    row = prior[:, :, 5]
    sigma = (-0.5 / (row[..., 6] / row[..., 5]).log()).sqrt()
    bell = Normal(5, sigma[..., None]).log_prob(torch.arange(hours)).exp()
    close(row, bell / bell.sum(-1, keepdim=True))
    assert sigma.std() > 0.01


def test_anomaly_transformers_prior_chases_and_its_attention_flees(hours):
    network, values = untrained("anomaly-transformer", hours), noise(3, hours, 5)
    [objective] = network.objectives(1)
    with calls(network) as seen:
        loss = objective.loss(batch_of(values))
    _, prior, series = seen[0][1]
    of_loss = torch.autograd.grad(loss, [prior, series], retain_graph=True)
    of_gap = torch.autograd.grad(discrepancy(prior, series).mean(), [prior, series])
    close(of_loss[0], 3 * of_gap[0])
    close(of_loss[1], -3 * of_gap[1])


def test_anomaly_transformer_weighs_errors_by_discrepancy_and_no_hour_takes_all(hours):
    windows = ships(64, hours)
    model = detector("anomaly-transformer", epochs=1, steps_per_epoch=80, batch_size=16)
    model.fit(windows)
    values = model.scaled(windows)
    rebuilt, prior, series = model.network(values)
    weights = (-discrepancy(prior, series)).softmax(1)
    close(model.network.scores(values), weights * ((rebuilt - values) ** 2).mean(-1))
    assert 1.1 / hours < weights.amax(1).median() < 0.5

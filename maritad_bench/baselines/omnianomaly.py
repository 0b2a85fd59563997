"""OmniAnomaly: a GRU-VAE with latents linked in time, planar flows and a linear-Gaussian prior.

Su et al., "Robust Anomaly Detection for Multivariate Time Series through Stochastic Recurrent
Neural Network", KDD 2019. Planar flows: Rezende and Mohamed, ICML 2015.
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from maritad_bench.baselines.neural.detector import Unsupervised
from maritad_bench.baselines.neural.gaussian import Gaussian, GaussianHead, Noise
from maritad_bench.baselines.neural.network import Batch, Network


class PlanarFlow(nn.Module):
    """z + u tanh(w.z + b), and the log-determinant of its Jacobian. (..., Z) -> (..., Z), (...)."""

    def __init__(self, latent: int) -> None:
        super().__init__()
        self.u, self.w = (nn.Parameter(torch.randn(latent) / latent) for _ in range(2))
        self.b = nn.Parameter(torch.zeros(()))

    def forward(self, latents: Tensor) -> tuple[Tensor, Tensor]:
        # w.u > -1 keeps the map invertible.
        free = self.w @ self.u
        slope = F.softplus(free) - 1
        u = self.u + (slope - free) * self.w / (self.w @ self.w)
        bend = torch.tanh(latents @ self.w + self.b)
        return latents + bend[..., None] * u, torch.log1p((1 - bend.square()) * slope)


class LinearGaussianPrior(nn.Module):
    """A random walk of unit steps, seen through unit noise: the authors' state-space model."""

    whiten: Tensor

    def __init__(self, hours: int) -> None:
        super().__init__()
        steps = torch.arange(1, hours + 1)
        covariance = steps[:, None].minimum(steps) + torch.eye(hours)
        self.register_buffer("whiten", torch.linalg.cholesky(covariance).inverse().tril())

    def forward(self, latents: Tensor) -> Tensor:
        """The log-density of each latent, given those before it. (..., T, Z) -> (..., T)."""
        std = 1 / self.whiten.diagonal()[:, None]
        return Gaussian(torch.zeros_like(std), std).log_density(std * (self.whiten @ latents))


class OmniAnomalyNetwork(Network):
    hours_per_batch = 6144

    def __init__(self, channels: int, width: int, noise: Noise, flows: int, min_std: float) -> None:
        super().__init__()
        _, hours, latent = noise.stored.shape
        self.noise = noise
        self.encoder = nn.GRU(channels, width, batch_first=True)
        # Together, one dense layer on the GRU's state and the latent of the hour before.
        self.from_state = nn.Linear(width, width)
        self.from_previous = nn.Linear(latent, width, bias=False)
        self.to_latent = GaussianHead(width, latent)
        self.flows = nn.ModuleList(PlanarFlow(latent) for _ in range(flows))
        self.prior = LinearGaussianPrior(hours)
        self.decoder = nn.GRU(latent, width, batch_first=True)
        self.to_output = nn.Sequential(
            nn.Linear(width, width), nn.ReLU(), GaussianHead(width, channels, min_std)
        )

    def infer(self, values: Tensor) -> tuple[Tensor, Tensor]:
        """Latents (B, samples, T, Z), and their log-density under the posterior."""
        states = self.from_state(self.encoder(values)[0])[:, None]
        noise = self.noise(len(values))
        chain, stds = [torch.zeros_like(noise[:, :, 0])], []
        for state, draw in zip(states.unbind(2), noise.unbind(2), strict=True):
            mean, std = self.to_latent(F.relu(state + self.from_previous(chain[-1])))
            chain.append(torch.addcmul(mean, std, draw))
            stds.append(std)
        latents, std = torch.stack(chain[1:], 2), torch.stack(stds, 2)
        log_density = Gaussian(torch.zeros_like(std), std).log_density(std * noise)
        for flow in self.flows:
            latents, log_determinant = flow(latents)
            log_density = log_density - log_determinant
        return latents, log_density

    def log_likelihood(self, latents: Tensor, values: Tensor) -> Tensor:
        """(B, samples, T)."""
        hidden = self.decoder(latents.flatten(0, 1))[0].unflatten(0, latents.shape[:2])
        return self.to_output(hidden).log_density(values[:, None])

    def scores(self, values: Tensor) -> Tensor:
        # The paper's score is the probability itself, low when anomalous.
        return -self.log_likelihood(self.infer(values)[0], values).mean(1)

    def loss(self, batch: Batch) -> Tensor:
        latents, log_posterior = self.infer(batch.values)
        joint = self.log_likelihood(latents, batch.values) + self.prior(latents)
        return (log_posterior - joint).mean()


@dataclass(kw_only=True, eq=False)
class OmniAnomaly(Unsupervised):
    """How improbable each hour is under its reconstruction from latents linked in time."""

    width: int = 32
    latent: int = 3
    flows: int = 4
    samples: int = 2
    min_std: float = 0.0001
    epochs: int = 25

    def build(self, hours: int, channels: int) -> Network:
        noise = Noise(self.samples, hours, self.latent)
        return OmniAnomalyNetwork(channels, self.width, noise, self.flows, self.min_std)

"""LSTM-VAE: a denoising variational autoencoder with a latent for each hour.

Park, Hoshi and Kemp, "A Multimodal Anomaly Detector for Robot-Assisted Feeding Using an
LSTM-based Variational Autoencoder", IEEE Robotics and Automation Letters, 2018.
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from maritad_bench.baselines.neural.detector import Unsupervised
from maritad_bench.baselines.neural.gaussian import Gaussian, GaussianHead, Noise
from maritad_bench.baselines.neural.network import Batch, Network


class LSTMVAENetwork(Network):
    def __init__(
        self, channels: int, width: int, noise: Noise, input_noise: float, min_std: float
    ) -> None:
        super().__init__()
        latent = noise.stored.shape[-1]
        self.noise, self.input_noise = noise, input_noise
        self.encoder = nn.LSTM(channels, width, batch_first=True)
        self.to_latent = GaussianHead(width, latent)
        self.decoder = nn.LSTM(latent, width, batch_first=True)
        self.to_output = GaussianHead(width, channels, min_std)

    def posterior(self, values: Tensor) -> Gaussian:
        """Over (B, T, Z)."""
        return self.to_latent(self.encoder(values)[0])

    def surprise(self, posterior: Gaussian, values: Tensor) -> Tensor:
        """The negative log of the reconstruction probability, (B, T)."""
        latents = posterior.mean[:, None] + posterior.std[:, None] * self.noise(len(values))
        hidden = self.decoder(latents.flatten(0, 1))[0].unflatten(0, latents.shape[:2])
        return -self.to_output(hidden).log_density(values[:, None]).mean(1)

    def scores(self, values: Tensor) -> Tensor:
        return self.surprise(self.posterior(values), values)

    def loss(self, batch: Batch) -> Tensor:
        seen = batch.values
        if self.training:
            seen = seen + self.input_noise * torch.randn_like(seen)
        posterior = self.posterior(seen)
        # To a standard normal. The paper's prior moves with a task's progress, and a window,
        # cut from anywhere in a voyage, has none.
        mean, std = posterior
        divergence = ((mean.square() + std.square() - 1) / 2 - std.log()).sum(-1)
        return (self.surprise(posterior, batch.values) + divergence).mean()


@dataclass(kw_only=True, eq=False)
class LSTMVAE(Unsupervised):
    """How improbable each hour is under its reconstruction by an LSTM autoencoder."""

    width: int = 32
    latent: int = 3
    samples: int = 4
    input_noise: float = 0.1
    min_std: float = 0.3
    steps_per_epoch: int = 100

    def build(self, hours: int, channels: int) -> Network:
        noise = Noise(self.samples, hours, self.latent)
        return LSTMVAENetwork(channels, self.width, noise, self.input_noise, self.min_std)

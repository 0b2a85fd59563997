"""USAD: two autoencoders on one encoder, the second learning to tell the first's output from data.

Audibert et al., "USAD: UnSupervised Anomaly Detection on Multivariate Time Series", KDD 2020.
"""

from dataclasses import dataclass

from torch import Tensor, nn
from torch.nn import functional as F

from maritad_bench.baselines.neural.detector import UnitRange
from maritad_bench.baselines.neural.network import (
    Batch,
    Network,
    Objective,
    parameters_of,
    squared_error,
)


def _perceptron(inputs: int, first: int, second: int, outputs: int) -> list[nn.Module]:
    hidden = [nn.Linear(inputs, first), nn.ReLU(), nn.Linear(first, second), nn.ReLU()]
    return [*hidden, nn.Linear(second, outputs)]


class USADNetwork(Network):
    hours_per_batch = 12288
    # The adversarial loss has no weight in epoch 1.
    first_full_epoch = 2

    def __init__(self, hours: int, channels: int, width: int, latent: int, alpha: float) -> None:
        super().__init__()
        size, self.alpha = hours * channels, alpha
        self.encoder = nn.Sequential(nn.Flatten(), *_perceptron(size, 2 * width, width, latent))
        self.first, self.second = (
            nn.Sequential(
                *_perceptron(latent, width, 2 * width, size),
                nn.Sigmoid(),
                nn.Unflatten(1, (hours, channels)),
            )
            for _ in range(2)
        )

    def scores(self, values: Tensor) -> Tensor:
        once = self.first(self.encoder(values))
        twice = self.second(self.encoder(once))
        plain, contested = squared_error(once, values), squared_error(twice, values)
        return self.alpha * plain + (1 - self.alpha) * contested

    def loss(self, batch: Batch) -> Tensor:
        # Not the score, which the adversary is trained to raise.
        return F.mse_loss(self.first(self.encoder(batch.values)), batch.values)

    def objectives(self, epoch: int) -> list[Objective]:
        def player(decoder: nn.Module, sign: int) -> Objective:
            def loss(batch: Batch) -> Tensor:
                latent = self.encoder(batch.values)
                own = F.mse_loss(decoder(latent), batch.values)
                contested = F.mse_loss(self.second(self.encoder(self.first(latent))), batch.values)
                return own / epoch + sign * (1 - 1 / epoch) * contested

            return Objective(loss, parameters_of(self.encoder, decoder))

        return [player(self.first, +1), player(self.second, -1)]


@dataclass(kw_only=True, eq=False)
class USAD(UnitRange):
    """Each hour's reconstruction error, under two autoencoders trained against each other.

    The error after the first has weight `alpha`, and that after both in turn has the rest.
    """

    width: int = 32
    latent: int = 4
    alpha: float = 0.95
    # Long epochs: the autoencoders learn little once the adversary starts, in the second.
    epochs: int = 3
    steps_per_epoch: int = 400
    learning_rate: float = 0.003

    def build(self, hours: int, channels: int) -> Network:
        self.require(self.alpha <= 1, "alpha", "at most 1")
        size = hours * channels
        self.require(self.latent < size, "latent", f"under the window's {size} values")
        return USADNetwork(hours, channels, self.width, self.latent, self.alpha)

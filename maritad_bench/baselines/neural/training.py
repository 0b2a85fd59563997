"""The one training loop."""

import math
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field

import torch
from torch import Tensor, nn
from torch.optim.adam import adam

from maritad_bench.baselines.neural.network import Batch, Network
from maritad_bench.errors import MaritadError
from maritad_bench.support.progress import progress

HELD_OUT_SHARE = 0.1
# Enough to compare epochs, and few enough to cost less than one.
HELD_OUT_WINDOWS = 1024
ANOMALOUS_SHARE_OF_BATCH = 0.25
WARM_UP_SHARE = 0.05
MAX_GRADIENT_NORM = 1.0


@dataclass(kw_only=True, eq=False)
class Schedule:
    """An epoch is a number of steps, so the cost of a fit does not grow with the data."""

    epochs: int = 10
    steps_per_epoch: int = 60
    batch_size: int = 64
    learning_rate: float = 0.01
    patience: int = 4

    def rate_at(self, step: int) -> float:
        """A short linear warm-up, under a cosine decay."""
        steps = self.epochs * self.steps_per_epoch
        warm = min(1.0, (step + 1) / (WARM_UP_SHARE * steps))
        return self.learning_rate * warm * (1 + math.cos(math.pi * step / steps)) / 2


@dataclass(frozen=True)
class Rows:
    """Row numbers of the training windows, by whether the window holds an anomaly."""

    normal: Tensor
    anomalous: Tensor

    def draw(self, count: int) -> Tensor:
        """With replacement. At a ratio of 1 %, most uniform batches would hold no anomaly."""
        anomalous = math.ceil(count * ANOMALOUS_SHARE_OF_BATCH) if len(self.anomalous) else 0
        if not len(self.normal):
            anomalous = count
        parts = (self.normal, count - anomalous), (self.anomalous, anomalous)
        return torch.cat([rows[torch.randint(len(rows), (n,))] for rows, n in parts if n])


def hold_out(labels: Tensor) -> tuple[Rows, Rows]:
    """(N, T) -> the rows to train on, and the rows that decide when to stop."""
    is_anomalous = labels.cpu().bool().any(1)
    trained, held = [], []
    for members in ~is_anomalous, is_anomalous:
        rows = members.nonzero()[:, 0]
        rows = rows[torch.randperm(len(rows))]
        count = math.ceil(len(rows) * HELD_OUT_SHARE) if len(rows) > 1 else 0
        held.append(rows[:count])
        trained.append(rows[count:])
    return Rows(*trained), Rows(*held)


@dataclass
class Adam:
    """torch's own Adam update. Its `Adam` class would add seconds of imports to every fit."""

    parameters: list[nn.Parameter]
    moments: tuple[list[Tensor], list[Tensor]] = field(init=False)
    steps: list[Tensor] = field(init=False)

    def __post_init__(self) -> None:
        first, second = ([torch.zeros_like(p) for p in self.parameters] for _ in range(2))
        self.moments = first, second
        self.steps = [p.new_zeros(()) for p in self.parameters]

    def descend(self, loss: Tensor, rate: float) -> None:
        gradients = [g.contiguous() for g in torch.autograd.grad(loss, self.parameters)]
        with torch.no_grad():
            norm = nn.utils.get_total_norm(gradients, foreach=True)
            adam(
                list(self.parameters),
                gradients,
                *self.moments,
                max_exp_avg_sqs=[],
                state_steps=self.steps,
                fused=True,
                grad_scale=(norm / MAX_GRADIENT_NORM).clamp(min=1),
                amsgrad=False,
                beta1=0.9,
                beta2=0.99,
                lr=rate,
                weight_decay=0,
                eps=1e-8,
                maximize=False,
            )


def train(network: Network, data: Batch, schedule: Schedule, name: str) -> list[float]:
    """Leave the network at its best epoch, in evaluation mode. Returns each held-out loss.

    Every draw comes from torch's global generators, which the caller seeds.
    """
    trained, held = hold_out(data.labels)
    held_out = _take(data, held.draw(min(HELD_OUT_WINDOWS, len(data.values))))
    optimisers = [Adam(objective.parameters) for objective in network.objectives(1)]

    def run_epoch(epoch: int, advance: Callable[[int], None]) -> None:
        network.train()
        objectives = network.objectives(epoch)
        last = epoch * schedule.steps_per_epoch
        for step in range(last - schedule.steps_per_epoch, last):
            batch = _take(data, trained.draw(schedule.batch_size))
            for objective, optimiser in zip(objectives, optimisers, strict=True):
                optimiser.descend(objective.loss(batch), schedule.rate_at(step))
            advance(1)
        network.eval()

    losses, best_loss = [], math.inf
    with progress(f"Training {name}", schedule.epochs * schedule.steps_per_epoch) as advance:
        for epoch in range(1, schedule.epochs + 1):
            run_epoch(epoch, advance)
            with torch.no_grad():
                loss = network.loss(held_out).item()
            if not math.isfinite(loss):
                raise MaritadError(
                    f"{name} diverged in epoch {epoch}: its held-out loss is {loss}. "
                    f"Set a learning_rate under {schedule.learning_rate:g}."
                )
            losses.append(loss)
            if epoch <= network.first_full_epoch or loss < best_loss:
                best_epoch, best_loss, best_weights = epoch, loss, deepcopy(network.state_dict())
            if epoch - best_epoch >= schedule.patience:
                break
    network.load_state_dict(best_weights)
    with torch.no_grad():
        network.calibrate(held_out)
    return losses


def _take(data: Batch, rows: Tensor) -> Batch:
    return Batch(data.values[rows], data.labels[rows])

"""Trains the part of the head that gives each residue its code.

Two losses are added. A residue must pick out its structural partner among random residues. And a pair of
relatives must outscore all unrelated pairs of the same step, by the sum over alignments that a search uses.
"""

import itertools
from collections.abc import Mapping

import numpy as np
import torch
from torch.nn.functional import cross_entropy, dropout, normalize, softplus

from hypsi.embeddings.embedding import offsets_for
from hypsi.embeddings.layout import LEVELS
from hypsi.embeddings.posterior import posteriors
from hypsi.embeddings.scoring import alignment_scores
from hypsi.embeddings.weights import (
    NATS_A_BIAS,
    NATS_A_PRODUCT,
    codes_from,
    columns_of,
    pair_weights,
    values_of,
)
from training.embeddings.examples import Examples
from training.embeddings.sampling import Sampler, Settings, Step

# A residue's bias has a far smaller effect than its vector, so it has to learn faster.
_BIAS_GAIN = 8.0


class Network(torch.nn.Module):
    """It starts as the first of its inputs, which the projection has ordered by their worth."""

    def __init__(self, features: int, settings: Settings) -> None:
        super().__init__()
        self.settings = settings
        self.hidden = torch.nn.Linear(features, settings.hidden)
        self.output = torch.nn.Linear(features + settings.hidden, LEVELS)
        self.log_radius = torch.nn.Parameter(torch.tensor(settings.radius).log())
        with torch.no_grad():
            self.output.weight *= 0.1
            self.output.weight[:-1, : LEVELS - 1] += torch.eye(LEVELS - 1)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        features = dropout(features, self.settings.input_dropout, self.training)
        outputs = self.output(torch.cat([features, self.hidden(features).relu()], dim=1))
        vectors = normalize(outputs[:, :-1], dim=1) * self.log_radius.exp()
        return torch.cat([vectors, outputs[:, -1:] * _BIAS_GAIN], dim=1)

    def matrices(self) -> dict[str, np.ndarray]:
        joined = {
            name: torch.cat([layer.weight, layer.bias[:, None]], dim=1).detach().numpy().copy()
            for name, layer in self.named_children()
        }
        joined["output"][-1] *= _BIAS_GAIN
        return joined


def trained(examples: Examples, features: Mapping[str, np.ndarray], settings: Settings) -> Network:
    """`features` has the projected residues of every domain and protein."""
    torch.manual_seed(settings.seed)
    torch.set_flush_denormal(True)
    sampler = Sampler(examples, features, settings)
    network = Network(features[next(iter(examples.families))].shape[1], settings)
    decayed = [network.hidden.weight, network.output.weight]
    others = [network.hidden.bias, network.output.bias, network.log_radius]
    groups = [{"params": decayed}, {"params": others, "weight_decay": 0}]
    optimiser = torch.optim.AdamW(groups, weight_decay=settings.weight_decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, settings.learning_rate, total_steps=settings.steps, pct_start=0.1
    )
    for _ in range(settings.steps):
        step = sampler.step()
        values = network(torch.from_numpy(np.concatenate(step.features)).float())
        slopes = torch.from_numpy(_pair_loss_slopes(values.detach().numpy(), step, settings))
        loss = (values * slopes).sum() + _residue_loss(values, step, settings)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return network.eval()


def _residue_loss(values: torch.Tensor, step: Step, settings: Settings) -> torch.Tensor:
    if not step.partners.size:
        return torch.zeros(())
    drawn = torch.from_numpy(step.partners)[
        :, torch.randint(step.partners.shape[1], (settings.residue_pairs,))
    ]
    first, second, others = (
        normalize(values[rows, :-1], dim=1) for rows in (*drawn, torch.randint(len(values), (512,)))
    )
    cosines = torch.cat([(first * second).sum(dim=1, keepdim=True), first @ others.T], dim=1)
    return cross_entropy(settings.residue_sharpness * cosines, torch.zeros(len(first), dtype=torch.long))


def _pair_loss_slopes(values: np.ndarray, step: Step, settings: Settings) -> np.ndarray:
    """The gradient by `values`. That of a score by ln w(i,j) is the posterior of the pair (i,j)."""
    codes, offsets = codes_from(values), offsets_for(np.array([len(own) for own in step.features]))
    parts = [slice(start, end) for start, end in itertools.pairwise(offsets)]
    columns, scores = [columns_of(codes[part]) for part in parts], np.zeros((len(parts), len(parts)))
    for n in range(len(parts) - 1):
        scores[n, n + 1 :] = alignment_scores(columns[n], codes, offsets[n + 1 : -1], offsets[n + 2 :])
    by_score = _score_slopes(scores, step, settings)
    rounded, slopes = values_of(codes).astype(np.float32), np.zeros_like(values)
    rounded[:, :-1] *= NATS_A_PRODUCT
    rounded[:, -1] = NATS_A_BIAS
    for place in np.argsort(-np.abs(by_score), axis=None)[: settings.aligned]:
        first, second = divmod(place, len(parts))
        chances = posteriors(pair_weights(columns[first], codes[parts[second]]))[1]
        slopes[parts[first]] += by_score[first, second] * (chances.T @ rounded[parts[second]])
        slopes[parts[second]] += by_score[first, second] * (chances @ rounded[parts[first]])
    return slopes


def _score_slopes(upper: np.ndarray, step: Step, settings: Settings) -> np.ndarray:
    scores, folds = torch.from_numpy(upper).requires_grad_(), np.array(step.folds)
    unrelated, both = torch.from_numpy(folds[:, None] != folds), scores + scores.T
    logits = both / settings.temperature
    true = logits.diagonal(1)[: 2 * step.pairs : 2]
    false = logits.masked_fill(~unrelated, -torch.inf).logsumexp(dim=1)
    own = false[: 2 * step.pairs].view(-1, 2).logsumexp(dim=1)
    pooled = false.logsumexp(dim=0) - np.log(step.pairs / 2)
    ((softplus(own - true) + softplus(pooled - true)).mean() / 2).backward()
    assert scores.grad is not None
    return scores.grad.numpy()

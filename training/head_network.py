"""Trains a head of hypsi.profile.language.head to predict what a sequence's remote relatives hold."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.nn.functional import dropout

from hypsi.core.msa import Msa
from hypsi.profile.language.head import PLAIN_INPUTS
from hypsi.profile.priors.context import OUTPUTS
from hypsi.profile.rows import identities, row_weights
from training.context_network import GAP_WEIGHT, gains
from training.examples import null_predictions, remoteness, targets_of

# Chosen on folds that no example came from. Larger heads, and convolutions, only fitted the examples better.
HIDDEN, EXAMPLES_A_STEP = 256, 5
LEARNING_RATE, WEIGHT_DECAY, INPUT_DROPOUT, DROPOUT = 2e-3, 0.7, 0.2, 0.1


class Network(torch.nn.Module):
    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.hidden, self.output = torch.nn.Linear(inputs, HIDDEN), torch.nn.Linear(HIDDEN, OUTPUTS)
        torch.nn.init.zeros_(self.output.weight)
        torch.nn.init.zeros_(self.output.bias)
        # How much to add of the context prior's letters and gaps, and of the model's own odds.
        self.shares = torch.nn.Parameter(torch.tensor([-0.2, -0.5, 0.0]))

    def direct(self) -> torch.Tensor:
        letters, gaps, odds = self.shares
        own = torch.cat([letters.expand(20), gaps.expand(4)]).diag()
        return torch.cat([own, torch.zeros(OUTPUTS, 20), odds * torch.eye(OUTPUTS, 20)], dim=1)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        kept = torch.ones(inputs.shape[1])
        kept[:-PLAIN_INPUTS] = dropout(kept[:-PLAIN_INPUTS], INPUT_DROPOUT, self.training)
        units = self.hidden(inputs * kept).relu() * dropout(torch.ones(HIDDEN), DROPOUT, self.training)
        return self.output(units) + inputs[:, -PLAIN_INPUTS:] @ self.direct().T


def first_row_targets(msa: Msa) -> np.ndarray:
    remote = row_weights(msa.codes) * remoteness(identities(msa.codes)[:, 0])
    remote[0] = 0
    null = np.tensordot(np.float32(remote), null_predictions(msa), 1)
    return targets_of(msa.codes, msa.insertions, remote, null)


def train_head(
    examples: list[tuple[np.ndarray, np.ndarray]], about: dict[str, Any], output: Path, steps: int, seed: int
) -> None:
    """An example is a sequence's `head_inputs` and its `first_row_targets`."""
    random = np.random.default_rng(seed)
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    sums = sum(targets[:, 20:28].sum(axis=0, dtype=np.float64) for _, targets in examples)
    gap_means = torch.tensor((sums[:4] + 0.5) / (sums[4:] + 1), dtype=torch.float32).logit()
    network = Network(examples[0][0].shape[1])
    decayed = [*network.hidden.parameters(), *network.output.parameters()]
    groups = [{"params": decayed}, {"params": [network.shares], "weight_decay": 0}]
    optimiser = torch.optim.AdamW(groups, weight_decay=WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, LEARNING_RATE, total_steps=steps, pct_start=0.05
    )
    for _ in range(steps):
        chosen = [examples[n] for n in random.integers(len(examples), size=EXAMPLES_A_STEP)]
        inputs, targets = (
            torch.from_numpy(np.concatenate(parts)).float() for parts in zip(*chosen, strict=True)
        )
        outputs = network(inputs) + inputs[:, -PLAIN_INPUTS:][:, :OUTPUTS]
        letters, gaps = gains(outputs, torch.zeros_like(outputs), targets, gap_means)
        optimiser.zero_grad()
        (-letters - GAP_WEIGHT * gaps).backward()
        optimiser.step()
        schedule.step()
    matrices = {"direct": network.direct()} | {
        name: torch.cat([layer.weight, layer.bias[:, None]], dim=1)
        for name, layer in network.named_children()
    }
    np.savez(
        output,
        about=json.dumps(about),
        **{name: each.detach().half().numpy() for name, each in matrices.items()},
    )

"""Trains the network of hypsi.profile.priors.context."""

from pathlib import Path

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits, dropout, log_softmax, pad

from hypsi.profile.priors.context import CHANNELS, INPUTS, OUTPUTS, SPACINGS
from training.examples import examples_of
from training.families import read_families

EXAMPLES_A_FAMILY, EXAMPLES_A_STEP = 28, 12
LEFT_OUT_EVERY = 20
LEARNING_RATE, WEIGHT_DECAY, DROPOUT = 3e-3, 0.1, 0.1
# Gaps are rare, so their loss is raised to get a share of the network.
GAP_WEIGHT = 2.0
Example = tuple[np.ndarray, np.ndarray]


class Network(torch.nn.Module):
    def __init__(self) -> None:
        super().__init__()
        shapes = {"first": (INPUTS, CHANNELS), "last": (CHANNELS, OUTPUTS)}
        for number in range(len(SPACINGS)):
            shapes |= {f"window{number}": (3 * CHANNELS, CHANNELS), f"mix{number}": (CHANNELS, CHANNELS)}
        self.layers = torch.nn.ModuleDict({name: torch.nn.Linear(*shape) for name, shape in shapes.items()})
        torch.nn.init.zeros_(self.layers["last"].weight)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        """Examples lie end to end, with rows of zeros between them."""
        inside = inputs[:, -1:]
        hidden = self.layers["first"](inputs)
        for number, spacing in enumerate(SPACINGS):
            padded = pad(hidden.relu() * inside, (0, 0, spacing, spacing))
            window = torch.cat([padded[k * spacing : k * spacing + len(hidden)] for k in range(3)], dim=1)
            units = self.layers[f"window{number}"](window).relu()
            # One mask for the whole step is nearly as good as one for each column, and costs nothing.
            units = units * dropout(torch.ones(CHANNELS), DROPOUT, self.training)
            hidden = hidden + self.layers[f"mix{number}"](units)
        return self.layers["last"](hidden.relu())


def joined(examples: list[Example]) -> list[torch.Tensor]:
    spaced = (
        [np.pad(part, ((0, max(SPACINGS)), (0, 0))) for part in parts]
        for parts in zip(*examples, strict=True)
    )
    return [torch.from_numpy(np.concatenate(parts)).float() for parts in spaced]


def gains(
    outputs: torch.Tensor, inputs: torch.Tensor, targets: torch.Tensor, gap_means: torch.Tensor
) -> torch.Tensor:
    """Nats a column on remote rows: of letters over the null model, and of gaps over uniform costs."""
    frequencies, taken, chances, null = targets.split([20, 4, 4, 20], dim=1)
    # The search scores weights against the null model, so they should learn only what it does not know.
    log_weights = log_softmax(null + inputs[:, :20] + outputs[:, :20], dim=1) - log_softmax(null, dim=-1)
    rates = (taken / (chances + 1e-6)).clamp(max=1)
    uniform, specific = (
        binary_cross_entropy_with_logits(gap_means + odds, rates, chances, reduction="sum")
        for odds in (torch.zeros_like(rates), outputs[:, 20:])
    )
    return torch.stack([(frequencies * log_weights).sum(), uniform - specific]) / frequencies.sum()


def train_context(families: Path, output: Path, steps: int, seed: int) -> None:
    random = np.random.default_rng(seed)
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    training: list[Example] = []
    left_out: list[Example] = []
    for number, msa in enumerate(read_families(families)):
        if number % LEFT_OUT_EVERY:
            training += examples_of(msa, min(EXAMPLES_A_FAMILY, 2 * len(msa)), random)
        else:
            left_out += examples_of(msa, EXAMPLES_A_FAMILY // 4, random)
    sums = sum(targets[:, 20:28].sum(axis=0, dtype=np.float64) for _, targets in training)
    gap_means = torch.tensor(sums[:4] / sums[4:], dtype=torch.float32).logit()
    print(f"{len(training)} examples; mean gap rates {gap_means.sigmoid().numpy().round(4)}", flush=True)

    network = Network()
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, LEARNING_RATE, total_steps=steps, pct_start=0.05
    )
    order = np.concatenate(
        [random.permutation(len(training)) for _ in range(steps * EXAMPLES_A_STEP // len(training) + 1)]
    )
    for step in range(steps):
        inputs, targets = joined([training[n] for n in order[step * EXAMPLES_A_STEP :][:EXAMPLES_A_STEP]])
        letters, gaps = gains(network(inputs), inputs, targets, gap_means)
        optimiser.zero_grad()
        (-letters - GAP_WEIGHT * gaps).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        if step == 0 or (step + 1) % (steps // 5) == 0:
            print(f"step {step + 1}: left out {_report(network, left_out, gap_means)}", flush=True)
            print(
                f"    trained on {_report(network, training[:: max(1, len(training) // 500)], gap_means)}",
                flush=True,
            )

    layers = {name: torch.cat([layer.weight.T, layer.bias[None]]) for name, layer in network.layers.items()}
    np.savez(
        output,
        **{name: np.ascontiguousarray(layer.detach().half().numpy()) for name, layer in layers.items()},
    )


@torch.no_grad()
def _report(network: Network, examples: list[Example], gap_means: torch.Tensor) -> str:
    network.eval()
    parts = []
    for name, single in (("one sequence", True), ("alignments", False)):
        inputs, targets = joined([pair for pair in examples if (pair[0][:, -3].min() == 1) == single])
        letters, gaps = gains(network(inputs), inputs, targets, gap_means)
        parts.append(f"{name}: letters {letters:.4f}, gaps {gaps:.4f}")
    network.train()
    return "; ".join(parts)

"""Trains the network of hypsi.stats.null_network to predict each letter from those before it."""

from pathlib import Path

import numpy as np
import torch
from scipy.signal import lfilter

import hypsi
from hypsi.core.alphabet import BACKGROUND
from hypsi.core.targets import codes_of
from hypsi.stats.null_network import HIDDEN, LAGS, MEMORIES

STEPS, SEQUENCES_A_STEP = 3000, 16
# Brings each running composition to about unit variance.
GAINS = [1.0] * LAGS + [(2 / memory) ** 0.5 for memory in MEMORIES]


def features(codes: np.ndarray) -> np.ndarray:
    """Positions by inputs by 20, centred on the background."""
    letters = np.zeros((LAGS + len(codes), 20), np.float32)
    known = np.flatnonzero(codes < 20)
    letters[LAGS + known] = np.eye(20)[codes[known]] - BACKGROUND
    lagged = [letters[LAGS - 1 - lag : -1 - lag] for lag in range(LAGS)]
    running = [lfilter([1], [1, 1 / memory - 1], lagged[0], axis=0) for memory in MEMORIES]
    return np.stack(lagged + running, axis=1, dtype=np.float32) * np.float32(GAINS)[:, None]


def train_null(representatives: Path, output: Path, seed: int) -> None:
    database = hypsi.Database.open(representatives)
    random = np.random.default_rng(seed)
    torch.manual_seed(seed)
    first, second = torch.nn.Linear(len(GAINS) * 20, HIDDEN), torch.nn.Linear(HIDDEN, 20)
    optimiser = torch.optim.AdamW([*first.parameters(), *second.parameters()], weight_decay=0.01)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 5e-3, total_steps=STEPS, pct_start=0.05)
    log_background = torch.tensor(np.log(BACKGROUND), dtype=torch.float32)
    gains = []
    for step in range(STEPS):
        # Both directions, so that the model holds for a protein and for its mirror image alike.
        batch = [
            codes_of(database, index)[1:][:: random.choice([1, -1])]
            for index in random.integers(len(database), size=SEQUENCES_A_STEP)
        ]
        letters = torch.from_numpy(np.concatenate(batch)).long()
        inputs = torch.from_numpy(np.concatenate([features(codes) for codes in batch])).flatten(1)
        log_odds = 16 * (1 + second(first(inputs).relu()) / 16).clamp(min=0.5).log()
        known = letters < 20
        loss = torch.nn.functional.cross_entropy((log_odds + log_background)[known], letters[known])
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        gains.append(-log_background[letters[known]].mean().item() - loss.item())
        if step % 500 == 499:
            print(f"null model, step {step + 1}: {np.mean(gains[-500:]):.4f} nats a letter", flush=True)

    weights = first.weight.detach().numpy().T.reshape(-1, 20, HIDDEN) * np.array(GAINS)[:, None, None]
    np.savez(
        output,
        embeddings=(weights - (BACKGROUND @ weights)[:, None]).astype(np.float16),
        bias=first.bias.detach().numpy(),
        readout=torch.cat([second.weight.T, second.bias[None]]).detach().numpy(),
    )

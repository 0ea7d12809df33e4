"""The command that retrains the network of hypsi.stats.tails: `python -m training.tails --help`."""

import json
import math
from pathlib import Path

import click
import numpy as np
import torch

from hypsi.profile.annotations import TAIL_COUNTS, TAIL_LENGTHS
from hypsi.stats import tails
from training.families import read_families, write_families
from training.tail_examples import random_profile, tail_points

HIDDEN, LEARNING_RATE, WEIGHT_DECAY = 32, 1e-2, 0.2
TARGETS_AN_AIM, FAMILIES = 160, 150
LEFT_OUT_EVERY = 10
# Past this many nats, the pull of one lucky sample stops growing.
LARGEST_EXCESS = 4.0


def simulate(families: Path, output: Path, count: int, model: str | None, seed: int) -> None:
    """Appends a line for each profile and target length, until there are `count`."""
    known, done = read_families(families), len(output.read_text().splitlines()) if output.exists() else 0
    for number in range(done, count):
        random = np.random.default_rng([seed, number])
        # Very cheap gaps keep the Yu-Hwa formula.
        while tails.has_cheap_gaps(profile := random_profile(known, model, random)):
            pass
        ends = np.log(TAIL_LENGTHS[[0, -1]])
        length = round(math.exp(np.clip(random.normal(5.1, 1.3), *ends)))
        own = tails.features(profile, profile.statistics).tolist()
        with open(output, "a") as stream:
            print(
                json.dumps([own, length, list(tail_points(profile, length, TARGETS_AN_AIM, random))]),
                file=stream,
            )


def train_tails(examples: Path, output: Path, steps: int, seed: int) -> None:
    torch.manual_seed(seed)
    lines = [line for line in map(json.loads, examples.read_text().splitlines()) if line[2]]
    inputs = np.array([[*own, math.log(length)] for own, length, _ in lines])
    guesses = torch.tensor(tails.first_guess(inputs[:, 0], np.exp(inputs[:, -1]))).float()
    scaled = torch.tensor((inputs - inputs.mean(axis=0)) / (spread := inputs.std(axis=0) + 1e-3)).float()
    points = torch.tensor(
        [[number, *point] for number, line in enumerate(lines) for point in line[2]]
    ).float()
    owner, kind, (score, observed, variance) = points[:, 0].long(), points[:, 1].long(), points[:, 2:].T
    sizes = {
        "first": (inputs.shape[1], HIDDEN),
        "second": (HIDDEN, HIDDEN),
        "last": (HIDDEN, 2 * len(TAIL_COUNTS)),
    }
    layers = torch.nn.ModuleDict({name: torch.nn.Linear(*size) for name, size in sizes.items()})
    falls = -torch.tensor(np.diff(TAIL_COUNTS)).float()

    def errors() -> torch.Tensor:
        outputs = layers["last"](layers["second"](layers["first"](scaled).tanh()).tanh()).view(
            len(lines), 2, -1
        )
        widths = (tails.NARROWEST_STEP + falls * tails.WIDEST_STEP * outputs[..., 1:].sigmoid())[owner, kind]
        starts = (outputs[..., 0] + guesses[:, None])[owner, kind][:, None] + widths.cumsum(1) - widths
        shares = ((score[:, None] - starts) / widths).clamp(0, 1)
        beyond = (score - starts[:, 0]).clamp(max=0) + (score - starts[:, -1] - widths[:, -1]).clamp(min=0)
        return TAIL_COUNTS[0] - shares @ falls - beyond - observed

    trained = owner % LEFT_OUT_EVERY > 0
    optimiser = torch.optim.AdamW(layers.parameters(), weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, total_steps=steps, pct_start=0.1)
    for _ in range(steps):
        # The gamma deviance fits the mean of a noisy count. A loss on its logarithm would fit too low.
        excess = -errors()[trained]
        # The further out, the noisier a count is. Its own variance would favour those that came out low.
        precision = 10 / (3 - (observed[trained] - excess.detach()).clamp(max=0))
        capped = excess.clamp(max=LARGEST_EXCESS)
        optimiser.zero_grad()
        (precision * (capped.exp() * (1 + excess - capped) - excess)).mean().backward()
        torch.nn.utils.clip_grad_norm_(layers.parameters(), 1.0)
        optimiser.step()
        schedule.step()
    close = errors().abs() < math.log(2)
    for name, chosen in (("trained on", trained), ("left out", ~trained)):
        print(f"{name}: {close[chosen & (variance < 0.1)].float().mean():.1%} within a factor of two")
    matrices = {
        name: torch.cat([each.weight.T, each.bias[None]]).detach().numpy() for name, each in layers.items()
    }
    ranges = {"lowest": inputs[:, :-1].min(axis=0), "highest": inputs[:, :-1].max(axis=0)}
    np.savez(output, mean=inputs.mean(axis=0), spread=spread, **ranges, **matrices)


@click.command()
@click.argument("proteins", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.option("--profiles", default=5200, show_default=True)
@click.option("--model", default="facebook/esm2_t6_8M_UR50D", show_default=True)
@click.option("--steps", default=1000, show_default=True)
@click.option("--seed", default=1, show_default=True)
def main(proteins: Path, work: Path, profiles: int, model: str, steps: int, seed: int) -> None:
    """Simulate profiles of families among PROTEINS, and replace the network. WORK is reused."""
    torch.set_num_threads(1)
    work.mkdir(parents=True, exist_ok=True)
    if not (families := work / "tail-families.jsonl").exists():
        write_families(proteins, work / "partial", FAMILIES, threads=1)
        (work / "partial").replace(families)
    simulate(families, work / "tails.jsonl", profiles, model, seed)
    train_tails(work / "tails.jsonl", Path(tails.__file__).with_suffix(".npz"), steps, seed)


if __name__ == "__main__":
    main()

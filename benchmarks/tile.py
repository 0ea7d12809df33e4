"""hypsi tile on labelled domains: sources, votes, planted circular permutations, shuffles and time.

    python benchmarks/tile.py DOMAINS.fa DOMAINS.ss

DOMAINS.fa has a SCOP code after each identifier, and DOMAINS.ss a state for each residue. One query from each
superfamily of four or more is left out of the library. Every other superfamily belongs to the tuning half.
"""

import random
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import click
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import hypsi
from benchmarks.peers import EXISTING_FILE, read_fasta, write_fasta
from hypsi.assess.labels import read_labels
from hypsi.methods.tile.library import open_structures

FEWEST_MEMBERS = 4
PERMUTED = "circular-permutation"


def share(parts: list) -> str:
    return f"{np.mean(parts):.1%} of {len(parts):,}" if len(parts) else "none"


@click.command(help=__doc__)
@click.argument("domains", type=EXISTING_FILE)
@click.argument("states", type=EXISTING_FILE)
@click.option("--half", type=click.Choice(["test", "tuning"]), default="test", show_default=True)
@click.option("--draws", default=3, show_default=True, help="How often to draw the queries afresh.")
def main(domains: Path, states: Path, half: str, draws: int) -> None:
    proteins, labels, groups = read_fasta(domains), read_labels(domains), defaultdict(list)
    known = open_structures(str(domains), str(states))
    truth = {known[index].id: known.states_of(index) for index in range(len(known))}
    for protein in proteins:
        groups[labels.by_id[protein.id].superfamily].append(protein)
    results: dict[str, list[hypsi.TileResult]] = defaultdict(list)
    seconds = []
    for draw in range(draws):
        chance = random.Random(draw + 1)
        left_out = [
            chance.choice(groups[name]) for name in sorted(groups) if len(groups[name]) >= FEWEST_MEMBERS
        ]
        queries = left_out[half == "test" :: 2]
        cuts = [chance.randint(len(query) // 4, 3 * len(query) // 4) for query in queries]
        sets = {
            "plain": queries,
            "permuted": [
                replace(q, residues=q.residues[at:] + q.residues[:at])
                for q, at in zip(queries, cuts, strict=True)
            ],
            "shuffled": [replace(q, residues="".join(chance.sample(q.residues, len(q)))) for q in queries],
        }
        with tempfile.TemporaryDirectory() as folder:
            library, names = Path(folder, "library.fa"), {query.id for query in left_out}
            write_fasta((protein for protein in proteins if protein.id not in names), library)
            for name, chosen in sets.items():
                for result in hypsi.tile(chosen, library, secondary_structure=states, threads=1):
                    results[name].append(result)
            start = time.process_time()
            list(hypsi.tile(queries[::5], library, secondary_structure=states, threads=1))
            seconds.append((time.process_time() - start) / len(queries[::5]))

    def related(result: hypsi.TileResult, evalue: float = np.inf) -> list[bool]:
        return [
            bool(labels.related(result.protein.id, hit.id)) for hit in result.hits if hit.evalue <= evalue
        ]

    plain, permuted = results["plain"], results["permuted"]
    votes = [pair for r in plain for pair in zip(r.secondary_structure, truth[r.protein.id], strict=True)]
    figures = {
        "votes right": [ours == theirs for ours, theirs in votes if ours != "-"],
        "residues with a vote": [ours != "-" for ours, _ in votes],
        "unchanged domains called permuted": [PERMUTED in result.flags for result in plain],
        "unchanged domains called repeats": ["repeat" in result.flags for result in plain],
    }
    for evalue in (10, 0.01):
        figures |= {
            f"E <= {evalue}: tilings with a relative": [any(related(result, evalue)) for result in plain],
            f"E <= {evalue}: related among the sources": [each for r in plain for each in related(r, evalue)],
            f"E <= {evalue}: permutations found, given a relative": [
                PERMUTED in result.flags for result in permuted if any(related(result, evalue))
            ],
            f"E <= {evalue}: shuffled queries with a tile": [
                bool(related(r, evalue)) for r in results["shuffled"]
            ],
        }
    for name, parts in figures.items():
        click.echo(f"{name:52}{share(parts)}")
    click.echo(f"{'processor seconds a query':52}{np.mean(seconds):.3f}")


if __name__ == "__main__":
    main()

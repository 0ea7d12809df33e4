"""`hypsi psiblast` beside psiblast, with the same flags.

    python benchmarks/psiblast.py ranking LABELLED.fa QUERIES.fa WORK
    python benchmarks/psiblast.py best-hit DATABASE.fa WORK [--count N]
    python benchmarks/psiblast.py structure DOMAINS.fa STRUCTURES.ss DATABASE.fa WORK [--count N]

psiblast's outputs are kept in WORK and reused. `structure` needs `apt-get install reprof`.
"""

import os
import random
import sys
from pathlib import Path

import click
import numpy as np
from Bio.SeqIO.FastaIO import SimpleFastaParser

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.measure import HYPSI
from benchmarks.peers import (
    EXISTING_FILE,
    MOST_HITS,
    REPORTED_EVALUE,
    blast_index,
    read_fasta,
    run,
    write_fasta,
)
from benchmarks.pssm_scale import scores_of
from hypsi.assess.assessment import Assessment
from hypsi.assess.labels import read_labels
from hypsi.assess.tables import read_hit_table
from hypsi.db.database import Database

PROGRAMS = {"hypsi": (*HYPSI, "psiblast"), "psiblast": ("psiblast",)}
WORK = click.Path(file_okay=False, path_type=Path)
SURE = 1e-5


def both(work: Path, name: str, database: Path, *flags: object, saving: str = "-out") -> dict[str, Path]:
    """The file that each program writes after the flag `saving`."""
    work.mkdir(parents=True, exist_ok=True)
    paths = {program: work / f"{name}.{program}" for program in PROGRAMS}
    for program, path in paths.items():
        if program == "hypsi" or not path.exists():
            unfinished = path.with_name(f"{path.name}.part")
            run(*PROGRAMS[program], "-db", blast_index(database), *flags, saving, unfinished)
            if unfinished.exists():
                os.replace(unfinished, path)
    return paths


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("labelled", type=EXISTING_FILE)
@click.argument("queries", type=EXISTING_FILE)
@click.argument("work", type=WORK)
def ranking(labelled: Path, queries: Path, work: Path) -> None:
    """True relatives and false hits, at psiblast's own inclusion threshold."""
    names = [query.id for query in read_fasta(queries)]
    for rounds in (1, 5):
        flags = ["-query", queries, "-num_iterations", rounds, "-evalue", REPORTED_EVALUE]
        flags += ["-max_target_seqs", MOST_HITS, "-outfmt", "7 qseqid sseqid evalue"]
        paths = both(work, f"{queries.stem}.{rounds}", labelled, *flags)
        tables = {program: read_hit_table(path, last_round=True) for program, path in paths.items()}
        assessment = Assessment(read_labels(labelled), tables, names, samples=0)
        measures = {program: assessment.measures(program) for program in PROGRAMS}
        for program, values in measures.items():
            shown = (f"{key} {value:.4f}" for key, value in values.items() if key.startswith(("roc", "epq@")))
            click.echo(f"{rounds} round(s)  {program:9}{'  '.join(shown)}")
        click.echo(
            f"{rounds} round(s)  ratio    {measures['hypsi']['roc'] / measures['psiblast']['roc']:.3f}"
        )


@main.command("best-hit")
@click.argument("database", type=EXISTING_FILE)
@click.argument("work", type=WORK)
@click.option("--count", default=200)
def best_hit(database: Path, work: Path, count: int) -> None:
    """How often hypsi's first hit has psiblast's best score, for queries drawn from the database."""
    proteins, name = Database.open(database), f"{database.stem}.{count}"
    work.mkdir(parents=True, exist_ok=True)
    write_fasta(
        (proteins[n] for n in sorted(random.Random(1).sample(range(len(proteins)), count))), work / name
    )
    flags = ["-query", work / name, "-evalue", SURE, "-max_hsps", 1, "-outfmt", "6 qseqid sseqid score"]
    lists: dict[str, dict[str, dict[str, int]]] = {program: {} for program in PROGRAMS}
    for program, path in both(work, name, database, *flags).items():
        for query, target, score in map(str.split, path.read_text().splitlines()):
            lists[program].setdefault(query, {})[target] = int(score)
    for title, with_itself in (("the best hit", True), ("the best hit but the query itself", False)):
        shares = []
        for query, scores in lists["psiblast"].items():
            theirs = [score for target, score in scores.items() if with_itself or target != query]
            ours = [target for target in lists["hypsi"].get(query, ()) if with_itself or target != query]
            if theirs:
                shares.append(scores.get(ours[0], 0) / theirs[0] if ours else 0)
        same, near = (np.mean(np.array(shares) >= least) for least in (1, 0.95))
        click.echo(f"{title}: {same:.3f} of {len(shares)} queries; {near:.3f} within 5% of the score")


def predicted(source: Path, suffix: str) -> str:
    """reprof tells a sequence from a PSSM by the file's name."""
    named, output = source.with_name(source.name + suffix), source.with_name(f"{source.name}.reprof")
    named.write_bytes(source.read_bytes())
    if source.suffix == ".hypsi" or not output.exists():
        run("reprof", "-i", named, "-o", output)
    rows = (line.split() for line in output.read_text().splitlines() if line[:1].isdigit())
    return "".join(row[2] for row in rows)


@main.command()
@click.argument("domains", type=EXISTING_FILE)
@click.argument("structures", type=EXISTING_FILE)
@click.argument("database", type=EXISTING_FILE)
@click.argument("work", type=WORK)
@click.option("--count", default=60)
def structure(domains: Path, structures: Path, database: Path, work: Path, count: int) -> None:
    """reprof's share of right states (helix, strand, other) from each program's PSSM after three rounds."""
    with structures.open() as stream:
        states = {title.split()[0]: letters for title, letters in SimpleFastaParser(stream)}
    work.mkdir(parents=True, exist_ok=True)
    shares, agreements = [], []
    for domain in random.Random(1).sample(read_fasta(domains), count):
        write_fasta([domain], query := work / f"{domain.id}.query")
        flags = ["-query", query, "-num_iterations", 3, "-save_pssm_after_last_round"]
        paths = both(work, domain.id, database, *flags, saving="-out_ascii_pssm")
        if paths["psiblast"].exists():
            truth = np.array([state if state in "HE" else "L" for state in states[domain.id]])
            guesses = [predicted(path, ".blastPsiMat") for path in paths.values()] + [
                predicted(query, ".fasta")
            ]
            shares.append([np.mean(truth == np.array(list(guess))) for guess in guesses])
            ours, theirs = (scores_of(path.read_text()).ravel() for path in paths.values())
            agreements.append([np.corrcoef(theirs, ours)[0, 1], np.polyfit(theirs, ours, 1)[0]])
    lead = np.subtract(*np.transpose(shares)[:2])
    for name, share in zip((*PROGRAMS, "no profile"), np.mean(shares, axis=0), strict=True):
        click.echo(f"{name:11}{share:.3f}")
    click.echo(f"hypsi's lead {lead.mean():+.4f}, standard error {lead.std(ddof=1) / len(lead) ** 0.5:.4f}")
    click.echo(f"{len(lead)} domains for which psiblast wrote a PSSM")
    click.echo(
        "scores against psiblast's: median correlation {:.3f}, slope {:.3f}".format(*np.median(agreements, 0))
    )


if __name__ == "__main__":
    main()

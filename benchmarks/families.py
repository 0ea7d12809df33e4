"""Family against family: `hypsi scan` beside HH-suite's hhsearch, on the same alignments and one thread.

    python benchmarks/families.py LABELLED.fa SWISSPROT.fa WORK [--embeddings]

It draws about 800 labelled domains, and aligns Swiss-Prot to each by two rounds of MMseqs2. The folds fall
into two halves. hypsi's constants were chosen on half 0, and half 1 is measured, all against all. Each
library is prepared before it is timed. It needs `apt-get install hhsuite mmseqs2`. WORK is reused.
"""

import random
import sys
import zlib
from collections import defaultdict
from pathlib import Path

import click

sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.measure import HYPSI, measure
from benchmarks.peers import EXISTING_FILE, read_fasta, run, write_fasta
from hypsi.assess.labels import parse_label
from hypsi.core.sequence import Protein

DOMAINS, FEWEST_MEMBERS, MOST_MEMBERS = 800, 4, 5
LENGTHS = range(40, 301)
EVALUE = 10
PARTS = ("a3m", "hhm", "cs219")
MMSEQS_STEPS = (
    "search q sp res tmp -s 6 --num-iterations 2 -e 0.001 --max-seqs 1000 -a",
    "result2msa q sp res msa --msa-format-mode 5 --filter-msa 1 --max-seq-id 0.9 --diff 200",
)


def label_of(domain: Protein) -> str:
    return domain.description.split()[0]


def draw_domains(labelled: Path) -> list[Protein]:
    members, drawing, drawn = defaultdict(list), random.Random(0), []
    for domain in read_fasta(labelled):
        if len(domain) in LENGTHS:
            members[parse_label(label_of(domain)).superfamily].append(domain)
    superfamilies = sorted(name for name in members if len(members[name]) >= FEWEST_MEMBERS)
    drawing.shuffle(superfamilies)
    for name in superfamilies:
        if len(drawn) < DOMAINS:
            drawn += drawing.sample(members[name], min(MOST_MEMBERS, len(members[name])))
    return drawn


def alignments_for(domains: list[Protein], swissprot: Path, work: Path) -> dict[str, str]:
    """In A3M, by the domain's name."""
    if not (work / "msa.index").exists():
        write_fasta(domains, work / "domains.fa")
        run("mmseqs", "createdb", "domains.fa", "q", folder=work)
        run("mmseqs", "createdb", swissprot.resolve(), "sp", folder=work)
        for step in MMSEQS_STEPS:
            run("mmseqs", *step.split(), folder=work)
    return {text[1:].split()[0]: text for text in (work / "msa").read_text().split("\0") if text}


def make_database(alignments: dict[str, str], folder: Path) -> None:
    """The HH-suite database folder/db."""
    for kind in PARTS:
        (folder / kind).mkdir(parents=True, exist_ok=True)
    for name, text in alignments.items():
        (folder / "a3m" / name).write_text(text)
        # hhsearch has no prefilter, and takes only the families' names and lengths from this part.
        (folder / "cs219" / name).write_text("A" * len(text.split("\n")[1]))
        run("hhmake", "-i", f"a3m/{name}", "-o", f"hhm/{name}", folder=folder)
    for kind in PARTS:
        run("ffindex_build", "-s", f"db_{kind}.ffdata", f"db_{kind}.ffindex", kind, folder=folder)


@click.command(help=__doc__)
@click.argument("labelled", type=EXISTING_FILE)
@click.argument("swissprot", type=EXISTING_FILE)
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.option("--half", type=click.IntRange(0, 1), default=1, show_default=True)
@click.option("--embeddings", is_flag=True, help="Also run scan --embeddings.")
def main(labelled: Path, swissprot: Path, work: Path, half: int, embeddings: bool) -> None:
    folder, domains = work / f"half-{half}", draw_domains(labelled)
    folder.mkdir(parents=True, exist_ok=True)
    alignments = alignments_for(domains, swissprot, work)
    domains = [each for each in domains if zlib.crc32(parse_label(label_of(each)).fold.encode()) % 2 == half]
    write_fasta(domains, folder / "domains.fa")
    if not (folder / "db_cs219.ffindex").exists():
        make_database({domain.id: alignments[domain.id] for domain in domains}, folder)
    tables = [folder / "hhsearch.tsv"]
    peer = (
        "-i",
        folder / "db_a3m",
        "-d",
        folder / "db",
        "-blasttab",
        folder / "hits",
        "-E",
        EVALUE,
        "-cpu",
        1,
    )
    click.echo(f"hhsearch {measure('hhsearch_omp', *peer, '-v', 0)}")
    tables[0].write_text((folder / "hits.ffdata").read_text().replace("\0", ""))
    modes = {"alignments": ["a3m"], "models": ["hhm"]}
    if embeddings:
        modes["embeddings"] = ["a3m", "--embeddings"]
    for name, (kind, *flags) in modes.items():
        database = folder / f"db_{kind}.ffdata"
        flags += ["--evalue", str(EVALUE), "--format", "tsv", "--threads", "1"]
        run(*HYPSI, "scan", folder / kind / domains[0].id, database, "--msa", *flags)
        tables.append(folder / f"{name}.tsv")
        click.echo(f"hypsi, {name} {measure(*HYPSI, 'scan', database, database, *flags, output=tables[-1])}")
    measure(*HYPSI, "assess", folder / "domains.fa", *tables, output=folder / "assessment.txt")
    click.echo((folder / "assessment.txt").read_text())


if __name__ == "__main__":
    main()

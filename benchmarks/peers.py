"""Run the peers, and prepare the large inputs of the benchmarks.

    python benchmarks/peers.py prepare LABELLED.fa WORK [--swissprot FILE]
    python benchmarks/peers.py run psiblast|jackhmmer|mmseqs ROUNDS QUERIES.fa DATABASE.fa OUTPUT.tsv

On Debian the peers come with `apt-get install ncbi-blast+ hmmer mmseqs2`.
"""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import click

from hypsi.assess.tables import HitTable, read_hit_table
from hypsi.core.atomic import whole_file, write_text
from hypsi.core.sequence import Protein
from hypsi.db.database import Database

PEERS = ("psiblast", "jackhmmer", "mmseqs")
# Far past one false hit a query, so that no ROC is cut short by the length of a list.
REPORTED_EVALUE = 100
MOST_HITS = 5000


def run(*command: object, folder: Path | None = None) -> None:
    """Run a program quietly. If it is missing or fails, stop with its own words."""
    words = [str(word) for word in command]
    if shutil.which(words[0]) is None:
        raise click.ClickException(f"{words[0]} is not installed; see the top of benchmarks/peers.py")
    done = subprocess.run(words, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=False)
    if done.returncode:
        raise click.ClickException(f"{words[0]} failed: {done.stderr.decode(errors='replace')[-2000:]}")


def write_table(table: HitTable, path: Path) -> None:
    rows = (
        f"{query}\t{hit}\t{evalue:.6g}\n" for query, hits in table.items() for hit, evalue in hits.items()
    )
    write_text(path, "".join(rows))


def write_fasta(proteins: Iterable[Protein], path: Path) -> None:
    with whole_file(path) as stream:
        for protein in proteins:
            stream.write(f">{f'{protein.id} {protein.description}'.strip()}\n{protein.residues}\n".encode())


def read_fasta(path: Path) -> list[Protein]:
    database = Database.open(path)
    return [database[index] for index in range(len(database))]


def blast_index(database: Path) -> Path:
    """Index the database beside itself, unless that has been done since it was written."""
    indexes = [Path(f"{database}{suffix}") for suffix in (".pin", ".pal")]
    if not any(index.exists() and index.stat().st_mtime >= database.stat().st_mtime for index in indexes):
        run("makeblastdb", "-dbtype", "prot", "-in", database)
    return database


def psiblast(database: Path, *flags: object) -> HitTable:
    """The last round's hits. `flags` name the query, or the PSSM to start from."""
    with tempfile.TemporaryDirectory() as scratch:
        hits = Path(scratch, "hits")
        limits = ("-evalue", REPORTED_EVALUE, "-max_target_seqs", MOST_HITS)
        layout = ("-outfmt", "7 qseqid sseqid evalue", "-out", hits)
        run("psiblast", "-db", blast_index(database), *limits, *layout, *flags)
        return read_hit_table(hits, last_round=True)


def hmmer(program: str, queries: Path, database: Path, *flags: object) -> HitTable:
    with tempfile.TemporaryDirectory() as scratch:
        hits = Path(scratch, "hits")
        quietly = ("--cpu", 0, "--noali", "-o", os.devnull)
        run(program, *quietly, "-E", REPORTED_EVALUE, "--tblout", hits, *flags, queries, database)
        return read_hit_table(hits)


def run_peer(peer: str, rounds: int, queries: Path, database: Path, flags: Sequence[object] = ()) -> HitTable:
    """The last round's hits of one of PEERS, on one thread."""
    if peer == "psiblast":
        return psiblast(database, "-query", queries, "-num_iterations", rounds, *flags)
    if peer == "jackhmmer":
        return hmmer("jackhmmer", queries, database, "-N", rounds, *flags)
    with tempfile.TemporaryDirectory() as scratch:
        hits = Path(scratch, "hits")
        effort = ("-s", 7.5, "--num-iterations", rounds, "--e-profile", 0.002, "--threads", 1)
        limits = ("-e", REPORTED_EVALUE, "--max-seqs", MOST_HITS)
        run("mmseqs", "easy-search", queries, database, hits, Path(scratch, "work"), *effort, *limits, *flags)
        return read_hit_table(hits)


@dataclass(frozen=True)
class Inputs:
    """The benchmarks' files in a work folder. Each is made when first asked for, and then kept.

    Without `swissprot_source`, Swiss-Prot is the 2014 release in Debian's metastudent-data package.
    """

    labelled_source: Path
    folder: Path
    swissprot_source: Path | None = None

    def _kept(self, name: str, proteins: Iterable[Protein]) -> Path:
        path = self.folder / name
        if not path.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            write_fasta(proteins, path)
        return path

    def _labelled(self) -> Iterable[Protein]:
        yield from read_fasta(self.labelled_source)

    def _swissprot(self) -> Iterable[Protein]:
        if self.swissprot_source is not None:
            yield from read_fasta(self.swissprot_source)
            return
        with tempfile.TemporaryDirectory(dir=self.folder) as name:
            scratch = Path(name).absolute()
            run("apt-get", "download", "metastudent-data", folder=scratch)
            run("dpkg-deb", "--extract", next(scratch.glob("*.deb")), scratch)
            index = next(scratch.rglob("BPO/goasp.fasta.pin")).with_suffix("")
            run("blastdbcmd", "-db", index, "-entry", "all", "-out", scratch / "all.fa")
            # Each header is an accession, a bar, and a long list of GO terms.
            for protein in read_fasta(scratch / "all.fa"):
                yield Protein(protein.id.partition("|")[0], "", protein.residues)

    def _every(self, step: int, first: int | None = None) -> Iterable[Protein]:
        database = Database.open(self.swissprot())
        for index in range(step - 1 if first is None else first, len(database), step):
            yield database[index]

    def labelled(self) -> Path:
        """A copy, since the peers write their indexes beside it."""
        return self._kept("scop.fa", self._labelled())

    def swissprot(self) -> Path:
        return self._kept("swissprot.fa", self._swissprot())

    def with_background(self) -> Path:
        """The labelled set, then an eighth of Swiss-Prot."""
        return self._kept("scop+background.fa", chain(self._labelled(), self._every(8)))

    def speed_queries(self) -> Path:
        """Twenty evenly spaced proteins."""
        return self._kept("speed.queries.fa", self._every(24300))

    def decoys(self) -> Path:
        """Real proteins read backwards, which keeps their bias and repeats but not their ancestry."""
        backwards = (Protein(f"{each.id}_reversed", "", each.residues[::-1]) for each in self._every(24))
        return self._kept("decoys.fa", backwards)

    def decoy_queries(self) -> Path:
        """200 whole proteins of ordinary length, none of them among the decoys."""
        ordinary = (each for each in self._every(2000, first=0) if 100 <= len(each) <= 1000)
        return self._kept("decoys.queries.fa", islice(ordinary, 200))


EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("labelled", type=EXISTING_FILE)
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.option("--swissprot", type=EXISTING_FILE, help="Swiss-Prot as FASTA, in place of Debian's copy.")
def prepare(labelled: Path, work: Path, swissprot: Path | None) -> None:
    """Make every input in WORK: about 500 MB."""
    inputs = Inputs(labelled, work, swissprot)
    for make in (inputs.labelled, inputs.swissprot, inputs.with_background, inputs.speed_queries):
        click.echo(make())
    click.echo(f"{inputs.decoys()}\n{inputs.decoy_queries()}")


@main.command("run")
@click.argument("peer", type=click.Choice(PEERS))
@click.argument("rounds", type=click.IntRange(1))
@click.argument("queries", type=EXISTING_FILE)
@click.argument("database", type=EXISTING_FILE)
@click.argument("output", type=click.Path(dir_okay=False, path_type=Path))
def run_one(peer: str, rounds: int, queries: Path, database: Path, output: Path) -> None:
    """Write a peer's last round as query, target and E-value."""
    write_table(run_peer(peer, rounds, queries, database), output)


if __name__ == "__main__":
    main()

import shutil

import pytest
from click.testing import CliRunner

from benchmarks import papers
from benchmarks.peers import read_fasta, write_fasta
from hypsi.core.sequence import Protein

pytest.importorskip("matplotlib")
needs_peers = pytest.mark.skipif(
    not (shutil.which("psiblast") and shutil.which("jackhmmer")), reason="needs psiblast and jackhmmer"
)


@pytest.fixture
def repeat(tmp_path, example_database):
    """Four families of the example, by the gene's name, as a labelled set that is its own Swiss-Prot."""
    proteins = read_fasta(example_database)
    families = [
        [Protein(f"{gene}{n}", f"a.{fold}.1.1", each.residues) for n, each in enumerate(members[:4])]
        for fold, gene in enumerate(("RBFA", "EFP", "ACPS", "RS6"))
        for members in [[each for each in proteins if f"|{gene}_" in each.id]]
    ]
    write_fasta([each for family in families for each in family], tmp_path / "labelled.fa")
    write_fasta([family[0] for family in families], tmp_path / "queries.fa")

    def invoke(*more, queries="queries.fa"):
        paths = [tmp_path / "labelled.fa", tmp_path / queries, tmp_path / "work"]
        words = [*paths, "--swissprot", paths[0], "--images", tmp_path, "--iterated-queries", 2, *more]
        return CliRunner().invoke(papers.main, [str(word) for word in words], catch_exceptions=False)

    return invoke


@needs_peers
def test_every_strategy_finds_the_families_and_a_second_run_reuses_the_tables(repeat, tmp_path):
    first, second = (repeat("--only", "strategies") for _ in range(2))
    rows = [line.split() for line in first.stdout.splitlines()]
    coverage = {row[0]: float(row[3]) for row in rows if len(row) > 9 and row[1][0].isdigit()}
    assert sorted(coverage) == ["HG", "HU", "PC", "PO", "PS"] and min(coverage.values()) > 0.6
    assert second.stdout == first.stdout and "CPU" in first.stderr and "CPU" not in second.stderr
    assert (tmp_path / "papers-strategies.png").exists()


def test_tables_of_other_queries_are_not_reused(repeat):
    assert repeat("--only", "gap-costs").stdout.count("/1 ") >= 4
    refused = repeat("--only", "gap-costs", queries="labelled.fa")
    assert refused.exit_code == 1 and "other queries" in refused.stderr

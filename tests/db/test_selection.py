import json
import random
import re
import sqlite3
from pathlib import Path

import pytest

from hypsi.core.errors import HypsiWarning, InputError
from hypsi.db.blast.masks import StoredMasks
from hypsi.db.blast.membership import Membership
from hypsi.db.blast.seq_id import parse_ids
from hypsi.db.blast.volume import Volume
from hypsi.db.database import Database
from hypsi.db.hit_taxa import taxa_of
from hypsi.db.packing import pack
from hypsi.db.selection import Selection, open_selected
from hypsi.db.taxonomy import TREE_FILE, TaxonNames
from tests.compat.psiblast.cases import write_taxdb
from tests.db.blast.test_blast_database import IDENTIFIERS
from tests.io.sequence_samples import fasta_of, mutations, random_protein
from tests.profile_samples import family, needs, peer

HEADERS = (
    "sp|P11111|A_HUMAN One OS=Homo sapiens OX=9606 GN=a",
    "UniRef90_P22222 Two n=2 Tax=Mus musculus TaxID=10090 RepID=B_MOUSE",
    "gi|33|ref|NP_000033.2| Three OX=562",
    "bare Four [Danio rerio]",
)
# 562 is under 2, and the other two are under 40674. NCBI's root is its own parent.
PARENTS = {1: 1, 2: 1, 562: 2, 40674: 1, 9605: 40674, 9606: 9605, 10090: 40674}
# What a selection says is tested in test_lists.py.
pytestmark = pytest.mark.filterwarnings("ignore:.*(no sequence of|OX= or TaxID=)")
MEMBERS = family(1, 4)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("BLASTDB", raising=False)
    Path("db.fa").write_text(fasta_of(list(zip(HEADERS, MEMBERS, strict=True))))
    with sqlite3.connect(TREE_FILE) as tree:
        tree.execute("CREATE TABLE TaxidInfo (taxid INTEGER PRIMARY KEY, parent INTEGER)")
        tree.executemany("INSERT INTO TaxidInfo VALUES (?, ?)", PARENTS.items())
    tree.close()


@pytest.fixture(params=["fasta", "packed", "unparsed", "parsed"])
def database(request):
    if request.param == "fasta":
        return "db.fa"
    if request.param == "packed":
        pack("db.fa", "made")
        return "made"
    Path("taxa").write_text("P11111 9606\nUniRef90_P22222 10090\nNP_000033.2 562\n")
    more = ["-parse_seqids", "-taxid_map", "taxa"] * (request.param == "parsed")
    peer("makeblastdb", "-dbtype", "prot", "-in", "db.fa", "-out", "made", *more)
    return "made"


@needs("makeblastdb")
@pytest.mark.parametrize(
    ("selector", "value", "kept"),
    [
        ("taxids", "9606,562", {0, 2}),
        ("taxids", "40674", {0, 1}),
        ("taxidlist", "2\n9605\n", {0, 2}),
        ("seqidlist", "p11111\nNP_000033\nbare\nabsent\n", {0, 2, 3}),
        ("seqidlist", "sp|P11111|A_HUMAN\nNP_000033.1\n", {0}),
        ("gilist", "33\n", {2}),
    ],
)
def test_every_kind_of_database_is_selected_alike(database, selector, value, kept):
    if selector.endswith("list"):
        Path("list").write_text(value)
        value = "list"
    for prefix, expected in (("", kept), ("negative_", {0, 1, 2, 3} - kept)):
        selected = open_selected(database, Selection.of({prefix + selector: value}))
        assert {MEMBERS.index(protein.residues) for protein in selected} == expected


def test_a_taxon_s_lineage_has_the_names_of_its_ancestors(monkeypatch):
    write_taxdb(Path())
    monkeypatch.setattr(TaxonNames, "_names_of", lambda names, number: [f"n{number}"])
    human, unknown = taxa_of(Database.open("db.fa"), [(0, HEADERS[0]), (3, "OX=77")])
    assert (human.lineage, unknown.lineage) == (("n40674", "n9605"), ())


def test_descendants_need_the_tree():
    exact = Selection.of({"taxids": "9605,562", "no_taxid_expansion": True})
    assert len(open_selected("db.fa", exact)) == 1
    Path(TREE_FILE).write_text("no database at all" * 100)
    with pytest.raises(InputError, match="cannot read the taxonomy"):
        open_selected("db.fa", Selection("taxids", "9605"))
    Path(TREE_FILE).unlink()
    with pytest.warns(HypsiWarning, match="descendants of the taxa are not selected"):
        assert len(open_selected("db.fa", Selection("taxids", "9605,562"))) == 1


@needs("makeblastdb")
def test_a_scan_of_the_headers_selects_what_parsing_them_does():
    Path("db.fa").write_text(fasta_of([(f"{name} title", "MKWVE") for name in IDENTIFIERS]))
    peer("makeblastdb", "-dbtype", "prot", "-in", "db.fa", "-parse_seqids", "-blastdb_version", 4)
    volume = Volume("db.fa")
    for ordinal in range(len(volume)):
        for each in volume.deflines(ordinal)[0].ids:
            for name in (each.versioned, each.accession):
                kept = Membership("seqid", frozenset([name])).kept(volume)
                assert kept.nonzero()[0].tolist() == [ordinal], name


@needs("makeblastdb")
def test_a_list_that_leaves_nothing_gives_no_hits_as_in_psiblast(run):
    peer("makeblastdb", "-dbtype", "prot", "-in", "db.fa", "-parse_seqids", "-taxid", 562)
    Path("list").write_text("absent\n")
    result = run("psiblast", "-db", "db.fa", "-seqidlist", "list", "-evalue", 1e9, stdin=MEMBERS[0])
    assert (
        result.exit_code == 0 and "No hits found" in result.stdout and "leaves no sequence" in result.stderr
    )
    for flag in ("-taxids", "-negative_taxids"):
        assert "none of the taxa" in run("psiblast", "-db", "db.fa", flag, 9606, stdin=MEMBERS[0]).stderr


@needs("makeblastdb")
def test_search_selects_and_its_page_names_the_taxa(run, database):
    write_taxdb(Path())
    flags = ["--iterations=1", "--threads=1", "--negative-taxids=10090", "--format=html", "--evalue=1e6"]
    page = run("search", "-", database, *flags, stdin=MEMBERS[0]).stdout
    data = json.loads(re.search('class="query".*?>(.*?)</script>', page)[1])
    assert {taxon["path"][-1] for taxon in data["taxa"]} == {
        "Homo sapiens",
        "Escherichia coli",
        "Danio rerio",
    }
    assert data["taxa"][data["hits"][0]["taxon"]] == {
        "path": ["Eukaryota", "primates", "Homo", "Homo sapiens"],
        "id": 9606,
    }


@pytest.fixture
def masked():
    """`low` shares only a masked stretch with `both`."""
    repeats, sound = "QQPQQQPQQPQQQQPQQPQQQPQQQQPQPQQQPQQQPQQQ", random_protein(80, 1)
    Path("db.fa").write_text(fasta_of([("both", sound + repeats), ("low", random_protein(80, 2) + repeats)]))
    peer("segmasker", "-in", "db.fa", "-outfmt", "maskinfo_asn1_bin", "-out", "masks")
    peer("makeblastdb", "-dbtype", "prot", "-in", "db.fa", "-mask_data", "masks")
    return sound + repeats


@needs("makeblastdb", "segmasker")
def test_stored_masks_are_soft_or_hard(run, masked):
    def found(*flags):
        words = ["-db", "db.fa", "-comp_based_stats", 0, "-evalue", 1e-5, "-max_hsps", 1, *flags]
        lines = run("psiblast", *words, "-outfmt", "6 sseqid bitscore", stdin=masked).stdout.splitlines()
        return {name: float(bits) for name, bits in map(str.split, lines)}

    listed = [
        (int(a), int(b) + 1) for a, b in re.findall(r"(\d+) - (\d+)", peer("segmasker", "-in", "db.fa"))
    ]
    assert [span for n in range(2) for span in StoredMasks("db.fa", "21").spans(n)] == listed
    plain, soft, hard = found(), found("-db_soft_mask", "seg"), found("-db_hard_mask", 21)
    assert list(plain) == ["both", "low"] and soft == {"both": plain["both"]}
    assert list(hard) == ["both"] and hard["both"] < plain["both"] - 20
    with pytest.raises(InputError, match=r"only by 21 \(seg\)"):
        StoredMasks("db.fa", "11")


@needs("makeblastdb", "segmasker")
@pytest.mark.parametrize("name", ["db.fa.paa", "db.fa.pab", "taxdb.bti", "taxdb.btd"])
def test_damaged_masks_or_names_are_read_or_refused(masked, name):
    write_taxdb(Path())
    outcomes = set()
    for data in mutations(Path(name).read_bytes(), 150, seed=3):
        Path(name).unlink()
        Path(name).write_bytes(data)
        try:
            outcomes.add(repr([StoredMasks("db.fa", "21").spans(1), TaxonNames().taxon(9606)]))
        except InputError:
            outcomes.add("refused")
    assert len(outcomes) > 1


def test_any_word_is_an_identifier():
    chance = random.Random(1)
    for _ in range(2000):
        word = "|".join(
            chance.choices(["gi", "sp", "pat", "pdb", "gnl", "", "1", "P12345.", "x"], k=chance.randint(1, 6))
        )
        assert all(each.versioned and each.fasta and each.accession for each in parse_ids(word or "x"))


@pytest.mark.parametrize(
    "settings",
    [
        "[blast]\nblastdb=far\n",
        '; note\n[BLAST]\nDATA_LOADERS=blastdb\n  BLASTDB = "no:far"\n[other]\nBLASTDB=x',
    ],
)
def test_ncbirc_is_read_as_blast_reads_it(settings):
    Path("far").mkdir()
    write_taxdb(Path("far"))
    assert not TaxonNames()
    Path(".ncbirc").write_text(settings)
    assert TaxonNames().taxon(562).name == "Escherichia coli"

"""Lists and taxa select just what they name, in every form of a database, or say that they cannot."""

import warnings
from pathlib import Path

import pytest

from hypsi.core.errors import HypsiWarning, InputError
from hypsi.core.targets import StatedSize, stated_size_of
from hypsi.db import blocks
from hypsi.db.blast.lists import read_identifiers
from hypsi.db.database import Database, deflines_of
from hypsi.db.hit_taxa import taxa_of
from hypsi.db.packing import pack
from hypsi.db.selection import NothingSelected, Selection, open_selected
from tests.db.blast.test_blast_database import defline, element, write_volume
from tests.io.sequence_samples import SAVED_AS, fasta_of, mutations, random_protein
from tests.profile_samples import needs, peer

NAMES = (
    *("pdb|9ZZZ|A", "pdb|9ZZZ|a", "sp|P12345|AAT_RAT", "fam5#LINE/L1", "fam5"),
    *("Seq1", "gi|77|ref|NP_000009.1|", "gnl|db|Tag"),
)
SEQUENCES = [random_protein(60, n) for n in range(len(NAMES))]
VERSION_3 = Path(__file__).parents[1] / "data" / "version3.hypsidb.xz"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("BLASTDB", raising=False)


def selected(database, selector, value):
    """The places in SEQUENCES of what is kept, and the warnings."""
    if selector.endswith("list"):
        Path("list").write_text(value)
        value = "list"
    with warnings.catch_warnings(record=True, action="always", category=HypsiWarning) as caught:
        try:
            kept = open_selected(database, Selection(selector, value, descendants=False))
        except NothingSelected:
            kept = []
    return [SEQUENCES.index(each.residues) for each in kept], " ".join(str(each.message) for each in caught)


@needs("makeblastdb")
def test_an_entry_selects_its_own_sequence_or_is_reported():
    Path("db.fa").write_text(fasta_of(list(zip(NAMES, SEQUENCES, strict=True))))
    peer("makeblastdb", "-dbtype", "prot", "-in", "db.fa", "-out", "parsed", "-parse_seqids")
    peer("makeblastdb", "-dbtype", "prot", "-in", "db.fa", "-out", "unparsed")
    pack("parsed", "packed")
    cases = {
        "9ZZZ_A": [0],
        "9zzz_a": [1],
        "pdb|9ZZZ|a": [1],
        "9ZZZ": [],
        '"P12345"': [2],
        "p12345 # rat": [2],
    }
    cases |= {
        "P12345.2": [],
        "fam5#LINE/L1": [3],
        ">fam5 Seq1": [4],
        "'Seq1',": [5],
        "seq1": [],
        "lcl|Seq1": [5],
    }
    cases |= {
        "gi|77": [6],
        "lcl|77": [],
        "np_000009": [6],
        "NP_000009.2": [],
        "db:Tag": [7],
        "gnl|db|tag": [],
    }
    for database in ("db.fa", "parsed", "unparsed", "packed"):
        for entry, expected in cases.items():
            kept, said = selected(database, "seqidlist", entry)
            assert (kept, "matches no sequence" in said) == (expected, not expected), (database, entry)
            rest, _ = selected(database, "negative_seqidlist", entry)
            assert sorted(kept + rest) == list(range(len(NAMES)))


@pytest.mark.parametrize(
    ("selector", "value", "message"),
    [
        ("seqidlist", "Seq1\nb\nc\nd\ne\n", "list: 4 of 5 entries match no sequence of db.fa: b, c, d ..."),
        ("negative_seqidlist", "# nothing\n", "list: the list is empty"),
        ("seqidlist", "Seq1\nfam5 P12345\n", "1 line with several words, the first being line 2"),
        ("gilist", '"77"\n78\n', "1 of 2 entries matches no sequence of db.fa: 78"),
        ("negative_taxids", "9606", "OX= or TaxID=, for 8 sequences; such sequences are kept"),
    ],
)
def test_a_selection_says_what_it_could_not_do(selector, value, message):
    Path("db.fa").write_text(fasta_of(list(zip(NAMES, SEQUENCES, strict=True))))
    assert message in selected("db.fa", selector, value)[1]


@pytest.mark.parametrize("saved_as", ["gzip", "crlf", "utf-16", "bom", "indented", "trailing spaces"])
def test_a_list_as_people_save_it(saved_as):
    Path("list").write_bytes(SAVED_AS[saved_as]('# names\n"a b"\nc#d\n\n>e title\nf\'\n'))
    assert read_identifiers("list") == {"a", "c#d", "e", "f'"}


def test_any_text_is_a_list_or_is_refused():
    for data in mutations(b'"P1" # x\n>gi|1|ref|NP_1.1| t\n\'pdb|1ABC|a\',"b"\n', 300, seed=1):
        Path("list").write_bytes(data)
        try:
            with warnings.catch_warnings(action="ignore"):
                assert all(entry.split() == [entry] for entry in read_identifiers("list"))
        except InputError as error:
            assert str(error).startswith("list")


def with_taxa(name, taxon, *leaves):
    def number(value):
        return b"\x02\x02" + value.to_bytes(2)

    links = element(0xA4, element(0x30, *map(number, leaves))) if leaves else b""
    return defline(name, "title")[:-2] + element(0xA2, number(taxon)) + links + b"\0\0"


def write_merged(base):
    """A protein of one species, one of several, and a record that two proteins share."""
    lines = [
        [with_taxa("a", 1396)],
        [with_taxa("b", 1386, 1428, 1396)],
        [with_taxa("c", 562), with_taxa("d", 0, 620)],
    ]
    write_volume(base, [("", each) for each in SEQUENCES[:3]], [element(0x30, *each) for each in lines])


@pytest.mark.parametrize("form", ["db", "packed", "repacked", str(VERSION_3)])
@pytest.mark.parametrize("is_large", [False, True])
def test_a_record_has_all_its_taxa_and_identifiers(monkeypatch, form, is_large):
    write_merged(Path("db"))
    pack("db", "packed", cluster=True)
    pack("packed", "repacked")
    if is_large:
        monkeypatch.setattr(blocks, "SMALL_BYTES", 0)
    for taxa, expected in {"1396": [0, 1], "1428": [1], "1386": [1], "620": [2]}.items():
        assert selected(form, "taxids", taxa) == (expected, "")
    for taxa, expected in {
        "1386,1396": [1, 2],
        "1386,1396,1428": [2],
        "562": [0, 1, 2],
        "562,620": [0, 1],
    }.items():
        assert selected(form, "negative_taxids", taxa) == (expected, "")
    taxa = taxa_of(Database.open(form), [(n, "") for n in range(3)])
    assert [(each.id, each.others) for each in taxa] == [(1396, ()), (1386, (1396, 1428)), (562, (620,))]
    part = open_selected(form, Selection("taxids", "620", descendants=False))
    assert [part[0].id, taxa_of(part, [(0, "")])[0].id] == ["d", 620]


def test_psiblast_prints_the_same_rows_for_a_packed_copy(run):
    write_merged(Path("db"))
    pack("db", "packed")
    for name in ("db", "packed"):
        words = ["psiblast", "-db", name, "-evalue", 1e-9, "-outfmt", "6 saccver sallacc staxid staxids"]
        rows = run(*words, stdin=SEQUENCES[1] + SEQUENCES[2]).stdout.splitlines()
        assert sorted(rows) == ["b\tb\t1386\t1386;1396;1428", "c\tc;d\t562\t562;620"]


def test_the_lists_of_an_alias_may_name_different_proteins_of_a_record():
    write_merged(Path("db"))
    Path("names").write_text("c\na\nabsent\n")
    Path("taxa").write_text("620\n")
    Path("both.pal").write_text("DBLIST db\nSEQIDLIST names\nTAXIDLIST taxa\n")
    with pytest.warns(HypsiWarning, match="names: 1 of 3 entries matches no sequence"):
        database = Database.open("both")
    assert len(database) == 1 and [each.header for each in deflines_of(database, 0)] == ["c title", "d title"]


def test_packing_keeps_an_alias_s_choice_of_proteins_and_its_stated_size():
    write_merged(Path("db"))
    Path("names").write_text("d\n")
    Path("part.pal").write_text("DBLIST db\nSEQIDLIST names\nSTATS_NSEQ 70\n")
    pack("part", "packed")
    packed = Database.open("packed")
    assert [each.header for each in deflines_of(packed, 0)] == ["d title"]
    assert stated_size_of(packed) == stated_size_of(Database.open("part")) == StatedSize(70, None)

import struct
import warnings

import pytest

from hypsi.core.alphabet import GAP
from hypsi.core.errors import HypsiWarning, InputError
from hypsi.core.targets import arrays_of, checksum_of, fingerprint_of
from hypsi.db.blast.defline import read_deflines
from hypsi.db.database import Database, open_database
from hypsi.db.packing import pack
from hypsi.io import limits
from tests.io.sequence_samples import fasta_of, mutations, pairs_of, peer, random_protein

PAIRS = [(f"p{n} title {n}", random_protein(20 + n, n)) for n in range(12)]
IDENTIFIERS = (
    *("sp|P12345|AAT_RAT", "tr|A0A000|A0A000_9ACTN", "sp|P99999.2|CYC_HUMAN", "gi|123|ref|NP_000001.2|"),
    *("gb|AAA12345.1|", "gi|999", "emb|CAA11111.1|LOC", "dbj|BAA11111.1|", "tpg|DAA00001.1|", "pdb|1ABC|A"),
    *("pdb|1ABD|aa", "pdb|2ABC|", "1XYZ_B", "lcl|local", "plain", "12345", "gnl|mine|tag", "gnl|mine|77"),
    *("pir||S12345", "prf||0806162C", "pat|US|123456|7", "Q9JHR9", "XP_012345.1"),
)


def element(tag, *content):
    return bytes([tag, 0x80]) + b"".join(content) + b"\0\0"


def defline(name, title, memberships=0):
    def string(text):
        return b"\x1a\x82" + len(text).to_bytes(2) + text.encode()

    identifier = element(0xA1, element(0x30, element(0xA0, element(0xA1, string(name)))))
    bits = element(0xA3, element(0x30, bytes([2, 1, memberships]))) if memberships else b""
    return element(0x30, element(0xA0, string(title)), identifier, bits)


def write_volume(base, pairs, headers=None):
    """A version 4 volume, for the tests that need no BLAST program."""
    headers = headers or [element(0x30, defline(*header.split(" ", 1))) for header, _ in pairs]
    sequences = [bytes(map("-ABCDEFGHIKLMNPQRSTVWXYZU*OJ".index, letters + "-")) for _, letters in pairs]
    offsets = [
        start + sum(map(len, parts[:n]))
        for start, parts in ((0, headers), (1, sequences))
        for n in range(len(pairs) + 1)
    ]
    index = struct.pack(f">3I1sI1sI12x{len(offsets)}I", 4, 1, 1, b"t", 1, b"d", len(pairs), *offsets)
    for suffix, data in ((".pin", index), (".phr", b"".join(headers)), (".psq", b"\0" + b"".join(sequences))):
        base.with_name(base.name + suffix).write_bytes(data)


def makeblastdb(folder, pairs, *flags):
    (folder / "in.fa").write_text(fasta_of(pairs))
    peer("makeblastdb", "-in", folder / "in.fa", "-dbtype", "prot", "-out", folder / "made", *flags)
    return folder / "made"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, with the database "db"."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("BLASTDB", raising=False)
    write_volume(tmp_path / "db", PAIRS)
    return tmp_path


@pytest.mark.parametrize("version", [4, 5])
def test_volumes_by_makeblastdb_hold_what_the_fasta_does(tmp_path, version):
    pairs = [(f"sp|P{n}|X {'long title ' * n}end", random_protein(900, n) + "UOBZJX*K*") for n in range(30)]
    made = makeblastdb(tmp_path, pairs, "-blastdb_version", version, "-max_file_sz", "10KB")
    assert len(list(tmp_path.glob("made.*.psq"))) > 2
    database, plain = Database.open(made), Database.open(tmp_path / "in.fa")
    assert list(database) == list(plain)
    assert fingerprint_of(database) == fingerprint_of(plain)
    pack(made, tmp_path / "from_blast")
    pack(tmp_path / "in.fa", tmp_path / "from_fasta")
    assert len({checksum_of(Database.open(tmp_path / name)) for name in ("from_blast", "from_fasta")}) == 1


@pytest.mark.parametrize("flags", [(), ("-parse_seqids",), ("-parse_seqids", "-blastdb_version", 4)], ids=str)
def test_identifiers_are_those_that_psiblast_prints(tmp_path, flags):
    sequence = random_protein(60, 0)
    # Version 5 cannot index a sequence that has only a GI number.
    names = [name for name in IDENTIFIERS if name != "gi|999" or 4 in flags]
    made = makeblastdb(
        tmp_path, [(f"{name} title", sequence + "A" * n) for n, name in enumerate(names)], *flags
    )
    (tmp_path / "query.fa").write_text(f">q\n{sequence}\n")
    table = peer("psiblast", "-query", tmp_path / "query.fa", "-db", made, "-outfmt", "6 slen saccver")
    printed = dict(line.split("\t") for line in table.splitlines())
    assert {str(len(protein)): protein.id for protein in Database.open(made)} == printed


@pytest.mark.parametrize(
    ("alias", "ordinals"),
    [
        ("FIRST_OID 3\nLAST_OID 5", [2, 3, 4]),
        ("FIRST_OID 11", [10, 11]),
        ("OIDLIST db.msk", [0, 2, 9]),
        ("OIDLIST db.msk\nLAST_OID 4", [0, 2]),
    ],
)
@pytest.mark.parametrize("judge", ["expected", "blastdbcmd"])
def test_an_alias_selects_sequences(folder, monkeypatch, alias, ordinals, judge):
    monkeypatch.setattr("hypsi.db.blocks.BLOCK_BYTES", 70)
    (folder / "db.msk").write_bytes(struct.pack(">I4B", 11, 0b10100000, 0b01000000, 0, 0))
    (folder / "part.pal").write_text(f"# A subset\r\nTITLE part\r\nDBLIST db\r\n{alias}\r\n")
    if judge == "blastdbcmd":
        ordinals = map(int, peer("blastdbcmd", "-db", "part", "-entry", "all", "-outfmt", "%o").split())
    assert pairs_of(Database.open("part")) == [PAIRS[n] for n in ordinals]


@pytest.mark.parametrize(
    ("key", "listed", "convert", "expected"),
    [
        ("GILIST", "123\n5\n", "", ["NP_000001.2"]),
        ("GILIST", "123\n5\n", "-gi_file", ["NP_000001.2"]),
        ("TAXIDLIST", "562\n", "", ["NP_000001.2", "plain"]),
        ("SEQIDLIST", "NP_000001\nplain\nXP_012345.2\n", "", ["NP_000001.2", "plain"]),
        (
            "SEQIDLIST",
            "sp|P12345|AAT_RAT\npdb|1ABC|A\ngnl|mine|77\n",
            "-seqid_file",
            ["P12345", "1ABC_A", "mine:77"],
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no sequence of")
def test_lists_select_what_blast_selects(folder, key, listed, convert, expected):
    (folder / "taxa").write_text("P12345 10116\nplain 562\nNP_000001.2 562\n")
    pairs = [(name, "MKWVE") for name in IDENTIFIERS if name != "gi|999"]
    makeblastdb(folder, pairs, "-parse_seqids", "-taxid_map", "taxa")
    (folder / "text").write_text(listed)
    if convert:
        peer("blastdb_aliastool", f"{convert}_in", "text", f"{convert}_out", "binary")
    (folder / "part.pal").write_text(f"DBLIST made\n{key} {'binary' if convert else 'text'}\n")
    assert peer("blastdbcmd", "-db", "part", "-entry", "all", "-outfmt", "%a").split() == expected
    assert [protein.id for protein in Database.open("part")] == expected


def test_a_text_list_may_name_sequences_in_fasta_style(folder):
    (folder / "list").write_text("# Three of them\nlcl|p1\n>p3\ngi|1|ref|p5|\nabsent\n")
    (folder / "part.pal").write_text("DBLIST db\nSEQIDLIST list\n")
    with pytest.warns(HypsiWarning, match="1 of 4 entries matches no sequence of part: absent"):
        assert pairs_of(Database.open("part")) == PAIRS[1:6:2]


def test_aliases_nest_and_no_sequence_comes_twice(folder):
    (folder / "sub folder").mkdir()
    write_volume(folder / "sub folder" / "more", PAIRS[:1])
    (folder / "a.pal").write_text("DBLIST db\nLAST_OID 3\n")
    (folder / "sub folder" / "b.pal").write_text("DBLIST ../db\nFIRST_OID 3\nLAST_OID 4\n")
    (folder / "all.pal").write_text('DBLIST "sub folder/more" a "sub folder/b"\n')
    assert pairs_of(Database.open("all")) == PAIRS[:4] + PAIRS[:1]
    assert pairs_of(Database.open('a "sub folder/more"')) == PAIRS[:3] + PAIRS[:1]


def test_an_alias_may_share_its_name_with_its_volume(folder):
    (folder / "db.pal").write_text("DBLIST db\nLAST_OID 2\n")
    assert pairs_of(Database.open("db")) == PAIRS[:2]


def test_a_subset_shows_its_own_title_of_a_shared_sequence(folder):
    write_volume(
        folder / "db", PAIRS[:1], [element(0x30, defline("any", "x"), defline("curated", "y", 0b10))]
    )
    (folder / "db.msk").write_bytes(b"\0\0\0\0\x80\0\0\0")
    (folder / "list").write_text("curated\n")
    assert Database.open("db")[0].id == "any"
    for filters in ("OIDLIST db.msk\nMEMB_BIT 2", "MEMB_BIT 2", "SEQIDLIST list"):
        (folder / "part.pal").write_text(f"DBLIST db\n{filters}\n")
        assert Database.open("part")[0].id == "curated"


@pytest.mark.parametrize(
    ("alias", "message"),
    [
        *((f"DBLIST db\n{key} 1", f"by {key};") for key in ("TILIST", "OID_MASK_TYPE")),
        ("DBLIST db\nGILIST part.pal", "'DBLIST' is no whole number"),
        ("DBLIST db\nOIDLIST part.pal.msk", "no such file"),
        ("DBLIST db\nFIRST_OID many", "FIRST_OID is no whole number"),
        ("DBLIST db\nFIRST_OID 99", "there is no sequence"),
        ("DBLIST db db.01", "'db.01', which is missing"),
        ("DBLIST db part", "includes itself"),
        ("TITLE nothing", "no DBLIST"),
    ],
)
def test_an_alias_that_cannot_be_honoured_is_refused_by_name(folder, alias, message):
    (folder / "part.pal").write_text(alias)
    with pytest.raises(InputError, match=f"^part.*{message}"):
        Database.open("part")


def test_aliases_that_multiply_are_stopped(folder, monkeypatch):
    monkeypatch.setattr(limits, "ALIAS_ENTRIES", 200)
    for level in range(25):
        (folder / f"{level}.pal").write_text("DBLIST " + 5 * f"{level - 1 if level else 'db'} ")
    with pytest.raises(InputError, match="too many alias files"):
        Database.open("24")


def test_the_name_is_looked_up_as_blast_does(folder, monkeypatch):
    (folder / "home").mkdir()
    monkeypatch.chdir(folder / "home")
    with pytest.raises(InputError, match=r"db: no such file, and no BLAST .* in BLASTDB"):
        Database.open("db")
    with monkeypatch.context() as patch:
        patch.setenv("BLASTDB", f"{folder / 'missing'}:{folder}")
        assert pairs_of(Database.open("db")) == PAIRS
    (folder / "home" / ".ncbirc").write_text(f"; settings\n[BLAST]\nBLASTDB={folder}\n")
    assert pairs_of(Database.open("db")) == PAIRS


def test_any_file_of_a_database_or_a_placeholder_names_it(folder):
    (folder / "db").touch()
    assert all(pairs_of(Database.open(name)) == PAIRS for name in ("db", "db.pin", "db.psq", "db.phr"))


def test_fasta_of_the_same_name_wins_unless_blast_is_preferred(folder):
    (folder / "db").write_text(">only\nMKW\n")
    assert (len(Database.open("db")), len(open_database("db", prefer_blast=True))) == (1, len(PAIRS))


def test_a_nucleotide_database_is_called_so(folder):
    (folder / "genes.nin").touch()
    with pytest.raises(InputError, match="genes: this BLAST database holds DNA"):
        Database.open("genes")


def test_empty_and_overlong_sequences_are_named(folder, monkeypatch):
    write_volume(folder / "db", [("a x", ""), ("b x", "MKW*"), ("c x", "**"), ("d x", "MKWVE")])
    with pytest.warns(HypsiWarning, match="sequence [ac] is empty"):
        assert pairs_of(Database.open("db")) == [("b x", "MKW"), ("d x", "MKWVE")]
    monkeypatch.setattr(limits, "SEQUENCE_RESIDUES", 4)
    with pytest.raises(InputError, match="sequence d has 5 residues"):
        Database.open("db")


@pytest.mark.parametrize("suffix", [".pin", ".psq", ".phr"])
def test_a_cut_or_missing_file_is_named(folder, suffix):
    path = folder / f"db{suffix}"
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(InputError, match=f"db{suffix}: .* cut short"):
        Database.open("db")
    path.unlink()
    with pytest.raises(InputError, match="no such file"):
        Database.open("db")


def test_deep_nesting_in_a_header_is_refused():
    with pytest.raises(ValueError, match="too deep"):
        read_deflines(b"\x30\x80" * 5000)


@pytest.mark.parametrize("suffix", [".pin", ".psq", ".phr", ".pal", ".msk", ".bsl"])
def test_damaged_files_give_safe_arrays_or_a_clear_error(folder, suffix):
    warnings.simplefilter("ignore", HypsiWarning)
    (folder / "db.pal").write_text("DBLIST db\nOIDLIST db.msk\nSEQIDLIST db.bsl\nFIRST_OID 2\n")
    (folder / "db.bsl").write_bytes(struct.pack("<xQQIBQ", 39, 3, 0, 0, 0) + b"\2p1\2p4\2p9")
    (folder / "db.msk").write_bytes(struct.pack(">I4B", 11, 255, 255, 0, 0))
    outcomes = set()
    for data in mutations((folder / f"db{suffix}").read_bytes(), 250, seed=5):
        (folder / f"db{suffix}").unlink()
        (folder / f"db{suffix}").write_bytes(data)
        try:
            database = Database.open("db")
            residues, offsets = arrays_of(database)
            assert residues.max() < GAP
            assert offsets[-1] == len(residues)
            assert all(protein.id and protein.residues for protein in database)
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}

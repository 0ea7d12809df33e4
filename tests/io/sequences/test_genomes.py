"""Genes and open reading frames, against Biopython's own translation."""

import logging
import random
import re
import warnings

import pytest
from Bio.Seq import Seq
from Bio.SeqFeature import BeforePosition, SeqFeature, SimpleLocation

from hypsi.core.errors import HypsiWarning, InputError
from hypsi.core.locus import Locus, Segment
from hypsi.io import limits
from hypsi.io.queries import parse_queries, read_queries
from hypsi.io.sequences.frames import Translation
from hypsi.io.sequences.genetic_code import translated
from tests.genome_samples import contig_of, gene_for, genome_of, random_bases, text_of

pytestmark = pytest.mark.filterwarnings("error::hypsi.HypsiWarning", "ignore::Bio.BiopythonWarning")
FLAT_FILES = ("genbank", "embl")
PROTEINS = {"G_001": "MKWVTFISLLFLFSSAYSRGVFRRDAHKSEVAHRF", "G_002": "MDEFHIKPQRWYLLNCAAGHHSTVMKLEDDIKQAW"}
FRAMES = Translation(frames=True)


def read(text, translation=None):
    return list(parse_queries(text, translation=translation or Translation()))


def cds(location, **qualifiers):
    return SeqFeature(location, type="CDS", qualifiers={name: [value] for name, value in qualifiers.items()})


def bases_at(bases, segments):
    pieces = ((Seq(bases[each.start : each.end]), each.strand) for each in segments)
    return sum((piece if strand == "+" else piece.reverse_complement() for piece, strand in pieces), Seq(""))


@pytest.mark.parametrize("format_name", FLAT_FILES)
@pytest.mark.parametrize("is_stated", [True, False])
def test_each_gene_is_a_query_with_its_place(format_name, is_stated):
    genome = genome_of(PROTEINS)
    for feature in genome.features if not is_stated else ():
        del feature.qualifiers["translation"]
    queries = read(text_of([contig_of("ACGT" * 30, [], "EMPTY"), genome], format_name))
    assert {query.id: query.residues for query in queries} == PROTEINS
    for query, feature, strand in zip(queries, genome.features, "+-", strict=True):
        segment = Segment(feature.location.start, feature.location.end, strand)
        assert query.locus == Locus("X00001.1", (segment,), locus_tag=query.id)
        assert query.description == "hypothetical protein"


@pytest.mark.parametrize("format_name", FLAT_FILES)
def test_spliced_genes_in_any_code_and_phase_agree_with_biopython(format_name):
    chance = random.Random(1)
    bases, features = random_bases(chance, 3000), []
    for _ in range(40):
        ends, strand = (
            sorted(chance.sample(range(0, 3000, 7), 2 * chance.randint(1, 9))),
            chance.choice([1, -1]),
        )
        parts = [SimpleLocation(*ends[at : at + 2], strand) for at in range(0, len(ends), 2)][::strand]
        code, start = chance.choice([1, 2, 4, 11]), chance.choice([2, 3])
        features.append(cds(sum(parts[1:], parts[0]), transl_table=code, codon_start=start))
    queries = read(text_of(contig_of(bases, features), format_name))
    for query, feature in zip(queries, features, strict=True):
        code, start = feature.qualifiers["transl_table"][0], feature.qualifiers["codon_start"][0]
        letters = str(feature.extract(Seq(bases))[start - 1 :].translate(code))
        assert query.residues == letters.rstrip("*").replace("*", "X")
        first, last = sorted(chance.sample(range(len(query) + 1), 2))
        assert bases_at(bases, query.locus.segments_of(first, last)).translate(code) == letters[first:last]


def test_start_codons_exceptions_and_the_origin():
    bases = "AAATGGTAA" + "GTGAAATGATGGTAA" + "ATGCAT"
    features = [
        cds(SimpleLocation(9, 24), transl_table=11, transl_except="(pos:16..18,aa:Sec)"),
        cds(SimpleLocation(BeforePosition(9), 24), transl_table=4),
        cds(SimpleLocation(9, 24)),
        cds(SimpleLocation(24, 30) + SimpleLocation(0, 9)),
    ]
    text = text_of(contig_of(bases, features, topology="circular"), "genbank")
    assert [query.residues for query in read(text)] == ["MKUW", "VKWW", "VKXW", "MHKW"]
    assert read(text, Translation(genetic_code=4))[2].residues == "MKWW"
    assert read(text.replace("join(25..30,1..9)", "25..9"))[3].residues == "MHKW"
    assert read(text)[3].locus.segments == (Segment(24, 39, "+"),)


def test_genes_that_give_no_protein_are_named(caplog):
    genome = genome_of(PROTEINS | {"G_003": "MKW"})
    genome.features[0].qualifiers = {"locus_tag": ["G_001"], "pseudo": [None]}
    del genome.features[1].qualifiers["translation"]
    text = re.sub(r"(?s)ORIGIN.*//", "CONTIG      join(Y00001.1:1..500)\n//", text_of(genome, "genbank"))
    with (
        caplog.at_level(logging.INFO, "hypsi"),
        pytest.warns(HypsiWarning, match="G_002 has no /translation"),
    ):
        assert [query.id for query in read(text)] == ["G_003"]
    assert "skipped the pseudogene G_001" in caplog.text


@pytest.mark.parametrize(
    ("location", "qualifier", "message"),
    [
        ("1..900", "", "line 3: sequence a_cds1 ends at base 900, but the entry has 12"),
        ("9..1", "", "line 3: sequence a_cds1 has the location '9..1', which cannot be read"),
        ("join(" * 5000, "", "cannot be read"),
        ("1..9", "/transl_table=99", "transl_table=99"),
    ],
    ids=["beyond", "backwards", "deep", "code"],
)
def test_a_gene_that_cannot_be_translated_is_named(location, qualifier, message):
    text = (
        f"LOCUS a 12 bp\nFEATURES\n     CDS  {location}\n{' ' * 21}{qualifier}\nORIGIN\n 1 atgaaatggtaa\n//\n"
    )
    with pytest.raises((InputError, HypsiWarning), match=message):
        read(text)


@pytest.mark.parametrize("code", [1, 2, 4, 11, 27])
def test_codons_agree_with_biopython(code):
    bases = random_bases(random.Random(code), 3000, "ACGTACGTACGTNRY")
    expected = re.sub("[BZJ]", "X", str(Seq(bases).translate(code)))
    assert translated(bases.encode(), code).decode() == expected
    assert translated(bases.lower().replace("t", "u").encode(), code).decode() == expected


@pytest.mark.parametrize(("code", "shortest"), [(1, 30), (4, 1), (2, 12)])
def test_frames_are_all_the_runs_between_stops(code, shortest):
    bases = random_bases(random.Random(2), 1501)
    strands = (Seq(bases), Seq(bases).reverse_complement())
    runs = [run for each in strands for shift in range(3) for run in each[shift:].translate(code).split("*")]
    frames = read(f">c1 first\n{bases}\n", Translation(True, code, shortest))
    assert sorted(frame.residues for frame in frames) == sorted(
        str(run) for run in runs if len(run) >= shortest
    )
    for frame in frames:
        start, end, strand = re.fullmatch(r"c1:(\d+)-(\d+)\(([+-])\)", frame.id).groups()
        assert frame.locus == Locus("c1", (Segment(int(start) - 1, int(end), strand),), is_gene=False)
        assert str(bases_at(bases, frame.locus.segments).translate(code)).removesuffix("*") == frame.residues


def test_every_form_of_a_contig_gives_the_same_frames():
    genome = genome_of(PROTEINS)
    fasta = text_of(genome, "fasta")
    header, _, bases = fasta.partition("\n")
    forms = [text_of(genome, name) for name in FLAT_FILES]
    forms += [
        f"A title, with words.\n{header}\r\n{bases.lower().replace('t', 'u')}\n\n",
        fasta.replace("\n", " \n"),
    ]
    expected = [(frame.id, frame.residues) for frame in read(fasta, FRAMES)]
    assert all(any(protein in residues for _, residues in expected) for protein in PROTEINS.values())
    for form in forms:
        assert [(frame.id, frame.residues) for frame in read(form, FRAMES)] == expected


def test_a_gap_in_the_assembly_ends_a_frame_and_an_uncertain_base_does_not():
    gene = gene_for("MKW" * 30, random.Random(0))
    for count, expected in ((3, ["MKW" * 15 + "X" + "MKW" * 15]), (300, ["MKW" * 15] * 2)):
        frames = read(gene[:135] + "N" * count + gene[135:], FRAMES)
        assert [frame.residues for frame in frames if frame.residues.startswith("MKW")] == expected


def test_lower_case_bases_can_mask_their_codons(tmp_path):
    gene = gene_for("MKW" * 10, random.Random(0))
    (tmp_path / "gene").write_text(gene[:10] + gene[10:20].lower() + gene[20:])
    frames = read_queries(tmp_path / "gene", lower_case_masks=True, translation=FRAMES)
    assert next(frame for frame in frames if frame.residues == "MKW" * 10).masked == ((3, 7),)


def test_a_contig_may_be_longer_than_any_protein(monkeypatch):
    monkeypatch.setattr(limits, "SEQUENCE_RESIDUES", 100)
    monkeypatch.setattr(limits, "RECORD_LINES", 5)
    text = ">satellite\n" + "GCCGCCGCC\n" * 100
    assert max(map(len, read(text, FRAMES))) == 100
    monkeypatch.setattr(limits, "CONTIG_BASES", 500)
    with pytest.raises(InputError, match="satellite is longer than the limit of 500 bases"):
        read(text, FRAMES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (">p\nACGT\nMKLVE\n", "line 3: sequence p holds 'L', which is no base; --translate takes DNA"),
        (">p\nMKWVHDRSTAYMKW\n", "line 1: sequence p looks like a protein"),
        ("MKLVEFFIQ\n", "holds 'L', which is no base"),
        (">a\nACGT>b\nACGT\n", "a header must start its own line"),
        ("LOCUS p 3 aa\nORIGIN\n 1 mkw\n//\n", "sequence p is a protein"),
        ("# STOCKHOLM 1.0\na ACGT\n//\n", "not an alignment"),
    ],
)
def test_what_is_not_nucleotides_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text, FRAMES)


def test_the_error_for_dna_names_the_flag():
    with pytest.raises(InputError, match=r"looks like DNA.*--translate"):
        read(text_of(genome_of(PROTEINS), "fasta"))


def test_prodigals_headers_give_the_place():
    [protein] = read(">NODE_7_12 # 337 # 2799 # -1 # ID=1_12;partial=00\nMKWL*\n")
    assert protein.locus == Locus("NODE_7", (Segment(336, 2799, "-"),))


@pytest.mark.parametrize("format_name", [*FLAT_FILES, "fasta"])
def test_a_damaged_genome_gives_an_error_or_proteins(format_name):
    genome, chance, outcomes = genome_of(PROTEINS), random.Random(3), set()
    del genome.features[1].qualifiers["translation"]
    text = text_of(genome, format_name)
    for trial in range(400):
        at = chance.randrange(len(text))
        insert = chance.choice(["", "\n", "(", ")", '"', "/", "0", "99999", "..", "é", " ", "<", ",", "//\n"])
        damaged = text[:at] + insert + text[at + chance.choice([0, 1, 5, 80]) :]
        try:
            with warnings.catch_warnings(action="ignore"):
                proteins = read(damaged, FRAMES if trial % 2 else None)
            assert all(re.fullmatch("[A-Z]+", protein.residues) for protein in proteins)
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}

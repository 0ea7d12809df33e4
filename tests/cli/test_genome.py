"""A genome as the queries and as the database, and the reports that annotate it."""

import csv
import io
import json
import re
from urllib.parse import unquote

import pytest
from Bio.Seq import Seq
from Bio.SeqFeature import SeqFeature, SimpleLocation

import hypsi
from tests.genome_samples import contig_of, genome_of, text_of
from tests.planted_families import Planter, stockholm, write_fasta
from tests.profile_samples import needs, peer

ONE_ROUND = ("--iterations", 1, "--evalue", 1e-4, "--threads", 1)


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    """Four genes, of which the first three have a relative and a family."""
    folder, planter = tmp_path_factory.mktemp("genome"), Planter(1)
    proteins = {f"G_{n}": "M" + planter.letters(70 + 10 * n) for n in range(4)}
    known = list(proteins.values())[:3]
    titles = ["t0 =Kinase; 5% pure, a=b & c", 't1 "quoted" title', "t2 Porin"]
    write_fasta(folder / "db.fa", dict(zip(titles, map(planter.mutated, known), strict=True)))
    (folder / "library.sto").write_text(
        "".join(stockholm(f"t{n}", planter.family(p)) for n, p in enumerate(known))
    )
    genome = genome_of(proteins)
    for name in ("genbank", "embl", "fasta"):
        (folder / name).write_text(text_of(genome, name))
    return folder, genome


def report(run, *arguments):
    result = run(*arguments)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def summary(run, *arguments):
    text = report(run, *arguments, "--format", "summary")
    return list(csv.DictReader(io.StringIO(text), delimiter="\t", strict=True))


def commands(folder, query):
    return [
        ("search", folder / query, folder / "db.fa", *ONE_ROUND),
        ("scan", folder / query, folder / "library.sto", "--evalue", 1e-4),
    ]


@pytest.mark.parametrize("number", [0, 1], ids=["search", "scan"])
def test_the_summary_has_a_row_for_every_gene_in_any_form_of_the_genome(run, case, number):
    folder, genome = case
    rows = summary(run, *commands(folder, "genbank")[number])
    assert rows == summary(run, *commands(folder, "embl")[number])
    assert [(row["locus_tag"], row["target"], row["strand"]) for row in rows] == [
        ("G_0", "t0", "+"),
        ("G_1", "t1", "-"),
        ("G_2", "t2", "+"),
        ("G_3", "", "-"),
    ]
    for row, feature in zip(rows, genome.features, strict=True):
        assert (row["contig"], int(row["start"]) - 1, int(row["end"])) == (
            "X00001.1",
            feature.location.start,
            feature.location.end,
        )
    assert rows[3]["evalue"] == rows[3]["title"] == rows[3]["identity"] == ""
    assert all(int(row["query_coverage"]) > 85 and int(row["target_coverage"]) > 85 for row in rows[:3])
    frames = summary(run, *commands(folder, "fasta")[number], "--translate")

    def by_stop(rows):
        return {
            (row["end" if row["strand"] == "+" else "start"], row["target"]) for row in rows if row["target"]
        }

    assert by_stop(frames) == by_stop(rows) and len(frames) > 10


def test_titles_stay_text_in_a_spreadsheet(run, case):
    titles = [row["title"] for row in summary(run, *commands(case[0], "genbank")[0])]
    assert titles == ["'=Kinase; 5% pure, a=b & c", '\'"quoted" title', "Porin", ""]


def test_a_weak_best_hit_is_named_only_on_request_and_is_then_marked(run, case):
    assert (
        summary(run, "search", case[0] / "genbank", case[0] / "db.fa", "--iterations", 1)[3]["target"] == ""
    )
    rows = summary(run, "search", case[0] / "genbank", case[0] / "db.fa", "--iterations", 1, "--evalue", 100)
    assert [(row["notes"], row["significant_hits"]) for row in rows] == [("", "1")] * 3 + [
        ("not-significant", "0")
    ]


def test_the_best_hit_is_the_closest_relative_and_not_the_profiles_favourite(run, tmp_path):
    planter = Planter(2)
    query = planter.letters(120)
    branch = planter.mutated(query, 0.62)
    members = {f"branch{n}": planter.mutated(branch, 0.25) for n in range(30)}
    write_fasta(tmp_path / "db.fa", members | {"orthologue": planter.mutated(query, 0.5)})
    search = ("search", write_fasta(tmp_path / "q.fa", {"q": query}), tmp_path / "db.fa", "--threads", 1)
    assert report(run, *search, "--format", "tsv").split("\t")[1].startswith("branch")
    [row] = summary(run, *search, "--max-hits", 1)
    assert (row["target"], row["significant_hits"]) == ("orthologue", "31")
    (tmp_path / "doubted").write_text("orthologue\n")
    assert summary(run, *search, "--exclude", tmp_path / "doubted")[0]["target"].startswith("branch")


def validated(text, tmp_path):
    (tmp_path / "out.gff").write_text(text)
    assert "input is valid GFF3" in peer("gt", "gff3validator", "-typecheck", "so", tmp_path / "out.gff")
    rows = [line.split("\t") for line in text.splitlines() if not line.startswith("#")]
    return [
        (*row[:8], {k: unquote(v) for k, v in (pair.split("=") for pair in row[8].split(";"))})
        for row in rows
    ]


@needs("gt")
@pytest.mark.parametrize("number", [0, 1], ids=["search", "scan"])
def test_gff_is_valid_and_its_matches_lie_on_their_codons(run, case, number, tmp_path):
    folder, genome = case
    proteins = [feature.qualifiers["translation"][0] for feature in genome.features]
    for query, flags, kind, count in (("genbank", (), "CDS", 4), ("fasta", ("--translate",), "ORF", 3)):
        rows = validated(report(run, *commands(folder, query)[number], *flags, "--format", "gff"), tmp_path)
        assert sorted(row[2] for row in rows) == [kind] * count + ["protein_match"] * 3
        for contig, _, _, start, end, _, strand, _, attributes in (
            row for row in rows if row[2] == "protein_match"
        ):
            bases = genome.seq[int(start) - 1 : int(end)]
            letters = str((bases if strand == "+" else bases.reverse_complement()).translate())
            assert contig == genome.id and len(letters) > 60
            assert letters[5:] in proteins[int(attributes["Name"][1])]
        assert number or rows[0][8]["best_hit_title"] == "=Kinase; 5% pure, a=b & c"


@needs("gt")
def test_gff_is_valid_for_odd_genes_and_for_bare_proteins(run, case, tmp_path):
    folder, genome = case
    protein = genome.features[0].qualifiers["translation"][0]
    spans = [
        [(0, 100, 1), (150, 266, 1)],
        [(300, 401, -1), (100, 215, -1)],
        [(0, 100, 1), (99, 215, 1)],
        [(300, 400, 1), (10, 126, -1)],
        [(400, 500, 1), (0, 116, 1)],
        [(300, 400, 1), (10, 126, 1)],
    ]
    locations = [SimpleLocation(*first) + SimpleLocation(*second) for first, second in spans]
    features = [SeqFeature(each, type="CDS", qualifiers={"translation": [protein]}) for each in locations]
    (tmp_path / "odd.gb").write_text(
        text_of(contig_of("ACGT" * 125, features, topology="circular"), "genbank")
    )
    write_fasta(tmp_path / "bare.fa", {"#a;b=c%é": protein, "#a;b=c%é twin": protein})
    flags = (folder / "db.fa", *ONE_ROUND, "--format", "gff")
    rows = validated(report(run, "search", tmp_path / "odd.gb", *flags), tmp_path)
    assert [row[7] for row in rows if row[2] == "CDS"] == list("02010202002")
    rows = validated(report(run, "search", tmp_path / "bare.fa", *flags), tmp_path)
    assert [(unquote(row[0]), row[2]) for row in rows] == [
        ("#a;b=c%é", "polypeptide"),
        ("#a;b=c%é", "protein_match"),
    ] * 2


@needs("tblastn", "gt")
def test_a_profile_finds_in_a_genome_what_tblastn_finds(run, tmp_path):
    planter = Planter(4)
    ancestor = planter.letters(110)
    genes = {f"G_{n}": planter.mutated(ancestor, 0.4 + 0.05 * n) for n in range(8)}
    genome = tmp_path / "genome.fna"
    genome.write_text(
        text_of(genome_of(genes | {f"other{n}": planter.letters(300) for n in range(9)}), "fasta")
    )
    (tmp_path / "family.sto").write_text(stockholm("family", planter.family(ancestor, 12)))
    for name in ("family.chk", "family.asn"):
        report(run, "profile", "build", tmp_path / "family.sto", tmp_path / name)
    table = peer(
        "tblastn",
        "-in_pssm",
        tmp_path / "family.asn",
        "-subject",
        genome,
        "-evalue",
        1e-3,
        "-outfmt",
        "6 sstart send",
    )
    theirs = [tuple(map(int, line.split())) for line in table.splitlines()]
    flags = ("--iterations", 1, "--evalue", 1e-3, "--format", "gff")
    text = report(run, "search", tmp_path / "family.chk", genome, "--translate", *flags)
    ours = [(int(row[3]), int(row[4]), row[6]) for row in validated(text, tmp_path)]
    assert len(theirs) >= 6
    for start, end in theirs:
        assert any(a < (start + end) / 2 < b and strand == "-+"[start < end] for a, b, strand in ours)
    report(run, "makedb", genome, tmp_path / "packed", "--translate")
    packed = report(run, "search", tmp_path / "family.chk", tmp_path / "packed", *flags)
    piped = run("search", tmp_path / "family.chk", "-", "--translate", *flags, stdin=genome.read_bytes())
    assert validated(packed, tmp_path) == validated(piped.stdout, tmp_path) == validated(text, tmp_path)


def test_columns_choose_what_tsv_shows(run, case):
    for command in commands(case[0], "genbank"):
        usual = report(run, *command, "--format", "tsv")
        assert report(run, *command, "--format", "tsv", "--columns", "std") == usual
        chosen = report(
            run, *command, "--format", "tsv", "--columns", "qseqid,sseqid qlen,qstart,qend,qcovs,score,stitle"
        )
        for row, standard in zip(chosen.splitlines(), usual.splitlines(), strict=True):
            query, target, length, start, end, covered, _, title = row.split("\t")
            assert [query, target, start, end] == [standard.split("\t")[n] for n in (0, 1, 6, 7)]
            assert int(covered) == pytest.approx(100 * (int(end) - int(start) + 1) / int(length), abs=1)
            assert title.startswith(target)


def test_columns_can_name_the_taxon(run, case, tmp_path):
    protein = case[1].features[0].qualifiers["translation"][0]
    database = write_fasta(tmp_path / "db.fa", {"t Kinase OS=Escherichia coli OX=562 GN=x": protein})
    flags = (*ONE_ROUND, "--format", "tsv", "--columns", "staxid,ssciname")
    assert report(run, "search", case[0] / "genbank", database, *flags) == "562\tEscherichia coli\n"


def test_json_and_the_library_give_the_place_too(run, case):
    folder, genome = case
    start, end = int(genome.features[1].location.start), int(genome.features[1].location.end)
    for command in commands(folder, "embl"):
        locus = json.loads(report(run, *command, "--format", "json"))["queries"][1]["locus"]
        assert locus == {
            "contig": "X00001.1",
            "start": start + 1,
            "end": end,
            "strand": "-",
            "locus_tag": "G_1",
        }
    keywords = {"translate": True, "min_orf_length": 60, "evalue": 1e-4}
    for queries in (folder / "fasta", [genome]):
        searched = hypsi.search_many(queries, folder / "db.fa", iterations=1, **keywords)
        assert [result.hits[0].id for result in searched if result.hits] == ["t0", "t1", "t2"]
        scanned = [each for each in hypsi.scan(queries, folder / "library.sto", **keywords) if each.best]
        assert (scanned[1].best.family.id, scanned[1].protein.locus.start) == ("t1", start)
    protein = Seq(genome.features[1].qualifiers["translation"][0])
    [hit] = hypsi.search(protein, folder / "fasta", iterations=1, **keywords).hits
    assert re.fullmatch(rf"X00001\.1:{start + 1}-\d+\(-\)", hit.id)
    with pytest.raises(hypsi.OptionError, match="search_many translates queries"):
        hypsi.search(genome, folder / "db.fa", translate=True)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("search db.fa db.fa --translate", 1, "db.fa, line 2: sequence t0 holds"),
        ("scan db.fa library.sto --translate", 1, "--translate takes DNA or RNA, and not protein"),
        ("makedb db.fa out --translate", 1, "--translate takes DNA or RNA, and not protein"),
        ("search fasta db.fa", 1, "--translate"),
        ("search db.fa fasta", 1, "--translate"),
        ("makedb fasta out", 1, "--translate"),
        ("makedb fasta out --translate --min-orf-length 5000", 1, "no open reading frame"),
        ("search fasta db.fa --translate --genetic-code 7", 2, "NCBI's tables: 1, 2, 3"),
        ("search fasta db.fa --min-orf-length 50", 2, "needs --translate"),
        ("search db.fa fasta --translate --taxids 2", 2, "makedb --translate"),
        ("search db.fa db.fa --columns qlen", 2, "needs --format tsv"),
        ("search db.fa db.fa --format tsv --columns qlength", 2, "no column qlength; choose from"),
        ("scan db.fa library.sto --format tsv --columns staxid", 2, "no taxon"),
    ],
)
def test_mistakes_are_named(run, case, words, status, message, monkeypatch):
    monkeypatch.chdir(case[0])
    result = run(*words.split())
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr.splitlines()[-1]
    assert not (case[0] / "out").exists()

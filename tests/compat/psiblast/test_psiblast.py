import csv
import io
import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from Bio import SearchIO
from Bio.Blast import NCBIXML

from hypsi.cli.psiblast import command
from hypsi.compat.psiblast.columns import ALL_COLUMNS
from hypsi.compat.psiblast.flags import FLAGS
from hypsi.compat.psiblast.settings import options_from
from hypsi.profile.recipe import choose_recipe
from tests.profile_samples import family, family_database, needs, peer, read_one, write_fasta

ROOT = Path(__file__).parents[3]
MEMBERS = family(1, 14)
FAMILY = {f"member{n}" for n in range(len(MEMBERS))}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """`twice` holds two copies of part of the ancestor."""
    folder = tmp_path_factory.mktemp("psiblast")
    database = family_database(folder / "db.fa", MEMBERS)
    database.write_text(f"{database.read_text()}>twice\n{MEMBERS[0][:40]}{'GSPDENKT' * 8}{MEMBERS[0][:35]}\n")
    write_fasta(folder / "query.fa", MEMBERS[:1], "query")
    write_fasta(folder / "rows.afa", ["--" + MEMBERS[0][2:], *MEMBERS[1:6]], "row")
    return folder


@pytest.fixture
def psiblast(run, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(*flags, status=0, stdin=None):
        has_query = stdin or {"-query", "-in_msa", "-in_pssm"} & set(flags)
        query = [] if has_query else ["-query", folder / "query.fa"]
        result = run("psiblast", "-db", folder / "db.fa", *query, *flags, stdin=stdin)
        assert result.exit_code == status, result.stderr
        return result

    return invoke


@pytest.fixture
def rows(psiblast):
    def table(*flags, columns="std", **more):
        return [
            line.split("\t")
            for line in psiblast("-outfmt", f"6 {columns}", *flags, **more).stdout.splitlines()
        ]

    return table


def found(rows):
    return {row[1] for row in rows if float(row[10]) < 1e-4} - {"twice"}


def test_the_defaults_are_psiblasts(psiblast):
    plain = psiblast()
    spelled = "-outfmt 0 -evalue 10 -num_iterations 1 -matrix BLOSUM62 -gapopen 11 -gapextend 1 -seg no"
    spelled += " -word_size 3 -threshold 11 -comp_based_stats 2 -pseudocount 0"
    assert plain.stdout == psiblast(*spelled.split()).stdout
    assert plain.stdout.count("Results from round") == 1 and not plain.stderr
    assert "Existence: 14, Extension: 2" in psiblast("-matrix", "blosum45").stdout


def test_the_defaults_keep_hypsis_own_prior_and_gap_costs(run, rows, folder):
    own = run(
        "search", folder / "query.fa", folder / "db.fa", "--iterations=1", "--threads=1", "--format=tsv"
    )
    scores = {tuple(line.split("\t")[:10]): line.split("\t")[11] for line in own.stdout.splitlines()}
    assert all(scores[tuple(row[:10])] == row[11] for row in rows("-evalue", 1e-4)) and len(scores) > 5


@pytest.mark.parametrize(
    ("flags", "prior", "costs"),
    [
        ("-matrix blosum62 -gapopen 11", "context", (13, 1)),
        ("-gapextend 2", "context", (11, 2)),
        ("-matrix PAM70", "matrix", (10, 1)),
    ],
)
def test_only_another_matrix_or_cost_replaces_hypsis_own(flags, prior, costs):
    recipe = choose_recipe(options_from(command.make_context("psiblast", flags.split()).params))
    assert recipe.prior == prior and (recipe.gap_open, recipe.gap_extend) == pytest.approx(costs, rel=0.03)


@pytest.mark.parametrize("used", [None, 0.002, 0.001])
def test_hypsis_rule_of_inclusion_holds_unless_a_threshold_is_given(used):
    flags = command.make_context("psiblast", ["-inclusion_ethresh", str(used)] * bool(used)).params
    assert options_from(flags).inclusion_evalue == used


def test_the_environment_sets_hypsis_own_options(rows, monkeypatch):
    plain = rows()
    monkeypatch.setenv("HYPSI_PRIOR", "matrix")
    assert rows() != plain


def test_the_executable_works_through_a_link(folder, tmp_path):
    entry = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]["hypsi-psiblast"]
    module, function = entry.split(":")
    (tmp_path / "hypsi-psiblast").write_text(f"from {module} import {function}\n{function}()\n")
    (tmp_path / "psiblast").symlink_to("hypsi-psiblast")
    flags = ["-query", folder / "query.fa", "-db", folder / "db.fa", "-outfmt", "6 sseqid"]
    assert peer(sys.executable, tmp_path / "psiblast", *flags).startswith("member0\n")


def test_a_table_holds_the_rows_of_the_last_round_only(psiblast, rows):
    table = rows("-num_iterations", 0)
    assert {len(row) for row in table} == {12} and found(table) == FAMILY
    commented = psiblast("-num_iterations", 0, "-outfmt", 7).stdout
    rounds = commented.split("# Iteration: ")[1:]
    assert len(rounds) > 1 and "CONVERGED" not in commented
    assert [line.split("\t") for line in rounds[-1].splitlines() if "\t" in line] == table
    assert len(list(SearchIO.parse(io.StringIO(commented), "blast-tab", comments=True))) == len(rounds)
    assert list(csv.reader(io.StringIO(psiblast("-num_iterations", 0, "-outfmt", 10).stdout))) == table
    assert psiblast("-num_iterations", 0).stdout.count("Search has CONVERGED!") == 1


def test_text_parts_known_hits_from_new_ones(psiblast, rows):
    first = rows()
    text = psiblast("-num_iterations", 2, "-inclusion_ethresh", 2 * float(first[1][10])).stdout
    known, new = text.partition("found again:")[2].partition("\n>")[0].split("not found previously")
    assert f"\n{first[1][1]} " in known and f"\n{first[9][1]} " in new


def test_xml_has_each_round_of_each_query(psiblast):
    text = psiblast(
        "-outfmt", 5, "-num_iterations", 2, stdin=f">a x\n{MEMBERS[0]}\n>b\n{MEMBERS[1]}\n"
    ).stdout
    assert [record.query for record in NCBIXML.parse(io.StringIO(text))] == ["a x", "a x", "b", "b"]
    assert re.findall(r"iter-num>(\d)", text) == list("1234")


def test_custom_columns_and_delimiter(psiblast):
    lines = psiblast("-outfmt", "10 delim=@ sseqid stitle qlen").stdout.splitlines()
    assert lines[0] == "member0@member0 number 0@90"


def test_limits_cut_the_report_and_leave_the_profile_alone(psiblast, rows):
    full = rows("-num_iterations", 2)
    assert rows("-num_iterations", 2, "-max_target_seqs", 2) == full[:2]
    assert rows("-num_iterations", 2, "-num_alignments", 1) == full[:1]
    strict = rows("-num_iterations", 2, "-evalue", 2 * float(full[1][10]))
    assert 2 <= len(strict) < len(full) and strict == full[: len(strict)]
    text = psiblast("-num_descriptions", 3, "-num_alignments", 1).stdout
    assert (len(re.findall("^member", text, re.M)), text.count("\n>")) == (3, 1)


def test_domains_are_cut_by_number_and_by_coverage(rows):
    def twice(*flags):
        return [int(row[1]) for row in rows(*flags, columns="sseqid qcovhsp") if row[0] == "twice"]

    longer, shorter = twice()
    assert twice("-max_hsps", 1) == twice("-qcov_hsp_perc", longer) == [longer]
    assert twice("-qcov_hsp_perc", shorter) == [longer, shorter]
    assert twice("-qcov_hsp_perc", longer + 1) == []


def test_query_loc_reports_positions_on_the_whole_query(rows):
    first = rows("-query_loc", "21-500", columns="sseqid qstart qend sstart qlen")[0]
    assert first == ["member0", "21", "90", "21", "70"]


@pytest.mark.parametrize(
    "flags",
    [
        "-gapopen 7",
        "-gapextend 3",
        "-matrix PAM70",
        "-pseudocount 50",
        "-inclusion_ethresh 1e-40",
        "-dbsize 1000000000",
        "-comp_based_stats F",
    ],
)
def test_a_scoring_flag_changes_the_answer(rows, flags):
    assert rows("-num_iterations", 2, *flags.split()) != rows("-num_iterations", 2)


@pytest.mark.parametrize(("flags", "words"), [("-word_size 2", (2, None)), ("-threshold 12.5", (3, 12.5))])
def test_a_word_flag_turns_on_word_seeding(flags, words):
    options = options_from(command.make_context("psiblast", flags.split()).params)
    assert (options.seeding, options.word_size, options.word_threshold) == ("words", *words)


def test_gap_costs_are_in_the_units_of_blasts_blosum80():
    recipe = choose_recipe(options_from(command.make_context("psiblast", ["-matrix", "BLOSUM80"]).params))
    assert recipe.gap_open * recipe.matrix.scale == pytest.approx(10 * np.log(2) / 2, rel=0.02)


def test_a_pssm_may_go_to_standard_output(psiblast):
    assert read_one(psiblast("-out", "report", "-out_ascii_pssm", "-").stdout).sequence == MEMBERS[0]


def test_threads_do_not_change_the_answer(rows):
    queries = "".join(f">q{n}\n{member}\n" for n, member in enumerate(MEMBERS[:8]))
    assert rows("-num_threads", 2, stdin=queries) == rows(stdin=queries)


def test_masks_apply_only_when_asked_for(rows):
    def best_bits(query, *flags):
        return float(rows("-comp_based_stats", 0, *flags, stdin=f">q\n{query}\n", columns="bitscore")[0][0])

    half_lower = MEMBERS[0][:45].lower() + MEMBERS[0][45:]
    assert best_bits(half_lower, "-lcase_masking") < 0.7 * best_bits(half_lower)
    assert best_bits(half_lower) == best_bits(MEMBERS[0])
    repeats = "GSPDENKT" * 8
    assert best_bits(repeats, "-seg", "12 3.0 3.3", "-evalue", 1e6) < 10 < best_bits(repeats)


def test_a_soft_mask_is_scored_but_starts_no_hit(rows):
    def bits(query, *flags):
        return dict(rows("-evalue", 1e-5, *flags, stdin=f">q\n{query}\n", columns="sseqid bitscore"))

    query, soft = MEMBERS[0][45:] + ("GSPDENKT" * 8).lower(), ("-lcase_masking", "-soft_masking", "true")
    plain, masked = bits(query, "-comp_based_stats", 0), bits(query, "-comp_based_stats", 0, *soft)
    assert "twice" in plain and "twice" not in masked and masked["member0"] == plain["member0"]


def test_messages_go_to_the_logfile_and_a_dry_run_does_nothing(psiblast):
    assert not psiblast("-logfile", "log", "-xdrop_gap", 20, "-dryrun", "-out", "report").stderr
    assert "absent" in psiblast("-logfile", "log", "-query", "absent", status=1).stderr
    assert re.fullmatch("warning: -xdrop_gap.*\nerror: absent.*\n", Path("log").read_text())
    assert not Path("report").exists()


def test_searchsp_is_the_query_times_the_database(rows):
    assert rows("-searchsp", 90 * 10**6) == rows("-dbsize", 10**6) != rows()


def test_a_pssm_has_a_row_for_every_letter_of_the_query(psiblast):
    query = f"{MEMBERS[0][:30]}*{MEMBERS[0][31:60].lower()}{MEMBERS[0][60:]}*"
    flags = ["-query_loc", "11-80", "-lcase_masking", "-out_ascii_pssm", "table", "-out_pssm", "checkpoint"]
    psiblast(*flags, stdin=f">q\n{query}\n")
    assert "".join(re.findall(r"(?m)^ +\d+ (\S) ", Path("table").read_text())) == query.upper()
    # PSIPRED's parser looks for these words in this order, and reads hexadecimal up to the quote.
    digits = re.search(
        r"(?s)numColumns 91,.* ncbistdaa '(.*?)'.* freqRatios .* scores ", Path("checkpoint").read_text()
    )
    assert "".join("-ABCDEFGHIKLMNPQRSTVWXYZU*OJ"[code] for code in bytes.fromhex(digits[1])) == query.upper()


@pytest.mark.parametrize("number", [0, 5, 6, 7, 15])
def test_an_empty_query_gives_an_empty_file(psiblast, number):
    Path("none").touch()
    assert "nothing is searched" in psiblast("-query", "none", "-outfmt", number, "-out", "report").stderr
    assert Path("report").read_text() == ""


def test_what_psiblast_reads_in_a_query_is_read(psiblast):
    result = psiblast(
        "-outfmt", "6 qseqid , qlen", stdin=f">q\tnote\n{MEMBERS[0][:40]}?{MEMBERS[0][40:]} ;end\n"
    )
    assert result.stdout.startswith("q\t90\n") and "line 2: sequence q holds '?'" in result.stderr


def test_in_msa_follows_its_master(rows, folder):
    start = ("-in_msa", folder / "rows.afa")
    assert found(rows(*start)) == FAMILY
    assert rows(*start, columns="qseqid qlen")[0] == ["row0", "88"]
    assert rows(*start, "-msa_master_idx", 3, columns="qseqid qlen")[0] == ["row2", "90"]
    with_master, without = (
        dict(rows(*start, *f, columns="sseqid bitscore")) for f in ([], ["-ignore_msa_master"])
    )
    assert float(without["member0"]) < float(with_master["member0"])


def test_pssms_hold_the_last_round_and_each_round_on_request(psiblast, rows):
    flags = ["-num_iterations", 2, "-out_pssm", "p", "-out_ascii_pssm", "a", "-save_each_pssm"]
    assert psiblast(*flags).stderr.count("cannot hold gap costs") == 1
    assert sorted(path.name for path in Path().iterdir()) == ["a", "a.1", "a.2", "p", "p.1", "p.2"]
    assert Path("p").read_text() == Path("p.2").read_text() and "after round 2" in Path("p").read_text()
    # One round is enough for its hits to be in the PSSM: a lone query has 100% in every row.
    assert Path("a.1").read_text().count(" 100 ") < 45
    assert found(rows("-in_pssm", "p")) == found(rows("-in_pssm", "a")) == FAMILY


def test_many_queries_get_a_pssm_each_even_without_hits(psiblast):
    queries = f">../up\n{MEMBERS[0]}\n>twin\nWWCWHHCMWW\n>twin\n{MEMBERS[1]}\n"
    result = psiblast("-out_pssm", "saved", "-evalue", 1e-9, stdin=queries)
    assert result.stderr.count("cannot hold gap costs") == 1 and "No hits found" in result.stdout
    assert [path.name for path in Path().iterdir()] == ["saved"]
    sequences = {read_one(path.read_bytes()).sequence for path in Path("saved").iterdir()}
    assert sequences == {MEMBERS[0], MEMBERS[1], "WWCWHHCMWW"}


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("-remote", 2, "flag -remote"),
        ("-taxids human", 2, "taxids are whole numbers"),
        ("-taxids 1 -gilist x", 2, "taxids cannot be used with gilist"),
        ("-seqidlist absent", 1, "absent: no such file"),
        ("-evalue=1 -phi_pattern x", 2, "flag -phi_pattern: PHI-BLAST"),
        ("-outfmt 13", 2, "must be a file"),
        ("-save_each_pssm", 2, "needs -out_pssm"),
        ("-db_soft_mask 21", 1, "only a BLAST database"),
        ("-outfmt 11", 2, "-outfmt 11"),
        ("-subject x", 2, "-db cannot be used with -subject"),
        ("-max_target_seqs 5 -num_alignments 0", 2, "-max_target_seqs cannot be used with -num_alignments"),
        ("-evalue -1", 2, "-evalue"),
        ("-qcov_hsp_perc nan", 2, "-qcov_hsp_perc"),
        ("-gapextend 0", 2, "-gapextend"),
        ("-seg maybe", 2, "-seg"),
        ("-query_loc 9-3", 2, "-query_loc"),
        ("-query_loc 91-99", 1, "past the 90 residues"),
        ("-in_pssm absent", 1, "absent: no such file"),
        ("-out absent/report", 1, "absent/report: cannot write"),
    ],
)
def test_a_mistake_gets_one_line(psiblast, flags, status, message):
    result = psiblast(*flags.split(), status=status)
    assert message in result.stderr and len(result.stderr.splitlines()) == 1 and not result.stdout


def test_in_pssm_needs_a_profile(psiblast, folder):
    assert "-in_pssm needs" in psiblast("-in_pssm", folder / "query.fa", status=1).stderr


def test_a_flag_that_cannot_matter_gets_a_warning(psiblast):
    result = psiblast("-xdrop_gap", 20, "-use_sw_tback", "-word_size", 5)
    assert result.stdout == psiblast().stdout
    assert "-xdrop_gap is ignored" in result.stderr and "-word_size 5 asks" in result.stderr


def manual_words():
    return set(re.findall(r"-?\w+", (ROOT / "docs" / "psiblast.md").read_text()))


def test_the_manual_lists_every_flag_and_column():
    assert {flag.opts[0] for flag in FLAGS} | set(ALL_COLUMNS) <= manual_words()


@needs("psiblast")
def test_the_manual_accounts_for_every_flag_of_psiblast():
    theirs = set(re.findall(r"\[(-\w+)", peer("psiblast", "-h")))
    assert len(theirs) > 50 and {flag.replace("negative_", "") for flag in theirs} <= manual_words()


@needs("psiblast", "makeblastdb")
def test_a_profile_goes_from_psiblast_to_hypsi_and_back(run, folder, tmp_path):
    database, theirs, ours = tmp_path / "blastdb", tmp_path / "theirs.asn", tmp_path / "ours.asn"
    peer("makeblastdb", "-in", folder / "db.fa", "-dbtype", "prot", "-out", database)
    common = ["-db", database, "-outfmt", 6]
    peer("psiblast", *common, "-query", folder / "query.fa", "-num_iterations", 2, "-out_pssm", theirs)
    there = run("psiblast", *common, "-in_pssm", theirs, "-out_pssm", ours).stdout
    back = peer("psiblast", *common, "-in_pssm", ours)
    for table in (there, back):
        rows = [line.split("\t") for line in table.splitlines()]
        assert found(rows) == FAMILY and {row[0] for row in rows} == {"query0"}


@needs("psiblast")
def test_the_fields_line_is_psiblasts(psiblast, folder):
    flags = ["-outfmt", f"7 {' '.join(ALL_COLUMNS)}", "-query", folder / "query.fa"]
    texts = [peer("psiblast", *flags, "-subject", folder / "query.fa"), psiblast(*flags).stdout]
    theirs, ours = (np.array(re.findall("# Fields: (.*)", text)[0].split(", ")) for text in texts)
    np.testing.assert_array_equal(ours, theirs)

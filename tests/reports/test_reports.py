import csv
import io
import json
import math
from dataclasses import replace

import pytest
from Bio import Blast, SearchIO
from Bio.Blast import NCBIXML

from hypsi.core.version import __version__
from hypsi.reports.evalue_text import format_evalue, machine_evalue
from hypsi.reports.formats import LAYOUTS
from hypsi.reports.pairwise import alignment_blocks
from hypsi.reports.report import ReportContext
from hypsi.reports.tabular import COLUMNS, Column, table_text
from hypsi.reports.views.search import SearchView
from hypsi.reports.xml import XmlReport
from tests.profile_samples import domain, sample_result

CONTEXT = ReportContext(
    database="db & co.fa", sequence_count=7, residue_count=900, first_query=("query a", 20)
)
HOSTILE = '<b>&amp;]]> "é" \x1b[31m\x00\tend\nline\u2028'


def document(format, results):
    report = (LAYOUTS | {"xml": XmlReport})[format](CONTEXT, SearchView())
    texts = [report.query(result, number) for number, result in enumerate(results, 1)]
    return "".join(report.document(texts))


def hostile_result():
    result = sample_result("<q>&", HOSTILE)
    return replace(result, hits=tuple(replace(hit, description=HOSTILE) for hit in result.hits))


@pytest.mark.parametrize(
    ("evalue", "text"),
    [(1234.5, "1230"), (10, "10"), (0.012345, "0.0123"), (9.9996e-5, "1.00e-04"), (1.5e-100, "1.50e-100")],
)
def test_evalues_have_three_figures(evalue, text):
    assert format_evalue(math.log(evalue)) == text


def test_evalues_below_the_smallest_float_keep_their_exponent():
    text = format_evalue(math.log(4.2) - 1000 * math.log(10))
    assert (text, float(text)) == ("4.20e-1000", 0.0)


def test_tsv_is_twelve_columns_for_each_domain_and_nothing_else():
    assert document(
        "tsv", [sample_result(hits=()), sample_result(rounds=3, converged=True)]
    ).splitlines() == [
        "query\tsp|P1|ONE\t50.000\t10\t2\t2\t3\t10\t11\t19\t0.0\t2900.0",
        "query\tsp|P1|ONE\t100.000\t6\t0\t0\t7\t12\t41\t46\t1.23e-05\t30.0",
        "query\ttwo\t66.667\t3\t1\t0\t9\t11\t1\t3\t2.5\t9.0",
    ]


def test_the_columns_of_an_alignment():
    columns = [
        COLUMNS[name] for name in ("btop", "qcovs", "qcovhsp", "qlen", "slen", "positive", "gaps", "score")
    ]
    first = table_text(SearchView().rows(sample_result()), columns).splitlines()[0]
    assert first.split("\t") == ["2VI-P-P1ASI-2", "50", "40", "20", "50", "6", "3", "6329"]


def test_a_cell_stays_one_field_and_no_formula():
    cells = ['one, "two"', "=1+1", " @x", "-2+3", "+A1", "-2.5"]
    text = table_text(cells, [Column("text", str)], ",")
    assert [row[0] for row in csv.reader(io.StringIO(text))] == [
        cells[0],
        *(f"'{c}" for c in cells[1:5]),
        "-2.5",
    ]


def test_what_a_double_cannot_hold_is_zero_for_machines():
    assert [machine_evalue(decades * math.log(10)) for decades in (-306, -308, -320)] == [
        "1.00e-306",
        "0.0",
        "0.0",
    ]


def test_table():
    assert document("table", [sample_result(rounds=2, converged=True)]).splitlines() == [
        f"# hypsi {__version__}; database db & co.fa (7 sequences, 900 residues)",
        "",
        "Query: query a test",
        "20 positions; 2 hits in round 2, converged",
        "",
        "Target      E-value    Bits  Ident  Query  On target  Length  Domains  Round  Entry"
        "  Weakest  Description",
        "sp|P1|ONE  2.6e-869  2900.0    50%   3-10      11-19      50        2      1      -        -"
        '  [repeat] one, "two"',
        "two             2.5     9.0    67%   9-11        1-3       9        1      -      -        -",
    ]


def test_pairwise_shows_each_domain_with_its_confidence():
    text = document("pairwise", [sample_result()])
    assert (
        "Query  3   MKV--LAIWG  10\n           MK+  L  WG\n"
        "Sbjct  11  MKIPPLS-WG  19\nProb       *98..8*.8*\n" in text
    )
    assert "Domain 2 of 2: Score = 30.0 bits,  Expect = 1.2e-05" in text


def test_positions_carry_over_blocks_and_long_gaps():
    lines = alignment_blocks(domain("AC------DE", "ACGGGGGGDE", 97), 4).splitlines()
    assert [line.split() for line in lines if line.startswith("Query")] == [
        ["Query", "98", "AC--", "99"],
        ["Query", "----"],
        ["Query", "100", "DE", "101"],
    ]


@pytest.mark.parametrize("format", ["table", "pairwise", "tsv", "xml", "json"])
def test_control_characters_reach_no_report(format):
    text = document(format, [hostile_result()])
    assert not set(text) & set("\x1b\x00\u2028")
    assert text.count("\n") == document(format, [sample_result()]).count("\n")


@pytest.mark.parametrize("count", [0, 1, 3])
def test_json_is_one_document_for_any_number_of_queries(count):
    parsed = json.loads(document("json", [hostile_result()] * count))
    assert parsed["database"] == {"name": "db & co.fa", "sequences": 7, "residues": 900}
    assert [query["description"] for query in parsed["queries"]] == [HOSTILE] * count


def test_json_keeps_logarithms_and_counts_from_one():
    hit = json.loads(document("json", [sample_result()]))["queries"][0]["hits"][0]
    assert (hit["evalue"], hit["log_evalue"], hit["flags"]) == (0, -2000, ["repeat"])
    assert [(d["target_from"], d["target_to"]) for d in hit["domains"]] == [(11, 19), (41, 46)]


def test_each_of_biopythons_parsers_reads_the_xml():
    data = document("xml", [hostile_result(), sample_result("none", hits=())]).encode("ascii")
    full, empty = NCBIXML.parse(io.BytesIO(data))
    hsp = full.alignments[0].hsps[1]
    assert (hsp.sbjct_start, hsp.sbjct_end, hsp.expect, hsp.query) == (41, 46, 1.23e-5, "AIWGHH")
    assert full.query.startswith('<q>& <b>&amp;]]> "é"') and not empty.alignments
    full, empty = SearchIO.parse(io.BytesIO(data), "blast-xml")
    assert (full.id, full.hit_keys, empty.id, len(empty)) == ("<q>&", ["sp|P1|ONE", "two"], "none", 0)
    full, empty = Blast.parse(io.BytesIO(data))
    assert (full[0][0][0], full[0][0][1], len(empty)) == ("MKIPPLS-WG", "MKV--LAIWG", 0)

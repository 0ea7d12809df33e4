import gzip

import pytest

from hypsi.assess.labels import read_labels, read_query_ids
from hypsi.assess.tables import read_hit_table
from hypsi.core.errors import HypsiWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::hypsi.core.errors.HypsiWarning")

HITS = [("q1", "sp|a", "1e-30"), ("q1", "b", "0.5"), ("q1", "sp|a", "2.0"), ("q2", "7", "0.0")]
TABLE = {"q1": {"sp|a": 1e-30, "b": 0.5}, "q2": {"7": 0.0}}
TWELVE = "{q}\t{t}\t31.5\t90\t50\t2\t1\t90\t3\t92\t{e}\t55.1"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "file"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def rows(pattern):
    return "".join(pattern.format(q=q, t=t, e=e) + "\n" for q, t, e in HITS)


@pytest.mark.parametrize(
    "content",
    [
        rows("{q}\t{t}\t{e}"),
        rows("{q}  {t} {e}"),
        rows('"{q}","{t}","{e}",,'),
        "sep=;\n" + rows("{q};{t};{e}").replace(".", ",") + ";;\n",
        rows(TWELVE) + "\nSearch has CONVERGED!\n",
        rows(TWELVE + '\ta "title, with marks'),
        rows(TWELVE.replace("\t", ",")),
        rows("{q}\t{t}\t{e}") + rows(TWELVE),
        rows("{q}\t{t}\t{e}").replace("1e-30", "e-30"),
        "# BLASTP\n# Fields: subject acc.ver, evalue, bit score, query acc.ver\n" + rows("{t}\t{e}\t9\t{q}"),
        "query,target,bits,E-value\n" + rows("{q},{t},9,{e}"),
        "# target name\n"
        + rows("{t}   -  {q} -  {e} 9.1 0.0 7 9 0 1.0 1 0 0 1 1 1 1 some, protein; or other"),
        rows("{t} - 99 {q} PF1.2 80 {e} 9.1 0.0 1 1 7 7 9 0 1 80 2 81 1 82 0.9 -"),
        rows("{q}\t{t}\t{e}").replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(rows("{q}\t{t}\t{e}").encode("utf-8-sig")),
    ],
    ids=range(15),
)
def test_every_layout_gives_the_best_evalue_of_each_pair(saved, content):
    assert read_hit_table(saved(content)) == TABLE


@pytest.mark.parametrize("content", ["", "# 0 hits found\n", "query\ttarget\tevalue\n"])
def test_a_table_may_be_empty(saved, content):
    assert read_hit_table(saved(content)) == {}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("q\ta\t1\nq\tb\tnan\n", "line 2: cannot read a hit"),
        (rows(TWELVE) + "q\tb\t31.5\t90\t5", "line 5: cannot read a hit"),
        ("q\ta\t1\t2\n", "line 1: not a hit table"),
        (">q\nACD\n", "line 1: not a hit table"),
        ("<?xml version='1.0'?>\n", "XML"),
    ],
)
def test_what_is_no_hit_table_is_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_hit_table(saved(content))


def test_a_title_is_skipped_with_a_warning(saved):
    with pytest.warns(HypsiWarning, match="line 1: skipped 1"):
        assert read_hit_table(saved("My hits\n" + rows("{q}\t{t}\t{e}"))) == TABLE


def test_earlier_rounds_are_dropped_on_request(saved):
    path = saved("# Iteration: 1\nq\ta\t1e-9\nq\tb\t1\n# Iteration: 2\nq\ta\t3\n# Iteration: 1\nr\ta\t2\n")
    assert read_hit_table(path, last_round=True) == {"q": {"a": 3}, "r": {"a": 2}}
    with pytest.warns(HypsiWarning, match="--last-round"):
        assert read_hit_table(path)["q"] == {"a": 1e-9, "b": 1}


@pytest.mark.parametrize(
    ("first", "second", "related"),
    [
        ("a.1.1.1", "a.1.1.2", True),
        ("a.1.1.1", "a.1.2.1", None),
        ("a.1.1.1", "a.11.1.1", False),
        ("c.2.1.1", "c.31.1.1", None),
        ("b.66.1.1", "b.70.2.1", None),
        ("c.2.1.1", "b.70.1.1", False),
        ("1.10.8.10", "1.10.8.10.2", True),
        ("1.10.8.10", "1.10.8.20", None),
        ("1.10.8.10", "1.10.9.10", False),
    ],
)
@pytest.mark.parametrize("line", [">{} {} (A:) protein\nACD\n", "{}\t{}\n", '"{}",{}\r\n', "{1}  {0}\n"])
def test_scop_and_cath_codes(saved, line, first, second, related):
    pairs = [("x", first), ("twin", first), ("y", second)]
    labels = read_labels(saved("".join(line.format(*pair) for pair in pairs)))
    assert labels.related("x", "y") is related
    assert labels.related("x", "x") is labels.related("x", "unknown") is None


def test_other_labels_are_flat_groups(saved):
    labels = read_labels(saved("id\tfamily\nx\tkinase, type 1\ny\tkinase, type 1\nz\tkinase, type 2\n"))
    assert (labels.related("x", "y"), labels.related("x", "z")) == (True, False)


def test_unlabelled_headers_are_counted_and_an_ec_number_is_no_label(saved):
    with pytest.warns(HypsiWarning, match="2 headers have no"):
        labels = read_labels(saved(">x a.1.1.1\nA\n>y a.1.1.1\nA\n>z\nA\n>w kinase 2.7.1.1\nA\n"))
    assert list(labels.by_id) == ["x", "y"]


@pytest.mark.parametrize(
    ("content", "message"), [("", "empty"), (">x kinase\nA\n", "SCOP"), ("x\ta\ny\n", "line 2: expected")]
)
def test_unusable_labels_are_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_labels(saved(content))


@pytest.mark.parametrize("content", [">b one\nAC\n> a\nAC\n>b\n", "# queries\nb\na\tnote\n\nb\n"])
def test_queries_come_from_fasta_or_a_list(saved, content):
    assert read_query_ids(saved(content)) == ["b", "a"]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_a_quoted_identifier_may_hold_any_delimiter(tmp_path, delimiter):
    names = ['"a\tb"', '"c,d"', '"e;f"', '"g h"', '"i""j"']
    (tmp_path / "labels").write_text("".join(f"{name}{delimiter}kinase\n" for name in names))
    (tmp_path / "hits").write_text("".join(delimiter.join(["q", name, "1"]) + "\n" for name in names))
    labels = read_labels(tmp_path / "labels")
    # White space is spelt as hypsi's reports spell it.
    assert (
        list(labels.by_id)
        == ["a_b", "c,d", "e;f", "g_h", 'i"j']
        == list(read_hit_table(tmp_path / "hits")["q"])
    )
    assert labels.sizes == {"kinase": 5}

"""search --embeddings, with the real model on small proteins of E. coli and their relatives."""

import json
import math

import numpy as np
import pytest
from Bio import SeqIO

import hypsi
from hypsi.embeddings import cache, domains, tuning
from hypsi.profile.language.cpu import CpuEngine
from tests.conftest import DATA
from tests.planted_families import Planter, write_fasta

THIS = "MQILFNDQAMQCAAGQTVHELLEQLDQRQAGAALAINQQIVPREQWAQHIVQDGDQILLFQVIAGG"
# It carries sulphur as ThiS does, in the same fold, at a sixth of identical residues.
MOAD = "MIKVLFFAQVRELVGTDATEVAADFPTVEALRQHMAAQSDRWALALEDGKLLAAVNQTLVSFDHPLTDGDEVAFFPPVTGG"
URM1 = "MAAPLSVEVEFGGGAELLFDGIKKHRVTLPGQEEPWDIRNLLIWIKKNLLKERPELFIQGDSVRPGILVLINDADWELLGELDYQLQDQDSVLFISTLHGG"
ACP = "MSTIEERVKKIIGEQLGVKQEEVTNNASFVEDLGADSLDTVELVMALEEEFDTEIPDEEAEKITTVQAAIDYINGHQA"
CSPA = "MSGKMTGIVKWFNADKGFGFITPDDGSKDVFVHFSAIQNDGYKSLDEGQKVSFTIESGAKGPAAGNVTSL"
IF1 = "MAKEDNIEMQGTVLETLPNTMFRVELENGHVVTAHISGKMRKNYIRILTGDKVTVELTPYDLSKGRIVFRSR"
PROTEINS = {"ThiS": THIS, "MoaD": MOAD, "Urm1": URM1, "ACP": ACP, "CspA": CSPA, "IF1": IF1}
PROTEINS |= {"fusion": URM1 + "GSGS" + ACP + "GSGS" + MOAD, "Urm1-variant": Planter(0).mutated(URM1, 0.1)}
HOW = {"embeddings": True, "iterations": 1, "database_sequences": 5000}
FLAGS = ("--embeddings", "--iterations", 1, "--database-sequences", 5000)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("embedded")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cache, "user_cache", lambda: folder)
        hypsi.makedb(write_fasta(folder / "plain.fa", PROTEINS), folder / "all.hdb", embeddings=True)
        write_fasta(folder / "query.fa", {"query": THIS})
        yield folder


def evalues(result):
    return {hit.id: hit.log_evalue for hit in result.hits}


@pytest.fixture(scope="module")
def found(folder):
    return hypsi.search(THIS, folder / "all.hdb", evalue=1000, **HOW)


def test_remote_relatives_gain_and_the_copy_still_leads(folder, found):
    alone = hypsi.search(THIS, folder / "all.hdb", **HOW | {"embeddings": False}, prior="language-model")
    assert (found.hits[0].id, found.hits[0].evidence) == ("ThiS", "profile")
    assert found.hits[0].log_evalue == alone.hits[0].log_evalue
    significant = {hit.id for hit in found.hits if hit.evalue < 0.1}
    assert significant == PROTEINS.keys() - {"ACP", "CspA", "IF1"}
    # These two share a superfamily, and no letters to speak of.
    by_embeddings = hypsi.search(CSPA, folder / "all.hdb", **HOW).hits[1]
    assert (by_embeddings.id, by_embeddings.evidence) == ("IF1", "embeddings")
    by_profile = evalues(
        hypsi.search(CSPA, folder / "all.hdb", **HOW | {"embeddings": False}, prior="language-model")
    )
    assert by_embeddings.log_evalue < by_profile.get("IF1", math.log(10)) - 1


def test_each_domain_of_a_target_is_aligned(found):
    [fusion] = (hit for hit in found.hits if hit.id == "fusion")
    first, second = sorted(fusion.domains[:2], key=lambda domain: domain.target_start)
    assert first.target_end <= len(URM1) + 4 and second.target_start >= len(URM1 + ACP)
    for domain in (domain for hit in found.hits for domain in hit.domains):
        assert domain.query_row.replace("-", "") == THIS[domain.query_start : domain.query_end]
        assert (
            domain.target_row.replace("-", "")
            == PROTEINS[domain.target_id][domain.target_start : domain.target_end]
        )
        assert len(domain.posteriors) == len(domain) and 0 < max(domain.posteriors) <= 100


@pytest.mark.parametrize("query", [THIS, CSPA])
def test_a_cut_list_is_the_start_of_the_whole(folder, query):
    whole = list(evalues(hypsi.search(query, folder / "all.hdb", evalue=1e4, **HOW)).items())
    for cut in ({"evalue": 1e-3}, {"evalue": 1}, {"evalue": 100, "threads": 3}, {"max_hits": 2}):
        listed = [each for each in whole if each[1] <= math.log(cut.get("evalue", 10))][: cut.get("max_hits")]
        assert list(evalues(hypsi.search(query, folder / "all.hdb", **HOW | cut)).items()) == listed


def test_an_evalue_does_not_depend_on_the_other_targets(folder):
    few = write_fasta(folder / "few.fa", {"IF1": IF1})
    small = hypsi.makedb(few, folder / "few.hdb", embeddings=True, reuse=[folder / "all.hdb"])
    assert (
        evalues(hypsi.search(CSPA, small, **HOW))["IF1"]
        == evalues(hypsi.search(CSPA, folder / "all.hdb", **HOW))["IF1"]
    )


def test_a_plain_database_has_its_doubtful_hits_read_once(run, folder, monkeypatch):
    read, real = [], CpuEngine.run
    monkeypatch.setattr(CpuEngine, "run", lambda *given: read.extend(given[1]) or real(*given))
    query = write_fasta(folder / "cold.fa", {"query": CSPA})
    words = ("search", query, folder / "plain.fa", *FLAGS, "--embedding-candidates", 1000, "--format", "tsv")
    first, stored = run(*words), hypsi.search(CSPA, folder / "all.hdb", **HOW).hits[1]
    assert "doubtful hits of query" in first.stderr and "which takes about" in first.stderr and IF1 in read
    [row] = (line.split("\t") for line in first.stdout.splitlines() if "\tIF1\t" in line)
    assert float(row[10]) == pytest.approx(stored.evalue, rel=0.01)
    read.clear()
    assert run(*words).stdout == first.stdout and set(read) <= {CSPA}


def test_members_of_a_cluster_are_found_through_their_representative(folder, found):
    (folder / "clusters.tsv").write_text("Urm1\tUrm1\nUrm1\tUrm1-variant\n")
    how = {"cluster_table": folder / "clusters.tsv", "reuse": [folder / "all.hdb"]}
    clustered = hypsi.makedb(folder / "plain.fa", folder / "clustered.hdb", embeddings=True, **how)
    own = evalues(hypsi.search(THIS, clustered, **HOW))
    assert own["Urm1"] == evalues(found)["Urm1"]
    assert own["Urm1-variant"] == pytest.approx(evalues(found)["Urm1-variant"], abs=2.5)


def test_the_filter_keeps_relatives_and_drops_others(folder, monkeypatch):
    monkeypatch.setattr(tuning, "FILTER_TARGETS", 0)
    result = hypsi.search(THIS, folder / "all.hdb", evalue=1e5, embedding_candidates=1, **HOW)
    assert {hit.id for hit in result.hits if hit.evalue < 0.1} >= {"MoaD", "Urm1", "fusion"}
    assert all(hit.evidence == "profile" for hit in result.hits if hit.id == "ACP")


def test_a_list_limits_the_targets(folder):
    whole = evalues(hypsi.search(CSPA, folder / "all.hdb", **HOW))
    assert evalues(hypsi.search(CSPA, folder / "all.hdb", seqidlist=["IF1", "ACP"], **HOW)) == {
        "IF1": whole["IF1"]
    }


@pytest.mark.parametrize("layout", ["table", "pairwise", "json", "html", "summary", "gff", "xml", "tsv"])
def test_every_report_says_which_evidence_found_a_hit(run, folder, layout):
    query = write_fasta(folder / "cold.fa", {"query": CSPA})
    columns = ("--columns", "std,flags") * (layout == "tsv")
    words = ("--format", layout, "--evalue", 10, "--negative-seqidlist", folder / "own.txt", *columns)
    (folder / "own.txt").write_text("CspA\n")
    text = run("search", query, folder / "all.hdb", *FLAGS, *words).stdout
    assert "embeddings" in text.replace("--embeddings", "").replace("embeddings0", "") and "IF1" in text
    if layout == "json":
        [hit] = json.loads(text)["queries"][0]["hits"]
        assert hit["evidence"] == hit["domains"][0]["evidence"] == "embeddings"


def test_a_restart_equals_an_unbroken_run_and_an_alignment_is_a_query(folder):
    how = HOW | {"iterations": 2}
    hypsi.search(THIS, folder / "all.hdb", **HOW).profile.save(folder / "one.chk")
    restarted = hypsi.search(hypsi.Profile.load(folder / "one.chk"), folder / "all.hdb", **HOW)
    assert evalues(restarted) == evalues(hypsi.search(THIS, folder / "all.hdb", **how))
    aligned = f"# STOCKHOLM 1.0\none {CSPA}\ntwo {Planter(1).mutated(CSPA, 0.1)}\n//\n"
    assert [hit.id for hit in hypsi.search(aligned, folder / "all.hdb", **HOW).hits] == ["CspA", "IF1"]


@pytest.mark.parametrize("query", ["W", "X" * 40, "Q" * 90, THIS[:12]])
def test_a_degenerate_query_finds_nothing_by_embeddings(folder, query):
    assert [
        hit.id for hit in hypsi.search(query, folder / "all.hdb", evalue=0.1, **HOW).hits if hit.flags
    ] == []


def test_membranes_disorder_coiled_coils_and_signal_peptides_are_no_relatives(folder):
    path = DATA.parent / "tests" / "data" / "hard-proteins.fa"
    database = hypsi.makedb(path, folder / "hard.hdb", embeddings=True)
    results = hypsi.search_many(SeqIO.parse(path, "fasta"), database, embeddings=True, iterations=1, evalue=1)
    pairs = {
        (each.profile.id, hit.id): hit.evalue
        for each in results
        for hit in each.hits
        if hit.id != each.profile.id
    }
    # Two of them are FabZ.
    assert max(pairs.pop(("Q0STU4", "Q4FRI3")), pairs.pop(("Q4FRI3", "Q0STU4"))) < 1e-10
    assert len(pairs) <= 2 * len(database) and np.sum(np.array([*pairs.values()]) <= 0.01) <= 2


@pytest.mark.parametrize("flags", [("--prior", "context"), ("--matrix", "BLOSUM45"), ("--sum-domains",)])
def test_options_that_it_cannot_follow_are_refused(run, folder, flags):
    refused = run("search", folder / "query.fa", folder / "plain.fa", "--embeddings", *flags)
    assert refused.exit_code == 2 and "--embeddings cannot go with" in refused.stderr


def test_a_long_pair_is_aligned_in_its_best_tile(folder, monkeypatch):
    monkeypatch.setattr(domains, "_TILE", 70)
    how = HOW | {"evalue": 1000}
    target = write_fasta(folder / "long.fa", {"long": ACP + MOAD + IF1})
    tiled = hypsi.search(CSPA, hypsi.makedb(target, folder / "long.hdb", embeddings=True), **how).hits[0]
    assert tiled.evidence == "embeddings" and tiled.alignment.target_start >= len(ACP + MOAD) - 5

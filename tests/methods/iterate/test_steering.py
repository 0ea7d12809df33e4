"""The user's choices, the weakest step, and what a rule must not include."""

import json
import math
import random

import pytest

import hypsi
from hypsi.io.choice_lists import read_choices
from tests.planted_families import Planter, write_fasta

SIGNAL = "MKKLLLALLALVLAFSAQA"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """`bridge` is too far from the query to be included, and the `far` family is close to it alone."""
    planter, folder = Planter(1), tmp_path_factory.mktemp("steering")
    query = planter.letters(150)
    tries = hypsi.Database.from_records([("t", planter.mutated(query, 0.85)) for _ in range(60)])
    scored = hypsi.search(query, tries, iterations=1, database_sequences=416).hits
    bridge = tries[next(h.index for h in scored if h.evalue > 0.02 and len(h.alignment) > 80)].residues
    targets = {f"near{n}": planter.mutated(query, 0.3) for n in range(3)} | {"sp|P12345|BRIDGE": bridge}
    unshared = "".join(planter.letters(1) if a == b else b for a, b in zip(query, bridge, strict=True))
    targets |= {f"far{n}": planter.mutated(unshared, 0.15) for n in range(12)}
    targets |= {f"other{n}": planter.letters(150) for n in range(400)}
    return query, write_fasta(folder / "q.fa", {"q": query}), write_fasta(folder / "db.fa", targets)


def rows(result):
    return [header.split()[0] for header in result.profile.msa.headers[1:]]


def named(result, name):
    return next(hit for hit in result.hits if name in hit.id)


def test_choices_decide_the_profile_and_leave_the_report_whole(files):
    query, _, database = files
    plain = hypsi.search(query, database, iterations=1, evalue=1000)
    chosen = hypsi.search(query, database, iterations=1, evalue=1000, include="P12345", exclude=["near1"])
    assert [(h.id, h.score) for h in chosen.hits] == [(h.id, h.score) for h in plain.hits]
    assert {h.id for h in plain.hits if h.included} == {"near0", "near1", "near2"}
    assert sorted(row.split("/")[0] for row in rows(chosen)) == ["near0", "near2", "sp|P12345|BRIDGE"]
    forced, excluded = named(chosen, "BRIDGE"), named(chosen, "near1")
    assert (forced.included, forced.choice, excluded.included, excluded.choice) == (
        True,
        "included",
        False,
        "excluded",
    )
    assert forced.entry_log_evalue == pytest.approx(named(plain, "BRIDGE").log_evalue, abs=0.01)


def test_a_target_that_no_list_shows_can_be_forced_in(files):
    query, _, database = files
    everything = hypsi.search(query, database, iterations=1, evalue=1e9, seeding="none")
    worst = everything.hits[-1]
    result = hypsi.search(query, database, iterations=2, include=[worst.id], evalue=1e9)
    assert worst.evalue > 100 and any(row.startswith(f"{worst.id}/") for row in rows(result))
    assert round(worst.log_evalue, 2) in result.profile.history.entries.values()


def test_spans_cut_the_rows(files):
    query, _, database = files
    result = hypsi.search(query, database, iterations=1, include=["near0/21-60"], exclude=["near1/50-100"])
    spans = sorted(
        (name, *map(int, span.split("-"))) for name, span in (row.split("/") for row in rows(result))
    )
    assert [name for name, _, _ in spans] == ["near0", "near1", "near1", "near2"]
    assert (spans[0][1:], spans[1][2], spans[2][1]) == ((21, 60), 49, 101)


def test_choices_stay_in_the_checkpoint_and_can_be_undone(run, files, tmp_path):
    _, query, database = files
    checkpoint, listed = tmp_path / "q.chk", tmp_path / "list.txt"
    listed.write_text("near1\n")
    first = run("search", query, database, "--exclude", listed, "--checkpoint", checkpoint)
    assert "[excluded]" in first.stdout and "excluded by the user: near1" in first.stderr
    assert "excluded by the user: near1" in run("search", checkpoint, database, "--format", "xml").stdout
    for flags, included in (((), False), (("--forget", listed), True), (("--include", listed), True)):
        hits = json.loads(run("search", checkpoint, database, "--format", "json", *flags).stdout)["queries"][
            0
        ]["hits"]
        assert next(hit["included"] for hit in hits if hit["id"] == "near1") == included
    assert run("search", query, database, "--exclude", listed, "--include", listed).exit_code != 0
    assert run("search", query, database, "--exclude", listed, "-o", listed).exit_code != 0


def test_a_row_from_another_database_can_be_excluded(files):
    query, _, database = files
    profile, other = hypsi.search(query, database).profile, hypsi.Database.from_records({"x": "MKV" * 20})
    with pytest.warns(hypsi.HypsiWarning, match="no sequence with the chosen identifier near1"):
        result = hypsi.search(profile, other, exclude="near1")
    assert sorted(row.split("/")[0] for row in rows(result)) == ["near0", "near2"]


def test_steering_between_rounds_goes_on_after_convergence_and_shows_the_weakest_step(files):
    query, _, database = files
    rounds = hypsi.iterate(query, database, iterations=9, evalue=1000)
    stuck = list(rounds)[-1]
    assert stuck.converged and not named(stuck, "BRIDGE").included
    assert named(rounds.steer(include=["P12345"]), "BRIDGE").included
    with pytest.warns(hypsi.HypsiWarning, match=r"taken over the profile.* behind sp\|P12345\|BRIDGE"):
        last = list(rounds)[-1]
    far, step = [hit for hit in last.hits if hit.id.startswith("far")], named(stuck, "BRIDGE").log_evalue
    assert len(far) == 12 and all(hit.included and hit.entry_log_evalue < step for hit in far)
    assert [hit.path_log_evalue for hit in far] == pytest.approx([step] * 12, abs=0.01)
    assert named(last, "near0").path_log_evalue == named(last, "near0").entry_log_evalue < math.log(1e-30)


def test_a_match_that_is_mostly_a_signal_peptide_is_not_included():
    planter = Planter(2)
    mature = planter.letters(120)
    targets = {"secreted": SIGNAL + planter.letters(120), "relative": SIGNAL + planter.mutated(mature, 0.5)}
    database = hypsi.Database.from_records(targets)
    hits = hypsi.search(SIGNAL + mature, database, iterations=1, bias_correction=False).hits
    assert [(hit.id, hit.included) for hit in hits] == [("relative", True), ("secreted", False)]
    assert hits[1].evalue < 1e-5


def test_lists_are_read_as_people_write_them(tmp_path):
    lines = [
        "# chosen",
        ">sp|P1|A some protein",
        "B/3-9",
        "C\t3\t9",
        '"D",3,9',
        "E 3-9 why",
        "F 16S rRNA",
        "",
        "G;",
    ]
    (tmp_path / "list").write_bytes("\r\n".join(lines).encode("utf-8-sig"))
    assert read_choices(tmp_path / "list") == ("sp|P1|A", "B/3-9", "C/3-9", "D/3-9", "E/3-9", "F", "G")
    (tmp_path / "list").write_text("A\nB 9-3\n")
    with pytest.raises(hypsi.InputError, match=r"line 2.*cannot end before"):
        read_choices(tmp_path / "list")


@pytest.mark.filterwarnings("ignore::hypsi.HypsiWarning")
def test_any_list_is_read_or_refused(tmp_path):
    chance, read = random.Random(0), 0
    for _ in range(300):
        (tmp_path / "list").write_bytes(
            bytes(chance.choices(b"ab/019-. ,;\"'#>\n\t\xff", k=chance.randrange(30)))
        )
        try:
            read += all(entry.split() == [entry] for entry in read_choices(tmp_path / "list"))
        except hypsi.InputError:
            continue
    assert read > 250

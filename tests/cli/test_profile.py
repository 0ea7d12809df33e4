from pathlib import Path

import numpy as np
import pytest

from hypsi.io.profiles.hmmer_writer import format_hmm
from hypsi.io.queries import read_queries
from hypsi.profile.model import Profile
from tests.profile_samples import family, random_profile, read_one, write_fasta

MEMBERS = family(4, 8, 40)


@pytest.fixture
def profile(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_fasta(Path("rows.afa"), MEMBERS)
    Path("two.hmm").write_text(format_hmm(random_profile(1, 12)) + format_hmm(random_profile(2, 9)))

    def invoke(words, status=0):
        result = run("profile", *words.split())
        assert result.exit_code == status, result.stderr
        return result

    return invoke


def test_build_saves_a_calibrated_checkpoint_with_its_settings(profile):
    profile("build rows.afa family.chk --msa --master 2 --matrix BLOSUM45 --gap-open 9.5")
    built = Profile.load("family.chk")
    assert (built.sequence, len(built.msa), built.statistics.k > 0) == (MEMBERS[1], 8, True)
    assert (built.recipe.matrix.name, built.recipe.gap_open) == ("BLOSUM45", 9.5)


@pytest.mark.parametrize(
    ("suffix", "start"), [("asn", "PssmWith"), ("pssm", "\nLast position"), ("hmm", "HMMER3/f")]
)
def test_convert_goes_by_suffix_and_keeps_the_profile(profile, suffix, start):
    profile("build rows.afa family.chk --msa --prior matrix")
    warnings = profile(f"convert family.chk family.{suffix}").stderr
    text = Path(f"family.{suffix}").read_text()
    assert text.startswith(start) and ("gap costs" in warnings) == (suffix == "asn")
    before, after = Profile.load("family.chk"), read_one(text)
    assert after.sequence == before.sequence
    assert np.corrcoef(np.log(before.weights).ravel(), np.log(after.weights).ravel())[0, 1] > 0.9


def test_a_checkpoints_alignment_can_be_taken_out(profile):
    profile("build rows.afa family.chk --msa")
    assert profile("convert family.chk - --format a3m").stdout.split()[3::4] == MEMBERS
    assert "holds no alignment" in profile("convert two.hmm out.sto", status=1).stderr
    assert not Path("out.sto").exists()


def test_several_profiles_go_into_one_hmm_file_or_a_folder(profile):
    profile("convert two.hmm again.hmm")
    assert [len(model) for model in read_queries("again.hmm")] == [12, 9]
    profile("convert two.hmm library")
    saved = [Profile.load(path) for path in sorted(Path("library").iterdir())]
    for checkpoint, model in zip(saved, read_queries("two.hmm"), strict=True):
        np.testing.assert_array_equal(checkpoint.transitions, model.transitions)
    profile("convert two.hmm one.chk --id family2")
    assert len(Profile.load("one.chk")) == 9


def test_show_has_a_line_for_each_column(profile):
    profile("build rows.afa one.chk --id member3 --gap-open 11 --gap-extend 1 --gap-costs uniform")
    facts, table = profile("show one.chk").stdout.split("\n\n")
    assert "member3 number 3" in facts and "uniform, 11/1" in facts
    rows = [line.split() for line in table.splitlines()[1:]]
    assert "".join(row[1] for row in rows) == MEMBERS[3] and rows[0][3:5] == ["12.0", "12.0"]
    assert profile("show two.hmm --summary").stdout.count("position-specific") == 2


def test_plot_draws_the_chosen_profile(profile):
    pytest.importorskip("matplotlib")
    assert "--id family1" in profile("plot two.hmm logo.svg", status=2).stderr
    profile("plot two.hmm logo.svg --id family2")
    assert "family2" in Path("logo.svg").read_text()


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("convert two.hmm two.hmm", 2, "is an input"),
        ("convert two.hmm -", 2, "needs a file name"),
        ("show two.hmm --id other", 1, "nothing in it is named other"),
        ("show absent", 1, "absent: no such file"),
    ],
)
def test_a_mistake_gets_one_line(profile, words, status, message):
    (line,) = profile(words, status).stderr.splitlines()
    assert message in line

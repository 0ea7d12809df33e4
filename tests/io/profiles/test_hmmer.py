import re

import numpy as np
import pytest

from hypsi.core.alphabet import AMINO_ACIDS, decode
from hypsi.core.errors import InputError
from hypsi.io.profiles.hmmer_statistics import HMMER_BACKGROUND, hmmer_scores
from hypsi.io.profiles.hmmer_writer import format_hmm
from hypsi.io.profiles.kinds import read_profiles
from hypsi.profile.model import DD, DM, II, IM, MD, MI, MM, Profile
from tests.profile_samples import family, family_database, needs, peer, random_profile, read_one, write_fasta


def stats_of(text):
    return np.array(re.findall(r"STATS LOCAL \w+ +(\S+) +(\S+)", text), float)


def test_a_model_keeps_its_emissions_transitions_and_names():
    profile = random_profile(1, description="a\nfamily")
    read = read_one(format_hmm(profile))
    assert (read.id, read.description, read.sequence) == ("family1", "a family", profile.sequence)
    np.testing.assert_allclose(read.probabilities, profile.probabilities, rtol=2e-5)
    np.testing.assert_allclose(read.transitions[:-1], profile.transitions[:-1], rtol=2e-5)
    assert read.recipe is None


def test_each_model_of_a_file_is_a_profile():
    text = "\n# next\n".join(format_hmm(random_profile(length, length)) for length in (1, 7, 3))
    assert [len(profile) for profile in read_profiles(text.encode(), "x")] == [1, 7, 3]
    assert len(list(read_profiles(text.rstrip().encode() * 2, "x"))) == 6


@pytest.mark.parametrize(
    ("pattern", "replacement", "message"),
    [
        ("LENG  5", "LENG  6", "line 33: .*LENG is 6"),
        ("LENG  5", "LENG  4", "line 30: .*expected // after 4"),
        ("LENG  5", "LENG  999999999999", "line 3: .*100,000 columns"),
        ("LENG  5\n", "", "no LENG"),
        ("amino", "DNA", "line 4: .*alphabet is DNA"),
        ("//\n", "", "cut short"),
        ("//\n", "//\nrubbish", "line 34: expected a line"),
        (r"(\n +3 +)\S+", r"\1abc", "line 24: .*expected 21 numbers"),
        (r"(\n +3 +)\S+", r"\1nan", "line 24: .*no probability"),
        (r"(\n +3 +)\S+", r"\1-3.0", "line 24: .*no probability"),
        (r"(\n +3 +).*", r"\1" + "* " * 20, "line 24: .*emits nothing"),
        (r"\n +3 ", "\n 4 ", "line 24: .*out of order"),
    ],
)
def test_a_fault_is_named_with_its_line(pattern, replacement, message):
    with pytest.raises(InputError, match=message):
        read_one(re.sub(pattern, replacement, format_hmm(random_profile(1, 5))))


def all_paths(odds, moves, entries, target):
    """The odds of every path through HMMER's local model, one by one."""
    leave = 3 / (len(target) + 3)

    def outside(done, weight, after_domain):
        if done == len(target):
            yield from [weight * leave] * after_domain
            return
        yield from outside(done + 1, weight * (1 - leave), after_domain)
        for node, entry in enumerate(entries, 1):
            yield from inside("M", node, done, weight * leave * entry)

    def inside(state, node, done, weight):
        if node > len(odds) or (state != "D" and done == len(target)):
            return
        weight *= odds[node - 1, target[done]] if state == "M" else 1
        done += state != "D"
        if state != "I":
            yield from outside(done, weight / 2, True)
        ways = {"M": {"M": MM, "I": MI, "D": MD}, "I": {"M": IM, "I": II}, "D": {"M": DM, "D": DD}}
        for following, move in ways[state].items():
            yield from inside(following, node + (following != "I"), done, weight * moves[node, move])

    return list(outside(0, 1.0, False))


@pytest.mark.parametrize("summed", [True, False])
def test_hmmer_scores_equal_an_enumeration_of_paths(summed):
    random = np.random.default_rng(3)
    odds, moves, entries = random.uniform(0.1, 9, (4, 20)), random.random((5, 7)), random.random(4)
    targets = random.integers(20, size=(3, 4))
    totals = [(sum if summed else max)(all_paths(odds, moves, entries, target)) for target in targets]
    expected = np.log2(np.array(totals) / (0.8**4 * 0.2))
    np.testing.assert_allclose(hmmer_scores(odds, moves, entries, targets, summed=summed), expected)


@pytest.fixture
def built(tmp_path):
    """hmmbuild's model of a family in which a third of the rows lack columns 41 to 43."""
    rows = [row[:40] + "---" + row[43:] if n % 3 == 1 else row for n, row in enumerate(family(2, 18))]
    peer("hmmbuild", "--amino", tmp_path / "built.hmm", write_fasta(tmp_path / "rows.afa", rows))
    return tmp_path / "built.hmm"


@needs("hmmbuild", "hmmconvert")
def test_hmmer_3_and_2_files_of_one_model_agree_and_keep_its_gap(built):
    three = read_one(built.read_bytes())
    assert three.transitions[:, MD].argmax() == 39
    for flags in (["-2"], ["--outfmt", "3/b"]):
        other = read_one(peer("hmmconvert", *flags, built))
        np.testing.assert_allclose(other.probabilities, three.probabilities, rtol=2e-3)
        np.testing.assert_allclose(other.transitions[:-1], three.transitions[:-1], rtol=2e-3)


@needs("hmmbuild")
def test_statistics_agree_with_hmmbuilds(built):
    ours, theirs = stats_of(format_hmm(read_one(built.read_bytes()))), stats_of(built.read_text())
    np.testing.assert_allclose(ours[:, 1], theirs[:, 1], atol=1e-4)
    np.testing.assert_allclose(ours[:, 0], theirs[:, 0], atol=0.6)


@needs("hmmbuild", "hmmsearch", "hmmpress", "hmmscan")
def test_hmmer_finds_the_family_with_a_written_model(built, tmp_path):
    library = tmp_path / "library.hmm"
    flat = Profile("no information", "XU", np.tile(HMMER_BACKGROUND, (2, 1)), np.ones((2, 7)))
    library.write_text("".join(map(format_hmm, [read_one(built.read_bytes()), flat, random_profile(1, 1)])))
    database = family_database(tmp_path / "db.fa", family(2, 18))
    peer("hmmpress", library)
    for program, column in (("hmmsearch", 0), ("hmmscan", 2)):
        peer(program, "--cpu", 0, "-E", 1e-5, "--tblout", tmp_path / "hits", library, database)
        rows = [line.split() for line in (tmp_path / "hits").read_text().splitlines() if line[0] != "#"]
        assert {row[column] for row in rows} == {f"member{n}" for n in range(18)}
    pressed = read_profiles((tmp_path / "library.hmm.h3m").read_bytes(), "pressed")
    assert [profile.id for profile in pressed] == ["rows", "no_information", "family1"]


@needs("hmmsearch")
def test_hmmsearch_evalues_count_random_hits(tmp_path):
    (tmp_path / "model.hmm").write_text(format_hmm(random_profile(4, 80)))
    codes = np.random.default_rng(0).choice(len(AMINO_ACIDS), (3000, 150), p=HMMER_BACKGROUND)
    database = write_fasta(tmp_path / "random.fa", map(decode, codes))
    flags = ["--cpu", 0, "--max", "--nonull2", "-E", 40, "--tblout", tmp_path / "hits"]
    peer("hmmsearch", *flags, tmp_path / "model.hmm", database)
    assert 20 <= (tmp_path / "hits").read_text().count("\nmember") <= 80

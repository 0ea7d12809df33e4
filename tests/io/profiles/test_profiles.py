"""What holds for every profile format: recognition, files as people save them, and damaged files."""

import contextlib
import gzip
import random
import re
import struct
import warnings

import numpy as np
import pytest

from hypsi.core.errors import HypsiWarning, InputError
from hypsi.io.profiles.kinds import TEXT_WRITERS, is_profile, read_profiles
from hypsi.io.queries import read_queries
from hypsi.profile.checkpoint import pack_checkpoint
from hypsi.profile.recipe import choose_recipe
from tests.profile_samples import random_profile, read_one

PROFILE = random_profile(3, 6, description="a family")
TEXT_KINDS = (*TEXT_WRITERS, "hmmer2")


def legacy_bytes(profile, order="<"):
    values = profile.probabilities.astype(f"{order}f8")
    return struct.pack(f"{order}i", len(profile)) + profile.sequence.encode() + values.tobytes()


def hmmer2_text():
    """Two nodes. The first emits W with odds 2 ** 3 against a flat null model, and opens deletions at 1/4."""
    zeros, stars = " 0" * 20, " *" * 20
    return (
        f"HMMER2.0  [2.3.2]\nNAME  old\nLENG  2\nALPH  Amino\nNULE {zeros}\n"
        f"HMM  {' '.join('ACDEFGHIKLMNPQRSTVWY')}\n"
        "  m->m m->i m->d i->m i->i d->m d->d b->m m->e\n  0 * *\n"
        f"  1 {' -663' * 18} 3000 -663\n  - {zeros}\n  - -1000 -2000 -2000 -1000 -1000 0 * 0 *\n"
        f"  2 {zeros}\n  - {stars}\n  - * * * * * * * * 0\n//\n"
    )


def sample(kind):
    if kind in TEXT_WRITERS:
        return TEXT_WRITERS[kind](PROFILE).encode()
    return {"hmmer2": hmmer2_text().encode(), "legacy": legacy_bytes(PROFILE)}.get(kind) or pack_checkpoint(
        PROFILE
    )


def test_hmmer_2_scores_become_probabilities():
    profile = read_one(hmmer2_text())
    assert profile.sequence[0] == "W"
    assert profile.probabilities[0].max() == pytest.approx(8 / 20, abs=1e-3)
    np.testing.assert_allclose(profile.transitions[0], [0.5, 0.25, 0.25, 0.5, 0.5, 1, 0], atol=1e-6)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("length", [1, 10, 65, 256, 2570])
def test_a_legacy_checkpoint_opens_in_either_byte_order(order, length):
    profile = random_profile(1, length)
    assert is_profile(legacy_bytes(profile, order)[:1000])
    read = read_one(legacy_bytes(profile, order), "folder/my family.chk.gz")
    assert (read.id, read.sequence) == ("my_family", profile.sequence)
    np.testing.assert_allclose(read.probabilities, profile.probabilities)


@pytest.mark.parametrize("length", [2**31 - 1, -1, 0, 29, 31])
def test_a_legacy_length_is_checked_against_the_file(length):
    with pytest.raises(InputError, match=r"damaged blastpgp checkpoint: .* but it has 4,834"):
        read_one(struct.pack("<i", length) + legacy_bytes(random_profile(1, 30))[4:])


@pytest.mark.parametrize("value", [np.nan, np.inf, -0.5])
def test_a_legacy_frequency_must_be_one(value):
    with pytest.raises(InputError, match="frequency"):
        read_one(legacy_bytes(PROFILE)[:-8] + struct.pack("<d", value))


@pytest.mark.parametrize("kind", ["asn1", "ascii", "legacy"])
def test_formats_without_transitions_get_the_uniform_ones(kind):
    profile = read_one(sample(kind))
    assert profile.recipe == choose_recipe()
    np.testing.assert_allclose(profile.transitions, [choose_recipe().uniform_transitions()] * 6)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize(
    "text",
    [
        "",
        "M",
        "MKVLAAGIVGLLLAQWERTY" * 3,
        ">a\nMKVLAAGIVGLLLAQWERTY",
        "HMMER3 hits\n>HMMER3/f\nA R N D",
        "\n\nMK",
    ],
)
def test_sequences_are_no_profiles(text, encoding):
    assert not is_profile(text.encode(encoding))


SAVED_AS = {
    "crlf": lambda data: data.replace(b"\n", b"\r\n"),
    "cr": lambda data: data.replace(b"\n", b"\r"),
    "bom": lambda data: b"\xef\xbb\xbf" + data,
    "utf-16": lambda data: data.decode().encode("utf-16"),
    "title above": lambda data: b"Ren\xe9's profile\n# from May\n\n" + data,
    "no last newline": bytes.strip,
    "blank lines": lambda data: data.replace(b"\n", b"\n\n"),
    "trailing spaces": lambda data: data.replace(b"\n", b"  \n"),
    "tabs": lambda data: re.sub(b"  +", b"\t", data),
    "gzip": gzip.compress,
}


@pytest.mark.parametrize("kind", TEXT_KINDS)
@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_as_people_save_it_gives_the_clean_result(kind, way, tmp_path):
    (tmp_path / "sample.txt").write_bytes(SAVED_AS[way](sample(kind)))
    (profile,) = read_queries(tmp_path / "sample.txt")
    assert pack_checkpoint(profile) == pack_checkpoint(read_one(sample(kind)))


@pytest.mark.parametrize("kind", TEXT_KINDS)
def test_joined_files_are_several_profiles(kind):
    profiles = list(read_profiles(sample(kind) * 3, "sample.txt"))
    assert list(map(pack_checkpoint, profiles)) == [pack_checkpoint(read_one(sample(kind)))] * 3


@pytest.mark.parametrize("kind", [*TEXT_KINDS, "legacy"])
def test_a_cut_file_never_passes_in_silence(kind):
    data = sample(kind).rstrip(b"\n")
    for size in range(0, data.find(b"  K         Lambda") if kind == "ascii" else len(data), 11):
        with warnings.catch_warnings(action="error"), pytest.raises((InputError, HypsiWarning)):
            read_one(data[:size])


def mutated(data, choice):
    pieces = [
        b"",
        b"{",
        b"}",
        b'"',
        b"'",
        b",",
        b"\n",
        b"*",
        b"-",
        b"nan",
        b"1e999",
        b"9" * 400,
        b"0",
        b"\xff\0",
    ]
    pieces += [b"{ }", b"{ 1, 10, 999 }", b"-32768", b"2147483647", b"//", b"TRUE", b"1e-320", b"inf"]
    for _ in range(choice.randint(1, 3)):
        # Most of a file is numbers, so half of the changes go to its words.
        spots = list(re.finditer(rb"\S+" if choice.random() < 0.5 else rb"[A-Za-z]+ *\S*", data))
        start, end = choice.choice(spots).span()
        start = choice.choice([start, start, choice.randint(start, end)])
        data = data[:start] + choice.choice([*pieces, choice.choice(spots)[0]]) + data[end:]
    return data


@pytest.mark.parametrize("kind", [*TEXT_KINDS, "legacy", "checkpoint"])
def test_fuzzed_files_give_a_sound_profile_or_one_clear_line(kind):
    choice, data = random.Random(kind), sample(kind)
    refused = 0
    for _ in range(400):
        with warnings.catch_warnings(action="error"), contextlib.suppress(HypsiWarning):
            try:
                for profile in read_profiles(mutated(data, choice), "fuzzed"):
                    np.testing.assert_allclose(profile.probabilities.sum(axis=1), 1)
            except InputError as error:
                assert str(error).startswith("fuzzed") and len(str(error).splitlines()) == 1
                refused += 1
    assert refused > 50

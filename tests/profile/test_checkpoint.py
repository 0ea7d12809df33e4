import dataclasses
import hashlib
import json
import os
import struct
from pathlib import Path

import numpy as np
import pytest

from hypsi.core.choices import Choice
from hypsi.core.errors import HypsiError, InputError
from hypsi.core.msa import Msa
from hypsi.profile.annotations import ModelPrediction
from hypsi.profile.checkpoint import pack_checkpoint, unpack_checkpoint
from hypsi.profile.matrix import Matrix
from hypsi.profile.model import History, Profile, Statistics
from hypsi.profile.recipe import Recipe
from tests.profile_samples import random_profile

VERSION_1 = Path(__file__).parents[1] / "data" / "version-1.chk"


def version_1_profile():
    matrix = Matrix("mine.txt", tuple(map(tuple, (5.5 * np.eye(20) - 1).tolist())))
    return Profile(
        "sp|P0|Tëst",
        "MKU",
        np.array([np.roll([1 / 4] + [1 / 8] * 2 + [1 / 32] * 15 + [1 / 64] * 2, n) for n in range(3)]),
        np.array([[1 - 3 / 2**n, 1 / 2**n, 2 / 2**n, 0.25, 0.75, 0.375, 0.625] for n in (4, 5, 6)]),
        description="α-test\twith a tab",
        statistics=Statistics(0.1 + 0.2, 1 / 3, -47.25, 0.125),
        msa=Msa("family", ("one first", "two"), ("MKU", "-ggRC")),
        recipe=Recipe(matrix, "context", "uniform", 9.5, 1.25, 7.0),
        history=History(
            2, "00ff", 2, frozenset({2**64 - 1, 5, 2**40}), from_sequence=False, keyed_by_position=True
        ),
    )


def version_2_profile():
    old = version_1_profile()
    return dataclasses.replace(
        old,
        statistics=dataclasses.replace(old.statistics, null_cost=1.5, tails=tuple(np.arange(84) / 4)),
        history=dataclasses.replace(old.history, entries={5: -12.25, 9: -700.5}, sure=frozenset({9})),
        recipe=dataclasses.replace(old.recipe, prior="language-model", model="some/model"),
        knowledge=ModelPrediction(
            "some/model", "0123", (np.arange(72).reshape(3, 24) / 7 - 5).astype(np.float16)
        ),
    )


def full_profile():
    """Every field differs from its default."""
    old = version_2_profile()
    return dataclasses.replace(
        old,
        history=dataclasses.replace(
            old.history,
            row_targets=(0, 9),
            newest=frozenset({9}),
            parents={9: 5},
            choices=(Choice("forced", "two", 3, 9),),
        ),
    )


def assert_same(first, second):
    for field in dataclasses.fields(Profile):
        one, other = getattr(first, field.name), getattr(second, field.name)
        if isinstance(one, ModelPrediction):
            one, other = ((each.model, each.head, each.shifts.tobytes()) for each in (one, other))
        assert one.tobytes() == other.tobytes() if isinstance(one, np.ndarray) else one == other, field.name


def sealed(body):
    return body + hashlib.sha256(body).digest()


def with_header(change):
    data = pack_checkpoint(full_profile())
    (size,) = struct.unpack_from("<Q", data, 12)
    header = json.loads(data[20 : 20 + size])
    change(header)
    text = json.dumps(header).encode()
    return sealed(data[:12] + struct.pack("<Q", len(text)) + text + data[20 + size : -32])


def test_the_sample_sets_every_field_so_that_a_new_one_cannot_go_unsaved():
    profile = full_profile()
    for record in (profile, profile.history, profile.recipe, profile.statistics, profile.msa):
        for field in (field for field in dataclasses.fields(record) if field.compare):
            assert field.default is dataclasses.MISSING or getattr(record, field.name) != field.default


@pytest.mark.parametrize("profile", [full_profile(), random_profile(1), random_profile(2, 1)])
def test_a_profile_loads_bit_for_bit_and_saves_to_the_same_bytes(profile, tmp_path):
    profile.save(tmp_path / "a")
    loaded = Profile.load(tmp_path / "a")
    assert_same(loaded, profile)
    loaded.save(tmp_path / "b")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_probabilities_at_their_floor_load_bit_for_bit():
    profile = Profile("sharp", "AR", np.eye(20)[:2], [[1, 0, 0, 1, 0, 1, 0]] * 2)
    assert_same(unpack_checkpoint(pack_checkpoint(profile), "x", Profile), profile)


def test_a_version_1_file_opens_whole():
    assert_same(Profile.load(VERSION_1), version_1_profile())


def test_a_version_2_file_opens_whole():
    assert_same(Profile.load(VERSION_1.with_name("version-2.chk")), version_2_profile())


def test_a_version_3_file_opens_whole():
    assert_same(Profile.load(VERSION_1.with_name("version-3.chk")), full_profile())


def test_every_changed_byte_and_every_cut_is_noticed():
    data = pack_checkpoint(full_profile())
    for place in range(len(data)):
        for damaged in (data[:place], data[:place] + bytes([data[place] ^ 4]) + data[place + 1 :]):
            with pytest.raises(InputError, match=r"^x: .*(damaged|not a hypsi checkpoint|empty)"):
                unpack_checkpoint(damaged, "x", Profile)


def test_a_copy_made_as_text_is_called_damaged():
    with pytest.raises(InputError, match="damaged"):
        unpack_checkpoint(pack_checkpoint(full_profile()).replace(b"\r\n", b"\n"), "x", Profile)


def test_a_newer_version_is_refused_as_such():
    newer = sealed(b"\x89HYPSI\r\n" + struct.pack("<I", 4) + b"laid out in some other way")
    with pytest.raises(InputError, match=r"^x: checkpoint version 4 needs a newer hypsi"):
        unpack_checkpoint(newer, "x", Profile)


@pytest.mark.parametrize(
    "change",
    [
        lambda header: header.pop("recipe"),
        lambda header: header.update(id=7),
        lambda header: header.update(sequence="MKUA"),
        lambda header: header.update(sequence="M-U"),
        lambda header: header.update(msa=[]),
        lambda header: header["msa"].update(rows=["MKU", "MK"]),
        lambda header: header["statistics"].update(h=0),
        lambda header: header["statistics"].update(k=float("inf")),
        lambda header: header["recipe"].update(prior="guess"),
        lambda header: header["recipe"].update(gap_extend=-1),
        lambda header: header["recipe"].update(scores=[[1, 2], [3]]),
        lambda header: header["history"].update(round="2"),
    ],
)
def test_impossible_content_under_a_right_checksum_is_refused(change):
    with pytest.raises(InputError, match=r"^x: damaged checkpoint"):
        unpack_checkpoint(with_header(change), "x", Profile)


def test_a_huge_header_length_is_refused():
    data = pack_checkpoint(full_profile())
    with pytest.raises(InputError, match="damaged"):
        unpack_checkpoint(sealed(data[:12] + b"\xff" * 8 + data[20:-32]), "x", Profile)


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    full_profile().save(tmp_path / "a")

    def no_space(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(HypsiError, match="No space"):
        random_profile(1).save(tmp_path / "a")
    assert os.listdir(tmp_path) == ["a"]
    assert_same(Profile.load(tmp_path / "a"), full_profile())


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match="absent: cannot read"):
        Profile.load(tmp_path / "absent")

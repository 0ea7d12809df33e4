"""With the real default model, on short sequences."""

import logging

import numpy as np
import pytest

from hypsi.core.alphabet import encode
from hypsi.core.errors import InputError
from hypsi.core.options import Options
from hypsi.core.time_left import TimeLeft
from hypsi.embeddings import cache, embedder
from hypsi.embeddings.embedder import Embedder
from hypsi.embeddings.records import embedding_in, key_of, record_of
from hypsi.profile.language.cpu import CpuEngine
from hypsi.profile.language.prediction import predict_columns
from hypsi.profile.recipe import choose_recipe
from tests.language_model import MODEL, UBIQUITIN

SEQUENCES = [encode(UBIQUITIN[start : start + 14]) for start in (0, 20, 0, 40, 60)]


@pytest.fixture(autouse=True)
def runs(tmp_path, monkeypatch):
    """An empty cache. Gives the sequences that the model has read."""
    Embedder().load()
    read, real = [], CpuEngine.run
    monkeypatch.setattr(cache, "user_cache", lambda: tmp_path)
    monkeypatch.setattr(CpuEngine, "run", lambda *given: read.extend(given[1]) or real(*given))
    return read


def as_bytes(embeddings):
    return [record_of(b"", each) for each in embeddings]


def test_each_sequence_is_read_once_unless_its_file_is_damaged(runs, tmp_path, caplog):
    with caplog.at_level(logging.INFO, "hypsi"):
        first = as_bytes(Embedder(threads=1).embed_with_cache(SEQUENCES, "candidates"))
    assert "reads 4 candidates (56 residues), which takes about 1 s" in caplog.text
    assert as_bytes(Embedder().embed_with_cache(SEQUENCES, "")) == first and len(runs) == 4
    next(tmp_path.glob("embeddings/*/*/*")).write_bytes(b"cut")
    assert as_bytes(Embedder().embed_with_cache(SEQUENCES, "")) == first and len(runs) == 5


def test_threads_change_no_byte(monkeypatch):
    monkeypatch.setattr(embedder, "_GROUP_ON_CPU", 1)
    one, two, three = (as_bytes(Embedder(threads=n).embed(SEQUENCES)) for n in (1, 2, 3))
    assert one == two == three and one[1] == as_bytes([Embedder().embed_query(SEQUENCES[1])])[0]


def test_the_prior_reuses_the_reading_of_the_query(runs):
    Embedder().embed_query(encode("MKVLAAGIW"))
    predict_columns("MKVLAAGIW", choose_recipe(Options(prior="language-model")))
    assert runs == ["MKVLAAGIW"]


def test_another_model_is_refused():
    with pytest.raises(InputError, match="--embeddings needs the model facebook/esm2_t30"):
        Embedder(MODEL).load()


def test_a_record_with_any_change_is_refused():
    codes, random = SEQUENCES[0], np.random.default_rng(0)
    record = record_of(key := key_of(codes), Embedder().embed_query(codes))
    assert record_of(key, embedding_in(record, key, len(codes))) == record
    for place in random.integers(len(record), size=200):
        changed = record[:place] + bytes([record[place] ^ 16]) + record[place + 1 :]
        assert embedding_in(changed, key, len(codes)) is embedding_in(record[:place], key, len(codes)) is None


def test_the_time_left_follows_from_the_speed_so_far(monkeypatch, caplog):
    clock = iter([0, 5, 20, 21])
    monkeypatch.setattr("hypsi.core.time_left.time.monotonic", lambda: next(clock, 21))
    time_left = TimeLeft("embedding", 100_000, "residues")
    with caplog.at_level(logging.INFO, "hypsi"):
        for _ in range(3):
            time_left.advance(5000)
    assert caplog.messages == ["embedding: 10.0% done, 500 residues a second, about 3 min left"]

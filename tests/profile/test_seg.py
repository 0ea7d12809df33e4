import re

import numpy as np

from hypsi.core.alphabet import decode, encode
from hypsi.profile.seg import Seg, low_complexity_spans
from tests.profile_samples import needs, peer, random_codes, write_fasta


def masked(spans):
    return {place for start, end in spans for place in range(start, end)}


def test_a_run_is_masked_and_its_flanks_are_not():
    flank = "ACDEFGHIKLMNPRSTVWY"
    assert low_complexity_spans(encode(flank + "Q" * 20 + flank), Seg()) == [(19, 39)]
    assert low_complexity_spans(encode(flank * 3), Seg()) == []


def test_short_and_unknown_sequences_are_left_alone():
    assert low_complexity_spans(encode("QQQQQ"), Seg()) == []
    assert low_complexity_spans(encode("X" * 40), Seg()) == []


@needs("segmasker")
def test_masks_agree_with_segmasker(tmp_path):
    random = np.random.default_rng(5)
    sequences = []
    for _ in range(40):
        biased = [
            random.choice(random_codes(random, random.integers(1, 7)), random.integers(8, 50)) for _ in "ab"
        ]
        parts = [random_codes(random, 30), biased[0], random_codes(random, random.integers(30)), biased[1]]
        sequences.append(decode(np.concatenate(parts)))
    records = peer("segmasker", "-in", write_fasta(tmp_path / "in.fa", sequences)).split(">")[1:]
    shared = either = 0
    for sequence, record in zip(sequences, records, strict=True):
        theirs = masked((int(a), int(b) + 1) for a, b in re.findall(r"(\d+) - (\d+)", record))
        ours = masked(low_complexity_spans(encode(sequence), Seg()))
        shared, either = shared + len(ours & theirs), either + len(ours | theirs)
    assert shared > 0.99 * either > 1000

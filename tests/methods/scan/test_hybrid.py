"""Scan's shortcuts for one family, against the plain recurrence and against the engine's own search."""

import numpy as np

import hypsi
from hypsi.align.striped import StripedProfile
from hypsi.core.alphabet import decode, encode
from hypsi.core.options import Options
from hypsi.engine import search_once
from hypsi.methods.scan.domain_count import most_domains
from hypsi.methods.scan.hybrid import hybrid_hits
from hypsi.stats.calibrate import calibrated
from tests.plain_hybrid import forward, mutated, random_letters, random_profile


def with_copies(random, profile, count, identity):
    unit = encode(profile.sequence)
    parts = [
        part for _ in range(count) for part in (mutated(random, unit, identity, 1), random_letters(random, 9))
    ]
    return np.concatenate([random_letters(random, 12), *parts])


def plain_count(profile, codes, score):
    reached = np.flatnonzero(forward(profile, codes).max(axis=0) > score) if len(codes) else ()
    return 1 + plain_count(profile, codes[reached[0] + 1 :], score) if len(reached) else 0


def test_domains_are_counted_as_the_plain_recurrence_counts_them():
    random, seen = np.random.default_rng(0), set()
    for length in (5, 17, 40):
        profile = random_profile(random, length)
        targets = [with_copies(random, profile, count, 0.5) for count in range(4)]
        offsets, scores = np.cumsum([0, *map(len, targets)]), random.uniform(5, 14, len(targets))
        counts = most_domains(
            StripedProfile(profile), np.concatenate(targets), offsets[:-1], offsets[1:], scores
        )
        assert counts.tolist() == [plain_count(profile, *pair) for pair in zip(targets, scores, strict=True)]
        seen |= set(counts.tolist())
    assert 0 in seen and len(seen) > 3


def test_the_shortcuts_lose_no_hit_of_a_plain_search():
    random = np.random.default_rng(1)
    profile = calibrated(random_profile(random, 28))
    targets = [with_copies(random, profile, 1 + n % 5, random.uniform(0, 0.2)) for n in range(300)]
    proteins = hypsi.Database.from_records({f"p{n}": decode(codes) for n, codes in enumerate(targets)})
    options = Options(evalue=0.1, sum_domains=True, seeding="none", database_sequences=20_000, threads=1)
    expected = search_once(profile, proteins, options)
    assert tuple(hybrid_hits(profile, proteins, options, 20_000)) == expected
    assert len(expected) < 250 and sum(hit.alignment.evalue > 0.1 for hit in expected) >= 10

"""The filter for many profiles against the one for a single profile, which has a plain reference."""

import numpy as np
import pytest

from hypsi.core.alphabet import GAP, encode
from hypsi.core.options import Options
from hypsi.seeding.diagonals import DiagonalSeeder, filter_weights
from hypsi.seeding.many_profiles import filter_scores, filter_tables, passing
from hypsi.seeding.select import filter_for, widening
from tests.profile_samples import random_profile

# Around the ends of one, two and three tiles.
PROFILES = [
    random_profile(seed, length) for seed, length in enumerate([900, 1, 24, 25, 376, 377, 120, 761, 7])
]


@pytest.mark.parametrize("options", [Options(), Options(bias_correction=False)])
def test_every_profile_passes_what_it_would_pass_alone(options):
    random = np.random.default_rng(0)
    targets = [random.integers(GAP, size=length, dtype=np.uint8) for length in random.integers(1, 700, 60)]
    targets += [encode(profile.consensus[-15:]) for profile in PROFILES]
    residues, offsets = np.concatenate(targets), np.cumsum([0, *map(len, targets)])
    tables = filter_tables(PROFILES, options)
    for profile, scores in zip(PROFILES, filter_scores(tables, residues, offsets), strict=True):
        assert (
            scores.tolist()
            == DiagonalSeeder(filter_weights(profile, options)).scores(residues, offsets).tolist()
        )
    for share in (0.02, 0.3, 1.5):
        passed = passing(tables, residues, offsets, share)
        assert passed.any() and passed.all() == (share > 1)
        for profile, row in zip(PROFILES, passed, strict=True):
            alone = filter_for(profile, options).passing(
                residues, offsets[:-1], offsets[1:], share * widening(profile)
            )
            assert np.flatnonzero(row).tolist() == alone[0].tolist()

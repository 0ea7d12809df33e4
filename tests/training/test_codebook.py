import numpy as np
import pytest

import hypsi
from hypsi.methods.features.codebook import codebook, features_of


def test_a_codebook_has_decorrelated_features_of_the_shipped_shape(example_database):
    pytest.importorskip("aaindex")
    from training.codebook import train_codebook

    trained = train_codebook(hypsi.Database.open(example_database), components=16, segments=20, seed=1)
    assert trained["projection"].shape == codebook().projection.shape
    features = features_of(trained["projection"].astype(float), trained["sample"])
    assert np.corrcoef(features.T) == pytest.approx(np.eye(99), abs=0.01)
    assert trained["variance"] < features.var(axis=0).mean() == pytest.approx(1, abs=0.01)

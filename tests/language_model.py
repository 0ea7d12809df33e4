"""The smallest real model, for the tests that need one."""

import functools

import pytest

from hypsi.core.errors import HypsiError
from hypsi.profile.language.weights import Tensors

MODEL = "facebook/esm2_t6_8M_UR50D"
UBIQUITIN = "MQIFVKTLTGKTITLEVEPSDTIENVKAKIQDKEGIPPDQQRLIFAGKQLEDGRTLSDYNIQKESTLHLVLRLRGG"


@functools.cache
def _fetched():
    try:
        return dict(Tensors(MODEL))
    except HypsiError as error:
        return str(error)


def real_tensors():
    if isinstance(tensors := _fetched(), str):
        pytest.skip(f"this machine cannot have the model: {tensors}")
    return tensors

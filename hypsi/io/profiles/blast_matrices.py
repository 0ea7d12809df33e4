"""The matrices that psiblast offers, with its default gap costs and the statistics that it prints."""

from typing import NamedTuple

USUAL_MATRIX = "BLOSUM62"


class BlastMatrix(NamedTuple):
    """`scale` is BLAST's ungapped lambda, the nats in one unit. The gapped values are for these costs."""

    gap_open: int
    gap_extend: int
    scale: float
    k: float
    gapped_scale: float
    gapped_k: float
    gapped_h: float


BLAST_MATRICES = {
    "BLOSUM45": BlastMatrix(14, 2, 0.2291, 0.0924, 0.195, 0.032, 0.10),
    "BLOSUM50": BlastMatrix(13, 2, 0.2318, 0.112, 0.193, 0.035, 0.12),
    "BLOSUM62": BlastMatrix(11, 1, 0.3176, 0.134, 0.267, 0.041, 0.14),
    "BLOSUM80": BlastMatrix(10, 1, 0.3430, 0.177, 0.299, 0.071, 0.27),
    "BLOSUM90": BlastMatrix(10, 1, 0.3346, 0.190, 0.290, 0.075, 0.28),
    "PAM30": BlastMatrix(9, 1, 0.3400, 0.283, 0.294, 0.110, 0.61),
    "PAM70": BlastMatrix(10, 1, 0.3345, 0.229, 0.291, 0.091, 0.41),
    "PAM250": BlastMatrix(14, 2, 0.2252, 0.0868, 0.182, 0.024, 0.073),
}
BLOSUM62 = BLAST_MATRICES[USUAL_MATRIX]

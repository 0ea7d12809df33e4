"""Bases into amino acids, by NCBI's genetic codes."""

import functools
import itertools

import numpy as np

from hypsi.core.errors import OptionError

STANDARD_CODE = 1
# A base is a set of four bits, for A, C, G and T, so the position of a letter here is its code.
_IUPAC = "?ACMGRSVTWYHKDBN"
BASE_LETTERS = (_IUPAC[1:] + "UX").encode()
BASE_LETTERS += BASE_LETTERS.lower()
_CODES = bytes(
    max(_IUPAC.find(chr(byte).upper().replace("U", "T").replace("X", "N")), 0) if byte < 128 else 0
    for byte in range(256)
)
_COMPLEMENTS = bytes.maketrans(b"ACGTUMRVYHKDBacgtumrvyhkdb", b"TGCAAKYBRDMHVtgcaakybrdmhv")


def known_codes() -> list[int]:
    from Bio.Data.CodonTable import unambiguous_dna_by_id

    return sorted(unambiguous_dna_by_id)


def check_genetic_code(code: int) -> None:
    if code not in known_codes():
        numbers = ", ".join(map(str, known_codes()))
        raise OptionError(f"genetic-code must be the number of one of NCBI's tables: {numbers}")


def reverse_complement(bases: bytes) -> bytes:
    return bases.translate(_COMPLEMENTS)[::-1]


def translated(bases: bytes, code: int) -> bytes:
    """A letter for each whole codon: "*" for a stop, and X where ambiguous bases leave the amino acid open.

    >>> translated(b"ATGGGNNNNtaaGC", 1)
    b'MGX*'
    """
    codons = np.frombuffer(bases.translate(_CODES), np.uint8)[: len(bases) // 3 * 3].reshape(-1, 3)
    return _amino_acids(code)[codons[:, 0], codons[:, 1], codons[:, 2]].tobytes()


def is_start_codon(codon: bytes, code: int) -> bool:
    from Bio.Data.CodonTable import unambiguous_dna_by_id

    return codon.decode().upper().replace("U", "T") in unambiguous_dna_by_id[code].start_codons


@functools.cache
def _amino_acids(code: int) -> np.ndarray:
    """The letter for each three base codes. A codon that can be both a stop and an amino acid is read on."""
    from Bio.Data.CodonTable import unambiguous_dna_by_id

    forward = unambiguous_dna_by_id[code].forward_table
    meanings = [[base for bit, base in enumerate("ACGT") if bits >> bit & 1] for bits in range(16)]
    table = np.full((16, 16, 16), ord("X"), np.uint8)
    for codon in itertools.product(range(1, 16), repeat=3):
        spellings = itertools.product(*(meanings[bits] for bits in codon))
        letters = {forward.get("".join(spelling), "*") for spelling in spellings}
        if len(letters) == 1:
            table[codon] = ord(letters.pop())
    return table

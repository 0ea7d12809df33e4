"""Amino acid letters, their codes and their background frequencies."""

import numpy as np

AMINO_ACIDS = "ARNDCQEGHILKMFPSTWYV"
LETTERS = AMINO_ACIDS + "BZJXUO"
UNKNOWN = LETTERS.index("X")
GAP = len(LETTERS)
INVALID = 255

# Robinson and Robinson (1991), PNAS 88:8880, per thousand residues.
_PER_THOUSAND = np.array(
    [
        [78.05, 51.29, 44.87, 53.64, 19.25, 42.64, 62.95, 73.77, 21.99, 51.42],
        [90.19, 57.44, 22.43, 38.56, 52.03, 71.20, 58.41, 13.30, 32.16, 64.41],
    ]
).ravel()
BACKGROUND = _PER_THOUSAND / _PER_THOUSAND.sum()

_MEANINGS = {"B": "DN", "Z": "EQ", "J": "IL", "X": AMINO_ACIDS, "U": "C", "O": "K"}
_shares = BACKGROUND * [[acid in _MEANINGS.get(letter, letter) for acid in AMINO_ACIDS] for letter in LETTERS]
# MIXTURES[code] is the distribution over amino acids that a letter stands for.
MIXTURES = _shares / _shares.sum(axis=1, keepdims=True)

# A table for bytes.translate: either case gives the letter's code, "-" gives GAP, the rest INVALID.
CODE_TABLE = bytes((LETTERS + "-").encode().find(bytes([byte]).upper()) % 256 for byte in range(256))
_LETTER_TABLE = (LETTERS + "-").encode().ljust(256, b"X")
_QUANTILES = np.searchsorted(np.cumsum(BACKGROUND), (np.arange(1 << 14) + 0.5) / (1 << 14)).astype(np.uint8)


def random_codes(random: "np.random.Generator", shape: tuple[int, ...]) -> np.ndarray:
    """Independent letters with the background frequencies."""
    return _QUANTILES.take(random.integers(len(_QUANTILES), size=shape, dtype=np.uint16))


def encode(letters: str) -> np.ndarray:
    """The uint8 codes of letters and gaps. Any other character gives INVALID."""
    return np.frombuffer(bytearray(letters.encode("ascii", "replace").translate(CODE_TABLE)), np.uint8)


def decode(codes: np.ndarray) -> str:
    return codes.astype(np.uint8, copy=False).tobytes().translate(_LETTER_TABLE).decode()

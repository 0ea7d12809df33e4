"""What the readers of other programs' profiles share."""

from collections.abc import Iterator
from pathlib import PurePath

import numpy as np

from hypsi.core.alphabet import BACKGROUND, GAP, MIXTURES, UNKNOWN, decode, encode
from hypsi.core.errors import InputError
from hypsi.core.sequence import split_header
from hypsi.io.limits import PROFILE_COLUMNS
from hypsi.io.text import one_word
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe

Lines = Iterator[tuple[int, str]]


def check_column_count(count: int, name: str, line: int | None = None) -> None:
    if not 1 <= count <= PROFILE_COLUMNS:
        raise InputError(f"a profile must have from 1 to {PROFILE_COLUMNS:,} columns", name, line)


def name_from_file(name: str) -> str:
    """An identifier for a profile whose format holds none."""
    stem = PurePath(name).name
    for suffix in (".gz", ".bz2", ".xz", ".zst"):
        stem = stem.removesuffix(suffix)
    return one_word(PurePath(stem).stem) if stem not in ("", "-", "standard input") else "query"


def profile_without_transitions(title: str, letters: str, probabilities: np.ndarray, name: str) -> Profile:
    """A profile with the default uniform gap costs. A column of zeros takes its letter's matrix row."""
    if not ((probabilities >= 0) & (probabilities < 1e9)).all():
        raise InputError("it holds a frequency that is negative, huge or not a number", name)
    recipe = choose_recipe()
    # psiblast lets a query hold "*" and "-".
    codes = encode(letters)
    codes[codes >= GAP] = UNKNOWN
    rows = MIXTURES[codes] @ recipe.matrix.conditionals
    rows[codes == UNKNOWN] = BACKGROUND
    probabilities = np.where(probabilities.any(axis=1, keepdims=True), probabilities, rows)
    transitions = np.tile(recipe.uniform_transitions(), (len(codes), 1))
    identifier, description = split_header(title.strip() or name_from_file(name))
    return Profile(
        identifier, decode(codes), probabilities, transitions, description=description, recipe=recipe
    )

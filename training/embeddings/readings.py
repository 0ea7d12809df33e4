"""The language model's readings of many sequences, kept on disk so that they are made only once."""

import contextlib
import hashlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from unittest import mock

import numpy as np

from hypsi.core.alphabet import decode, encode
from hypsi.core.atomic import whole_file
from hypsi.core.options import DEFAULT_MODEL, thread_count
from hypsi.core.time_left import TimeLeft
from hypsi.profile.language.reading import LanguageModel, Reading, load_model

# Regions are best made from both of these layers, and codes from the last, which the prior reads too.
LAYERS = (28, 30)


class Readings:
    """Each sequence has a file, in float16: 1.3 KB for each residue and layer of the default model."""

    def __init__(self, folder: Path, layers: Sequence[int], model: str = DEFAULT_MODEL) -> None:
        self.name, self.model, self.layers = model, load_model(model), tuple(layers)
        self._folder = folder / "-".join(map(str, (self.model.digest[:12], *layers)))

    def make(self, sequences: Iterable[str]) -> None:
        """After a stop, it goes on where it was."""
        self._folder.mkdir(parents=True, exist_ok=True)
        known = dict.fromkeys(decode(encode(letters)) for letters in sequences)
        missing = [letters for letters in known if not self._path(letters).exists()]
        time_left = TimeLeft("reading", sum(map(len, missing)), "residues")
        readings = self.model.read(missing, self.layers, thread_count(None))
        for letters, (states, chances) in zip(missing, readings, strict=True):
            with whole_file(self._path(letters)) as stream:
                np.save(stream, np.concatenate([*states, chances], axis=1).astype(np.float16))
            time_left.advance(len(letters))

    def of(self, letters: str, layers: Sequence[int]) -> Reading:
        table = np.load(self._path(decode(encode(letters)))).astype(np.float32)
        states = dict(zip(self.layers, np.split(table[:, :-20], len(self.layers), axis=1), strict=True))
        return Reading([states[number] for number in layers], table[:, -20:])

    @contextlib.contextmanager
    def in_place_of_the_model(self) -> Iterator[None]:
        """Lets hypsi search these sequences without running the model again."""

        def read(_: object, sequences: Iterable[str], layers: Sequence[int], *__: int) -> Iterator[Reading]:
            return (self.of(letters, layers) for letters in sequences)

        with mock.patch.object(LanguageModel, "read", read):
            yield

    def _path(self, letters: str) -> Path:
        return self._folder / f"{hashlib.sha256(letters.encode()).hexdigest()[:32]}.npy"

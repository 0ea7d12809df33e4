"""A model's weights as `quantised.py` wants them. They are converted once, and then mapped from the cache."""

import contextlib
import hashlib
import itertools
import json
import logging
import math
import mmap
import os
import sys
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hypsi.core.atomic import whole_file
from hypsi.core.cache import user_cache
from hypsi.core.errors import HypsiError
from hypsi.profile.language import esm
from hypsi.profile.language.cpu import CpuEngine
from hypsi.profile.language.quantised import Linear, quantise
from hypsi.profile.language.weights import Tensors, digest_of
from hypsi.simd.jit import read_only

# Raise this with any change to the conversion or the file. Files of other versions are then ignored.
_VERSION = 1
_ALIGNMENT = 64
# These show how large each feature usually is. From Swiss-Prot (The UniProt Consortium, CC BY 4.0):
_EXAMPLES = (
    # A5IMB8, Probable GTP-binding protein EngB
    "MIIQDVELVKVARTPGDYPPPLKGEVAFVGRSNVGKSSLLNALFNKKIAFVSKTPGKTRSINFYLVNSKYYFVDLPGYGYAKVSKKERMLWKRLVEDYFK"
    "NRWSLQMVFLLVDGRIPPQDSDFMMIEWMKSLNIPFTIVLTKMDKVKMSERAKKLEEHQKEFSRYGEYTIIPTSSVTGEGISELLDLISTLLKEN",
    # Q8M9T8, NAD(P)H-quinone oxidoreductase subunit 6, chloroplastic
    "MLEQSAQITLFVLDFFIFVGALGVVFFNNIIYSALFLGLTFLSVALLYLLLGSEFLSVAQVIIYVGAINVLIVFAIMLVNKPEFDKKDMIWVPIDLKSFC"
    "VNFILFSTIVTMIVTTPWKLLVNNIDVKLNSLNFLSPIAKIGYQFLSTLVLPFELLSLLLLIALIGAVIIARRELIEDT",
    # O95467, Neuroendocrine secretory protein 55
    "MDRRSRAQQWRRARHNYNDLCPPIGRRAATALLWLSCSIALLRALATSNARAQQRAAAQQRRSFLNAHHRSGAQVFPESPESESDHEHEEADLELSLPEC"
    "LEYEEEFDYETESETESEIESETDFETEPETAPTTEPETEPEDDRGPVVPKHSTFGQSLTQRLHALKLRSPDASPSRAPPSTQEPQSPREGEELKPEDKD"
    "PRDPEESKEPKEEKQRRRCKPKKPTRRDASPESPSKKGPIPIRRH",
    # P04438, Ig heavy chain V-II region SESS
    "MDILCSTLLLLTVPSGVLSQVNLRESGPALVKATHTLTLTCTFSGLSVNTRGMSVSWIRQPPGKALEWLARIDWDDDKYYGTSLETRLTISKDTSKNQVV"
    "LKVTNMDPADTATYYCARMQVTMVREVMITSNAFDIWGQGTWSPSLQ",
)


class Converted(NamedTuple):
    """`digest` is that of the original weights."""

    digest: str
    arrays: dict[str, np.ndarray]


class _Converter(CpuEngine):
    """Converts each linear layer when the examples reach it, all at once."""

    panels_at_once = sys.maxsize

    def __init__(self, tensors: Tensors, layers: int) -> None:
        norms = [part for layer in esm.layers_of(layers) for part in (layer.first_norm, layer.second_norm)]
        names = [
            f"{p}.{kind}" for p in (*norms, esm.LAST_NORM, esm.DECODER_NORM) for kind in ("weight", "bias")
        ]
        self.arrays = {name: read_only(tensors[name]) for name in (esm.EMBEDDINGS, esm.LETTER_BIASES, *names)}
        self._tensors = tensors
        super().__init__(self.arrays, layers)

    def linear_for(self, parts: tuple[str, ...], inputs: np.ndarray) -> Linear:
        weights, biases = (
            np.concatenate([self._tensors[f"{part}.{kind}"] for part in parts]) for kind in ("weight", "bias")
        )
        linear = quantise(weights, biases, inputs)
        self.arrays |= {f"{parts[0]}.{field}": array for field, array in linear._asdict().items()}
        return linear


def converted_weights(tensors: Tensors, layers: int) -> Converted:
    """Where the cache cannot be written, they stay in memory."""
    path = _cache_path(tensors)
    if path and (cached := _read(path)):
        return cached
    logging.getLogger("hypsi").info("converting the model's weights; later runs reuse them")
    converter = _Converter(tensors, layers)
    converter.run(_EXAMPLES, (), threads=1)
    converted = Converted(digest_of(tensors), converter.arrays)
    if path:
        with contextlib.suppress(OSError, HypsiError):
            path.parent.mkdir(exist_ok=True)
            _write(converted, path)
    return converted


def _read(path: Path) -> Converted | None:
    """None if the file is missing or damaged."""
    try:
        with open(path, "rb") as stream:
            data = memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))
            if zlib.crc32(data[:-4]) != int.from_bytes(data[-4:], "little"):
                return None
            about, start, arrays = json.loads(stream.readline()), stream.tell(), {}
    except (OSError, ValueError):
        return None
    for name, (kind, shape) in about["arrays"].items():
        start += -start % _ALIGNMENT
        arrays[name] = np.frombuffer(data, kind, math.prod(shape), start).reshape(shape)
        start += arrays[name].nbytes
    return Converted(about["digest"], arrays)


def _write(converted: Converted, path: Path) -> None:
    """A line of JSON, the aligned arrays, and a checksum."""
    listed = {name: (array.dtype.str, array.shape) for name, array in converted.arrays.items()}
    header = json.dumps({"digest": converted.digest, "arrays": listed}).encode() + b"\n"
    with whole_file(path) as stream:
        checksum = 0
        for piece in itertools.chain([header], (array.tobytes() for array in converted.arrays.values())):
            padded = bytes(-stream.tell() % _ALIGNMENT) + piece
            checksum = zlib.crc32(padded, checksum)
            stream.write(padded)
        stream.write(checksum.to_bytes(4, "little"))


def _cache_path(tensors: Tensors) -> Path | None:
    """Named after the original file's place, size and times, so that it need not be read again."""
    status, root = os.stat(tensors.path), user_cache()
    identity = (
        os.path.realpath(tensors.path),
        len(tensors),
        status.st_size,
        status.st_mtime_ns,
        status.st_ctime_ns,
    )
    return (
        root and root / "models" / f"{hashlib.sha256(ascii(identity).encode()).hexdigest()[:24]}.{_VERSION}"
    )

"""The file of a saved model, laid out in docs/features.md."""

import base64
import hashlib
import json
import re
from typing import Any

import numpy as np

from hypsi.align.windows import ADVANCE, NEVER
from hypsi.core.alphabet import GAP
from hypsi.core.errors import InputError
from hypsi.core.msa import Msa
from hypsi.methods.features import tuning
from hypsi.methods.features.codebook import codebook
from hypsi.methods.features.model import LENGTHS, MODEL_SIGNATURE, FeatureModel, FeatureSettings, Part

VERSION = 1
_ARRAYS = ("means", "log_weights", "moves")
# Far beyond any trained value, and small enough that no score overflows.
_LARGEST_MEAN = 100


def pack_model(model: FeatureModel) -> bytes:
    parts = [
        {"headers": part.msa.headers, "rows": part.msa.rows, "chance": part.chance.tolist()}
        | {name: base64.b64encode(getattr(part, name).astype("<f2").tobytes()).decode() for name in _ARRAYS}
        for part in model.parts
    ]
    fields = {name: getattr(model, name) for name in ("id", "members", "topology", "adaptation")}
    body = json.dumps(fields | {"codebook": codebook().digest, "parts": parts}, separators=(",", ":"))
    return f"{MODEL_SIGNATURE} {VERSION} {hashlib.sha256(body.encode()).hexdigest()}\n{body}\n".encode()


def unpack_model(text: str, name: str) -> FeatureModel:
    first, _, body = (each.strip() for each in text.strip().partition("\n"))
    heading = re.fullmatch(rf"{MODEL_SIGNATURE} (\d{{1,9}}) (\w+)", first)
    if heading and int(heading[1]) > VERSION:
        raise InputError(
            f"model version {heading[1]} needs a newer hypsi; this one reads up to {VERSION}", name
        )
    if not heading or hashlib.sha256(body.encode()).hexdigest() != heading[2]:
        raise InputError("damaged feature model: its checksum is wrong, so it was cut short or changed", name)
    try:
        fields = json.loads(body)
        if fields["codebook"] == codebook().digest:
            FeatureSettings(topology=str(fields["topology"]), adaptation=str(fields["adaptation"]))  # type: ignore[arg-type]
            parts = tuple(_part(str(fields["id"]), part) for part in fields["parts"])
            if not parts:
                raise ValueError("it has no part")
            return FeatureModel(
                str(fields["id"]), int(fields["members"]), fields["topology"], fields["adaptation"], parts
            )
    except (KeyError, ValueError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"damaged feature model: {error}", name) from None
    raise InputError("this model was trained with another codebook; train it again from its members", name)


def _part(name: str, fields: dict[str, Any]) -> Part:
    msa = Msa(name, tuple(map(str, fields["headers"])), tuple(map(str, fields["rows"])))
    shapes = (2, msa.width, codebook().means.shape[1]), (2, msa.width), (-1, msa.width)
    means, log_weights, moves = (
        np.frombuffer(base64.b64decode(fields[key]), "<f2").reshape(shape)
        for key, shape in zip(_ARRAYS, shapes, strict=True)
    )
    chance = np.array(fields["chance"], float).reshape(len(LENGTHS), 2)
    conditions = [
        msa.width <= tuning.MOST_STATES and (msa.codes[0] != GAP).all(),
        ADVANCE + 2 <= len(moves) <= ADVANCE + 2 + tuning.LONGEST_SKIP,
        (np.abs(means) < _LARGEST_MEAN).all(),
        all(((values >= NEVER) & (values <= 1)).all() for values in (log_weights, moves)),
        np.isfinite(chance).all() and (chance[:, 1] >= tuning.LEAST_WIDTH).all(),
    ]
    if not all(conditions):
        raise ValueError("a part has impossible values")
    return Part(msa, means, log_weights, moves, chance)

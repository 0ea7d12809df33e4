"""The bytes of a checkpoint, laid out in docs/profile-formats.md.

The Profile class calls this module, so here a profile is only its named fields.
"""

import hashlib
import json
import math
import os
import struct
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from hypsi.core.choices import EXCLUDED, FORCED, Choice
from hypsi.core.curation import CUTOFF_KINDS, Curation, Cutoff, HmmerParameters
from hypsi.core.errors import InputError
from hypsi.core.msa import Msa
from hypsi.core.options import MODEL_PRIOR, Options
from hypsi.profile.annotations import TAIL_COUNTS, TAIL_LENGTHS, History, ModelPrediction, Statistics
from hypsi.profile.matrix import Matrix
from hypsi.profile.recipe import Recipe

VERSION = 3
_SHIFTS = 24
_LARGEST_LOG = math.log(sys.float_info.max)
# As in PNG, the high bit and the line end show a file that was copied as text.
_MAGIC = b"\x89HYPSI\r\n"
_PREAMBLE = struct.Struct("<8sIQ")
_DIGEST_SIZE = hashlib.sha256().digest_size

Built = TypeVar("Built")


def is_checkpoint(head: bytes) -> bool:
    """Also true when part of the signature is damaged, so that the error can say so."""
    return head.startswith(_MAGIC[:4]) or (head[1:8] == _MAGIC[1:] and b"\0" in head[8:12])


def pack_checkpoint(profile: Any) -> bytes:
    statistics, msa, recipe, history = profile.statistics, profile.msa, profile.recipe, profile.history
    knowledge = profile.knowledge
    fields = {
        "id": profile.id,
        "description": profile.description,
        "sequence": profile.sequence,
        "statistics": statistics and vars(statistics),
        "msa": msa and {"name": msa.name, "headers": msa.headers, "rows": msa.rows},
        "recipe": recipe and _recipe_fields(recipe),
        "knowledge": knowledge and {"model": knowledge.model, "head": knowledge.head},
        "history": {
            "round": int(history.round),
            "database": history.database,
            "seed_rows": int(history.seed_rows),
            "members": sorted(map(int, history.members)),
            "from_sequence": history.from_sequence,
            "entries": sorted(history.entries.items()),
            "sure": sorted(history.sure),
            "row_targets": history.row_targets,
            "keyed_by_position": history.keyed_by_position,
            "newest": sorted(history.newest),
            "parents": sorted(history.parents.items()),
            "choices": history.choices,
        },
    }
    if (curation := profile.curation).accession or curation.cutoffs:
        fields["curation"] = {key: getattr(curation, key) for key in ("accession", "cutoffs", "hmmer")}
    header = json.dumps(fields, separators=(",", ":"), allow_nan=False).encode()
    arrays = [values.astype("<f8").tobytes() for values in (profile.probabilities, profile.transitions)]
    arrays += [knowledge.shifts.astype("<f2").tobytes()] if knowledge else []
    body = b"".join([_PREAMBLE.pack(_MAGIC, VERSION, len(header)), header, *arrays])
    return body + hashlib.sha256(body).digest()


def _recipe_fields(recipe: Recipe) -> dict[str, Any]:
    return {
        "matrix": recipe.matrix.name,
        "scores": recipe.matrix.scores.tolist(),
        "prior": recipe.prior,
        "gap_costs": recipe.gap_costs,
        "gap_open": float(recipe.gap_open),
        "gap_extend": float(recipe.gap_extend),
        "pseudocount": None if recipe.pseudocount is None else float(recipe.pseudocount),
    }


def read_checkpoint_file(path: str | os.PathLike[str]) -> bytes:
    """The file's bytes, or only its first few if it is something else."""
    try:
        with open(path, "rb") as stream:
            head = stream.read(_PREAMBLE.size)
            return head + stream.read() if is_checkpoint(head) else head
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror or error}", path) from error


def unpack_checkpoint(data: bytes, name: str, build: Callable[..., Built]) -> Built:
    """Check a checkpoint, and call `build` with its fields as keywords."""
    if not is_checkpoint(data):
        raise InputError("not a hypsi checkpoint" if data else "the file is empty", name)
    if len(data) < _PREAMBLE.size + _DIGEST_SIZE:
        raise InputError("damaged checkpoint: it is cut short", name)
    magic, version, header_size = _PREAMBLE.unpack_from(data)
    intact = hashlib.sha256(memoryview(data)[:-_DIGEST_SIZE]).digest() == data[-_DIGEST_SIZE:]
    if magic == _MAGIC and version > VERSION:
        cause = f"checkpoint version {version} needs a newer hypsi; this one reads up to version {VERSION}"
        raise InputError(cause if intact else f"the file is damaged, or {cause}", name)
    if not intact:
        raise InputError("damaged checkpoint: its checksum is wrong, so it was cut short or changed", name)
    try:
        _require(magic == _MAGIC and version >= 1, "unknown signature or version")
        return build(**_fields(data[_PREAMBLE.size : -_DIGEST_SIZE], header_size))
    except KeyError as error:
        raise InputError(f"damaged checkpoint: it has no field {error}", name) from None
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"damaged checkpoint: {error}", name) from None


def _fields(body: bytes, header_size: int) -> dict[str, Any]:
    header = json.loads(body[:header_size])
    length = len(_typed(header["sequence"], str))
    known, end = header.get("knowledge"), header_size + length * (20 + 7) * 8
    _require(
        len(body) == end + length * _SHIFTS * 2 * (known is not None), "its arrays do not fit its sequence"
    )
    values = np.frombuffer(body[header_size:end], "<f8")
    knowledge = None if known is None else _knowledge(known, body[end:])
    recipe = None if header["recipe"] is None else _recipe(header["recipe"], knowledge)
    msa = None if header["msa"] is None else _msa(header["msa"])
    return {
        "id": _typed(header["id"], str),
        "description": _typed(header["description"], str),
        "sequence": header["sequence"],
        "probabilities": values[: 20 * length].reshape(length, 20),
        "transitions": values[20 * length :].reshape(length, 7),
        "statistics": None if header["statistics"] is None else _statistics(header["statistics"]),
        "msa": msa,
        "curation": _curation(header["curation"]) if "curation" in header else Curation(),
        "recipe": recipe,
        "knowledge": knowledge,
        "history": _history(header["history"]),
    }


def _msa(fields: dict[str, Any]) -> Msa:
    headers, rows = (tuple(_typed(text, str) for text in fields[key]) for key in ("headers", "rows"))
    return Msa(_typed(fields["name"], str), headers, rows)


def _curation(fields: dict[str, Any]) -> Curation:
    cutoffs = tuple(
        Cutoff(kind, float(protein), float(domain)) for kind, protein, domain in fields["cutoffs"]
    )
    _require(
        all(each.kind in CUTOFF_KINDS and math.isfinite(sum(each[1:])) for each in cutoffs), "a bad cutoff"
    )
    hmmer = None
    if fields["hmmer"] is not None:
        hmmer = HmmerParameters(*(tuple(map(float, values)) for values in fields["hmmer"]))
        is_sound = list(map(len, hmmer)) == [7, 20, 6] and math.isfinite(sum(hmmer.statistics))
        _require(
            is_sound and all(0 <= p < 1.01 for p in hmmer.start + hmmer.composition), "bad HMMER parameters"
        )
    return Curation(_typed(fields["accession"], str), cutoffs, hmmer)


def _statistics(fields: dict[str, Any]) -> Statistics:
    k, h, beta, tilt = (float(fields[key]) for key in ("k", "h", "beta", "tilt"))
    cost = float(fields.get("null_cost", 0))
    _require(0 <= cost < math.inf, "an impossible null cost")
    _require(k > 0 and h > 0 and tilt > -1 and math.isfinite(k + h + beta + tilt), "impossible statistics")
    return Statistics(
        k, h, beta, tilt, cost, None if fields.get("tails") is None else _tails(fields["tails"])
    )


def _tails(values: list[float]) -> tuple[float, ...]:
    table = np.array(values, np.float64).reshape((2, len(TAIL_LENGTHS), len(TAIL_COUNTS)) if values else 0)
    _require(bool(np.isfinite(table).all() and (np.diff(table) > 0).all()), "impossible tails")
    return tuple(table.ravel().tolist())


def _knowledge(fields: dict[str, Any], data: bytes) -> ModelPrediction:
    shifts = np.frombuffer(data, "<f2").reshape(-1, _SHIFTS)
    _require(bool((np.abs(shifts) < 100).all()), "impossible outputs of a language model")
    return ModelPrediction(_typed(fields["model"], str), _typed(fields["head"], str), shifts)


def _recipe(fields: dict[str, Any], knowledge: ModelPrediction | None) -> Recipe:
    scores = tuple(tuple(map(float, row)) for row in fields["scores"])
    settings = {key: _typed(fields[key], str) for key in ("prior", "gap_costs")}
    settings |= {key: float(fields[key]) for key in ("gap_open", "gap_extend")}
    settings["pseudocount"] = None if fields["pseudocount"] is None else float(fields["pseudocount"])
    if settings["prior"] == MODEL_PRIOR:
        _require(knowledge is not None, "its prior needs the outputs of a language model")
        settings["model"] = knowledge and knowledge.model
    Options(**settings)  # Raises on a setting that no search could have had.
    return Recipe(matrix=Matrix(_typed(fields["matrix"], str), scores), **settings)


def _history(fields: dict[str, Any]) -> History:
    rounds, seed_rows = _typed(fields["round"], int), _typed(fields["seed_rows"], int)
    _require(rounds >= 0 and seed_rows >= 0, "a negative count")
    members, sure = (
        frozenset(_typed(n, int) for n in each) for each in (fields["members"], fields.get("sure", ()))
    )
    entries = {_typed(member, int): float(value) for member, value in fields.get("entries", ())}
    _require(all(-math.inf < value < _LARGEST_LOG for value in entries.values()), "an impossible E-value")
    from_sequence = _typed(fields.get("from_sequence", seed_rows == 1), bool)
    row_targets = tuple(_typed(n, int) for n in fields.get("row_targets", ()))
    by_position = _typed(fields.get("keyed_by_position", rounds > 0), bool)
    database = _typed(fields["database"], str)
    newest = frozenset(_typed(n, int) for n in fields.get("newest", ()))
    parents = {_typed(child, int): _typed(parent, int) for child, parent in fields.get("parents", ())}
    choices = tuple(Choice(*map(_typed, each, (str, str, int, int))) for each in fields.get("choices", ()))
    _require(
        all(each.verdict in (FORCED, EXCLUDED) and 0 <= each.start < each.end for each in choices),
        "a bad choice",
    )
    released = rounds, database, seed_rows, members, from_sequence, entries, sure
    return History(*released, row_targets, by_position, newest, parents, choices)


def _typed(value: Any, kind: type) -> Any:
    _require(type(value) is kind, f"a {type(value).__name__} where a {kind.__name__} belongs")
    return value


def _require(condition: bool, cause: str) -> None:
    if not condition:
        raise ValueError(cause)

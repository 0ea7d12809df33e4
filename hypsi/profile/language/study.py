"""What a language model and its head know of one sequence."""

import functools
import threading

import numpy as np

from hypsi.core.errors import InputError
from hypsi.core.options import DEFAULT_MODEL, thread_count
from hypsi.profile.annotations import Knowledge
from hypsi.profile.language import esm
from hypsi.profile.language.cpu import CpuEngine
from hypsi.profile.language.device import TorchEngine, chosen_device
from hypsi.profile.language.head import Head, head_inputs, shipped_heads
from hypsi.profile.language.weights import digest_of, load_tensors, shape_of
from hypsi.profile.recipe import Recipe

_loading = threading.Lock()


def study(sequence: str, recipe: Recipe) -> Knowledge:
    """A window at a time, so memory is bounded, and no other query can change a bit."""
    with _loading:
        head, tensors, on_device = _loaded(recipe.model or DEFAULT_MODEL, chosen_device(recipe.device))
    engine = on_device or CpuEngine(tensors, thread_count(recipe.threads))
    parts = []
    for window, kept in esm.windows(len(sequence)):
        states, chances = esm.run(engine, tensors, sequence[window])
        inputs = head_inputs(sequence[window], [states[number - 1] for number in head.layers], chances)
        parts.append(head.outputs(inputs)[kept])
    return Knowledge(head.model, head.digest, np.concatenate(parts).astype(np.float16))


@functools.lru_cache(maxsize=1)
def _loaded(model: str, device: str) -> tuple[Head, dict[str, np.ndarray], TorchEngine | None]:
    shape = shape_of(model)
    heads = [head for head in shipped_heads() if head.shape == shape]
    if not heads:
        names = ", ".join(head.model for head in shipped_heads())
        raise InputError(f"hypsi has no head for this model; it has heads for {names}", model)
    tensors = load_tensors(model)
    digest = digest_of(tensors)
    for head in heads:
        if head.weights == digest:
            return head, tensors, None if device == "cpu" else TorchEngine(tensors, device)
    raise InputError(
        f"these are not the weights of {heads[0].model}, which hypsi's head was trained on", model
    )

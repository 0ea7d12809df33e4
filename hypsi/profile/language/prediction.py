"""What a language model and its head predict for one sequence."""

import numpy as np

from hypsi.core.options import thread_count
from hypsi.profile.annotations import ModelPrediction
from hypsi.profile.language import esm
from hypsi.profile.language.head import head_inputs, shipped_heads
from hypsi.profile.language.reading import load_model
from hypsi.profile.recipe import Recipe


def predict_columns(sequence: str, recipe: Recipe) -> ModelPrediction:
    model = load_model(recipe.model, recipe.device)
    head = next(head for head in shipped_heads() if head.weights == model.digest)
    states, chances = model.read_query(sequence, head.layers, thread_count(recipe.threads))
    # A window at a time, which bounds the head's memory.
    parts = [
        head.outputs(head_inputs(sequence[window], [state[window] for state in states], chances[window]))[
            kept
        ]
        for window, kept in esm.windows(len(sequence))
    ]
    return ModelPrediction(head.model, head.digest, np.concatenate(parts).astype(np.float16))

"""Puts a head together: its projections, its network, and the panel that calibrates each sequence."""

import io
import json
from dataclasses import replace

import numpy as np
import torch

from hypsi.embeddings.embedding import Embedding, Embeddings
from hypsi.embeddings.head import Head, head_inputs
from hypsi.embeddings.layout import CALIBRATION_VALUES
from hypsi.embeddings.regions import pooled
from training.embeddings.examples import Examples
from training.embeddings.network import trained
from training.embeddings.projections import region_projection, residue_projection
from training.embeddings.readings import Readings
from training.embeddings.sampling import Settings

# The panel has one domain of each of so many folds, and so many stretches of whole proteins. Those bring in
# disorder, coiled coils, membrane helices and signal peptides, which domains lack.
PANEL_DOMAINS, PANEL_STRETCHES, LONGEST_IN_PANEL = 220, 160, 320


def made_head(examples: Examples, readings: Readings, settings: Settings) -> bytes:
    """The contents of head.npz."""
    random, names = np.random.default_rng(settings.seed), [*examples.families, *examples.proteins]
    inputs = {
        name: head_inputs(readings.of(examples.letters[name], readings.layers).states).astype(np.float16)
        for name in names
    }
    regions = {domain: pooled(inputs[domain].astype(np.float32)) for domain in examples.families}
    last = {name: own[:, -readings.model.shape[1] :] for name, own in inputs.items()}
    projection = residue_projection(examples, last, random)
    features = {
        name: last[name].astype(np.float32) @ projection[:, :-1].T + projection[:, -1] for name in names
    }
    network = trained(examples, features, settings)
    matrices = {
        "projection": projection,
        "region": region_projection(examples, regions),
        **network.matrices(),
    }
    matrices = {name: matrix.astype(np.float16) for name, matrix in matrices.items()}
    with torch.no_grad():
        radius = round(float(network.log_radius.exp()), 2)
    widened = {name: matrix.astype(np.float32) for name, matrix in matrices.items()}
    head = Head(readings.name, readings.model.digest, readings.layers, "", radius, widened, Embeddings.of([]))
    parts = (inputs[name][part].astype(np.float32) for name, part in _panel(examples, random))
    return _packed(replace(head, matrices=matrices), [head.encode(part) for part in parts])


def _panel(examples: Examples, random: np.random.Generator) -> list[tuple[str, slice]]:
    short = [name for name in examples.families if len(examples.letters[name]) <= LONGEST_IN_PANEL]
    # Folds come first, and then further superfamilies, so that no sequence has many relatives in the panel.
    of_folds, of_superfamilies = (
        list(random.permutation(list({group(name): name for name in random.permutation(short)}.values())))
        for group in (examples.fold, examples.superfamily)
    )
    panel = [(name, slice(None)) for name in dict.fromkeys(of_folds + of_superfamilies)][:PANEL_DOMAINS]
    for name in random.permutation(examples.unlabelled_proteins())[:PANEL_STRETCHES]:
        starts = range(0, max(len(examples.letters[name]) - LONGEST_IN_PANEL // 2, 1), LONGEST_IN_PANEL)
        start = starts[random.integers(len(starts))]
        panel.append((name, slice(start, start + LONGEST_IN_PANEL)))
    return panel


def _packed(head: Head, encoded: list[tuple[np.ndarray, np.ndarray]]) -> bytes:
    panel = Embeddings.of([Embedding(*each, np.zeros(CALIBRATION_VALUES)) for each in encoded])
    about = {"model": head.model, "weights": head.weights, "layers": head.layers, "radius": head.radius}
    arrays = {
        "panel_lengths": np.diff(panel.offsets),
        "panel_codes": panel.codes,
        "panel_regions": panel.regions,
    }
    np.savez_compressed(stream := io.BytesIO(), about=json.dumps(about), **head.matrices, **arrays)
    return stream.getvalue()

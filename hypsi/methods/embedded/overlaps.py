"""How the profile's domains and those of the embeddings share a target."""

import numpy as np

from hypsi.embeddings import tuning
from hypsi.embeddings.domains import SPAN, worth_comparing
from hypsi.engine import Candidates, Domains


def open_spans(chosen: Candidates, sure: np.ndarray, least: np.ndarray, further: np.ndarray) -> np.ndarray:
    """Each target as a whole, or else its parts outside the `sure` records, which need `further` nats."""
    spans = np.zeros(len(chosen.indices), SPAN)
    spans["target"], spans["end"] = np.arange(len(spans)), chosen.lengths
    spans["least"], spans["most"] = least, tuning.SURE_NATS
    sure = sure[np.isin(sure["target"], chosen.indices)]
    sure = sure[np.lexsort((sure["target_start"], sure["target"]))]
    numbers = chosen.indices.searchsorted(sure["target"])
    # How far the domains so far reach. Each target has its own range of numbers, above those before it.
    floors = numbers << 32
    reached = np.maximum.accumulate(floors + sure["target_end"]) - floors
    before, after = spans[numbers], spans[numbers]
    before["end"], after["start"] = sure["target_start"], reached
    before["start"][1:] = np.where(np.diff(numbers) == 0, reached[:-1], 0)
    flanks = np.concatenate([before, after[np.diff(numbers, append=-1) != 0]])
    flanks["least"] = np.maximum(flanks["least"], further[flanks["target"]])
    return np.concatenate([np.delete(spans, numbers), worth_comparing(flanks)])


def without_overlaps(domains: Domains) -> Domains:
    """Each target's domains, best first. Where the two kinds cover the same residues, the better stays."""
    records = domains.records
    records = records[np.lexsort((-records["score"], records["target"]))]
    targets, kinds, kept = records["target"], records["by_embeddings"], np.ones(len(records), bool)
    mixed = np.intersect1d(targets[kinds], targets[~kinds])
    starts, ends = records["target_start"], records["target_end"]
    for first, last in zip(targets.searchsorted(mixed), targets.searchsorted(mixed, "right"), strict=True):
        for n in range(first + 1, last):
            better = slice(first, n)
            shared = np.minimum(ends[better], ends[n]) - np.maximum(starts[better], starts[n])
            shorter = np.minimum(ends[better] - starts[better], ends[n] - starts[n])
            kept[n] = not (kept[better] & (kinds[better] != kinds[n]) & (2 * shared > shorter)).any()
    return Domains(records[kept], domains.steps)

"""Stage 5: domains become hits, with E-values, best first."""

import math

import numpy as np

from hypsi.core.progress import Progress
from hypsi.engine.hits import HIT, Hits
from hypsi.engine.rescoring.score import Score
from hypsi.engine.search import Candidates, Domains


def rank(score: Score, candidates: Candidates, domains: Domains, evalue: float, progress: Progress) -> Hits:
    """The hits up to `evalue`, each with all its domains. Of two that tie, the database's first leads."""
    with progress.timing("rank") as stage:
        records = domains.records
        log_evalues = score.evalues.log_evalues(candidates.lengths[records["target"]], records["score"])
        firsts = np.flatnonzero(np.diff(records["target"], prepend=-1))
        best, table = records[firsts], np.zeros(len(firsts), HIT)
        found = candidates.where(best["target"])
        table["place"], table["index"] = found.places, found.indices
        table["start"], table["length"] = found.starts, found.lengths
        table["first"], table["count"] = firsts, np.diff(firsts, append=len(records))
        table["score"], table["log_evalue"] = best["score"] + best["gain"], log_evalues[firsts] - best["gain"]
        table = table[table["log_evalue"] <= math.log(evalue)]
        table = table[np.lexsort((table["index"], table["log_evalue"]))]
        stage.entered, stage.passed = len(firsts), len(table)
    profile, summed = score.search.profile, score.search.options.sum_domains
    return Hits(profile, candidates.targets, table, Domains(records, domains.steps), log_evalues, summed)

"""Pfam's cutoffs. They are set in HMMER's bits, so HMMER itself scores what hypsi's filter lets through."""

import io
import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hypsi.align.chain import architecture_flags
from hypsi.core.errors import HypsiError
from hypsi.io.profiles.hmmer_binary import pack_binary_hmm
from hypsi.methods.scan.result import SUM_ONLY, FamilyHit, HmmerAlignment
from hypsi.profile.model import Profile

CUTOFF_NAMES = {"ga": "gathering", "tc": "trusted", "nc": "noise"}
# HMMER prints a posterior probability in tenths, with "*" from 95% and "." for a deleted column.
_PERCENTS = {**{str(tenths): 10 * tenths for tenths in range(10)}, "*": 98, ".": 0}


@dataclass(frozen=True)
class Cutoffs:
    """`kind` is one of CUTOFF_NAMES, or None for E-values. `shows_below` adds what only hypsi finds."""

    kind: str | None = None
    shows_below: bool = False


def import_pyhmmer() -> Any:
    try:
        import pyhmmer
    except ImportError:
        raise HypsiError("Pfam's cutoffs need pyhmmer: pip install 'hypsi[pfam]'") from None
    return pyhmmer


class CutoffScorer:
    """Runs HMMER's whole pipeline, filters included, so a pair gets the verdict that hmmscan would give."""

    def __init__(self, proteins: Sequence[str], kind: str, family_count: int) -> None:
        pyhmmer = import_pyhmmer()
        self._easel, self._plan7 = pyhmmer.easel, pyhmmer.plan7
        self._alphabet, self._kind, self._family_count = self._easel.Alphabet.amino(), kind, family_count
        self._of_thread = threading.local()
        self._proteins = [
            self._easel.TextSequence(name=str(number), sequence=letters).digitize(self._alphabet)
            for number, letters in enumerate(proteins)
        ]

    def passing(self, profile: Profile, chosen: Sequence[int]) -> list[FamilyHit]:
        """The family's hits among the chosen proteins. A hit's index is its protein's number."""
        with self._plan7.HMMFile(io.BytesIO(pack_binary_hmm(profile))) as stream:
            model = stream.read()
        if not hasattr(self._of_thread, "pipeline"):
            cutoffs = CUTOFF_NAMES[self._kind]
            self._of_thread.pipeline = self._plan7.Pipeline(
                self._alphabet, Z=self._family_count, bit_cutoffs=cutoffs
            )
        pipeline = self._of_thread.pipeline
        pipeline.clear()
        proteins = self._easel.DigitalSequenceBlock(self._alphabet, [self._proteins[n] for n in chosen])
        return [self._hit(hit, model) for hit in pipeline.search_hmm(model, proteins) if hit.reported]

    def _hit(self, hit: Any, model: Any) -> FamilyHit:
        passing = [domain for domain in hit.domains if domain.reported]
        ranked = sorted(passing or [hit.best_domain], key=lambda domain: -domain.score)
        domains = tuple(self._alignment(domain, model) for domain in ranked)
        return FamilyHit(
            id=hit.name,
            description="",
            index=int(hit.name),
            length=hit.length,
            domains=domains,
            included=True,
            flags=architecture_flags(domains) if passing else (SUM_ONLY,),
            _summed=(hit.score * math.log(2), self._log_evalue(hit.score, model)),
            passes_cutoff=True,
            bias=hit.bias,
        )

    def _alignment(self, domain: Any, model: Any) -> HmmerAlignment:
        shown = domain.alignment
        family_row, protein_row = shown.hmm_sequence.replace(".", "-").upper(), shown.target_sequence.upper()
        marks = zip(family_row, shown.posterior_probabilities, strict=True)
        return HmmerAlignment(
            query_id=model.name,
            target_id=shown.target_name,
            query_start=shown.hmm_from - 1,
            query_end=shown.hmm_to,
            target_start=shown.target_from - 1,
            target_end=shown.target_to,
            query_row=family_row,
            target_row=protein_row,
            midline=shown.identity_sequence.upper(),
            posteriors=bytes(0 if letter == "-" else _PERCENTS[mark] for letter, mark in marks),
            score=domain.score * math.log(2),
            log_evalue=self._log_evalue(domain.score, model),
            envelope_start=domain.env_from - 1,
            envelope_end=domain.env_to,
            bias=domain.bias,
        )

    def _log_evalue(self, bits: float, model: Any) -> float:
        """HMMER's own formula, as a logarithm, since its E-values underflow at about a thousand bits."""
        statistics = model.evalue_parameters
        return math.log(self._family_count) - statistics.f_lambda * max(bits - statistics.f_tau, 0)

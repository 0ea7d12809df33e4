"""The search strategies of Stojmirović et al. (2008), on profiles built from Swiss-Prot."""

import hashlib
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import hypsi
from benchmarks.peers import Inputs, blast_index, psiblast, run, write_fasta
from hypsi.assess.gap_comparison import with_uniform_costs
from hypsi.core.hits import Hit
from hypsi.core.options import Options
from hypsi.core.sequence import Protein
from hypsi.engine import search_once
from hypsi.io.profiles.asn1_pssm import format_asn1
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe
from hypsi.stats.calibrate import calibrated

# On Swiss-Prot, for hypsi and psiblast alike. The paper ran five, which takes too long for a routine run.
BUILDING_ROUNDS = 2
# HG has psiblast's costs, as in the paper. HU has hypsi's tuned ones, which the paper left untried.
UNIFORM_COSTS = {"HG": Options(gap_open=11, gap_extend=1), "HU": Options()}
PLOTTED_EVALUE = 10


def evalues(hits: Iterable[Hit]) -> dict[str, float]:
    """By identifier. Of twins, the better counts."""
    return {hit.id: hit.evalue for hit in sorted(hits, key=lambda hit: -hit.log_evalue)}


@dataclass(frozen=True)
class Strategies:
    """`folder` keeps each query's profile, which all strategies but PS start from."""

    inputs: Inputs
    folder: Path
    threads: int

    @cached_property
    def _swissprot(self) -> hypsi.Database:
        return hypsi.Database.open(self.inputs.swissprot())

    @cached_property
    def _labelled(self) -> hypsi.Database:
        return hypsi.Database.open(self.inputs.labelled())

    def search(self, strategy: str, query: Protein) -> dict[str, float]:
        """The E-values of one search of the labelled set."""
        if strategy == "PS":
            return self._iterated(query.residues)
        profile = self._profile(query)
        if strategy == "PC":
            return self._iterated(profile.consensus)
        if strategy == "PO":
            with tempfile.TemporaryDirectory() as scratch:
                pssm = Path(scratch, "pssm")
                pssm.write_text(format_asn1(profile))
                return self._psiblast("-in_pssm", pssm)
        if strategy in UNIFORM_COSTS:
            profile = with_uniform_costs(profile, choose_recipe(UNIFORM_COSTS[strategy]))
        options = Options(evalue=PLOTTED_EVALUE, seeding="none", threads=self.threads)
        return evalues(search_once(calibrated(profile), self._labelled, options))

    def _profile(self, query: Protein) -> Profile:
        path = self.folder / f"{hashlib.sha256(query.residues.encode()).hexdigest()[:16]}.chk"
        if not path.exists():
            self.folder.mkdir(exist_ok=True)
            options = {
                "iterations": BUILDING_ROUNDS,
                "gap_costs": "position-specific",
                "threads": self.threads,
            }
            hypsi.search(query, self._swissprot, **options).profile.save(path)
        return Profile.load(path)

    def _iterated(self, residues: str) -> dict[str, float]:
        with tempfile.TemporaryDirectory() as scratch:
            seed, pssm = Path(scratch, "seed.fa"), Path(scratch, "pssm")
            write_fasta([Protein("seed", "", residues)], seed)
            saving = ("-num_iterations", BUILDING_ROUNDS, "-out_pssm", pssm, "-save_pssm_after_last_round")
            run("psiblast", "-query", seed, "-db", blast_index(self.inputs.swissprot()), *saving)
            # psiblast writes no PSSM for a seed that finds nothing.
            found = pssm.exists() and pssm.stat().st_size
            return self._psiblast("-in_pssm", pssm) if found else self._psiblast("-query", seed)

    def _psiblast(self, *start: object) -> dict[str, float]:
        return next(iter(psiblast(self.inputs.labelled(), *start).values()), {})

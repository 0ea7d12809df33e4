"""Profiles from a sequence or an alignment."""

from dataclasses import replace

import numpy as np

from hypsi.core import tuning
from hypsi.core.alphabet import GAP, decode
from hypsi.core.curation import Curation
from hypsi.core.msa import Msa
from hypsi.core.options import Options
from hypsi.core.sequence import Protein, split_header
from hypsi.profile.annotations import History, ModelPrediction
from hypsi.profile.estimate import estimate
from hypsi.profile.evidence import gather_evidence
from hypsi.profile.model import Profile
from hypsi.profile.priors.prior import prior_of
from hypsi.profile.recipe import Recipe, choose_recipe
from hypsi.profile.rows import diverse_rows


def profile_from_sequence(protein: Protein, recipe: Recipe) -> Profile:
    """Masked residues count as X."""
    row = protein.residues
    for start, end in protein.masked:
        row = row[:start] + "X" * len(row[start:end]) + row[end:]
    msa = Msa(protein.id, (f"{protein.id} {protein.description}".strip(),), (row,))
    knowledge = _predicted(protein.residues, recipe)
    columns = estimate_columns(msa, recipe, knowledge)
    return Profile(
        protein.id,
        protein.residues,
        *columns,
        description=protein.description,
        locus=protein.locus,
        msa=msa,
        recipe=recipe,
        knowledge=knowledge,
    )


def profile_from_msa(msa: Msa, recipe: Recipe, *, ignore_master: bool = False) -> Profile:
    """A column for each of the alignment's. Where the master has a gap, the likeliest letter stands in."""
    master = msa.codes[0]
    description = split_header(msa.headers[0])[1]
    if ignore_master and len(msa) > 1:
        msa = replace(msa, rows=("X" * msa.width, *msa.rows[1:]))
    msa = msa.with_rows(rows_that_count(msa))
    evidence = gather_evidence(msa.codes, msa.insertions)
    unknown = (msa.codes[0] == GAP) | (ignore_master and len(msa) > 1)
    knowledge = _predicted(decode(np.where(unknown, evidence.frequencies.argmax(axis=1), master)), recipe)
    probabilities, transitions = estimate(evidence._replace(knowledge=knowledge), recipe)
    return Profile(
        msa.name,
        decode(np.where(master == GAP, probabilities.argmax(axis=1), master)),
        probabilities,
        transitions,
        description=description,
        curation=Curation(msa.accession),
        msa=msa,
        recipe=recipe,
        knowledge=knowledge,
        history=History(seed_rows=len(msa), from_sequence=len(msa) == 1),
    )


def rows_that_count(msa: Msa) -> np.ndarray:
    """The numbers of the rows that a profile is built from."""
    return diverse_rows(msa.codes, max(2, min(tuning.MOST_ROWS, tuning.MOST_CELLS // msa.width)))


def estimate_columns(
    msa: Msa, recipe: Recipe, knowledge: ModelPrediction | None = None
) -> tuple[np.ndarray, np.ndarray]:
    return estimate(gather_evidence(msa.codes, msa.insertions)._replace(knowledge=knowledge), recipe)


def _predicted(sequence: str, recipe: Recipe) -> ModelPrediction | None:
    predict = prior_of(recipe).predict
    return predict(sequence, recipe) if predict else None


def with_options(profile: Profile, options: Options) -> Profile:
    """A finished profile, changed only where the options ask for something other than it was built with."""
    recipe = choose_recipe(options, profile.recipe)
    if recipe == profile.recipe:
        return profile
    if profile.knowledge is None or recipe.model not in (
        profile.knowledge.model,
        profile.recipe and profile.recipe.model,
    ):
        profile = replace(profile, knowledge=_predicted(profile.sequence, recipe))
    probabilities, transitions = profile.probabilities, profile.transitions
    if profile.msa is not None and profile.recipe is not None:
        rebuilt, transitions = estimate_columns(profile.msa, recipe, profile.knowledge)
        if any(
            getattr(recipe, n) != getattr(profile.recipe, n)
            for n in ("matrix", "prior", "model", "pseudocount")
        ):
            probabilities = rebuilt
    elif recipe.gap_costs == "uniform" or options.gap_open is not None or options.gap_extend is not None:
        transitions = np.tile(recipe.uniform_transitions(), (len(profile), 1))
    else:
        return profile
    return replace(
        profile, probabilities=probabilities, transitions=transitions, recipe=recipe, statistics=None
    )

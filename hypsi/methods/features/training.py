"""From members to a calibrated model."""

from typing import get_args

from hypsi.core.errors import OptionError
from hypsi.core.options import Options
from hypsi.methods.features import tuning
from hypsi.methods.features.calibration import fit_chance
from hypsi.methods.features.estimation import estimate_emissions, left_right_moves, profile_moves
from hypsi.methods.features.members import aligned_parts
from hypsi.methods.features.model import Adaptation, FeatureModel, FeatureSettings, Members, Part, Topology
from hypsi.methods.features.scoring import window_model
from hypsi.methods.iterate.method import start_profile
from hypsi.profile.rows import diverse_rows, row_weights


def trained(family: Members | FeatureModel, settings: FeatureSettings) -> FeatureModel:
    if isinstance(family, FeatureModel):
        for name, asked in vars(settings).items():
            if asked not in (None, getattr(family, name)):
                raise OptionError(f"model {family.id} was trained with --{name} {getattr(family, name)}")
        return family
    topology = settings.topology or get_args(Topology)[0]
    adaptation = settings.adaptation or get_args(Adaptation)[0]
    parts = []
    for msa in aligned_parts(family):
        msa = msa.with_rows(diverse_rows(msa.codes, tuning.MOST_ROWS))
        profile, weights = start_profile(msa, Options()), row_weights(msa.codes)
        moves = profile_moves(profile) if topology == "profile" else left_right_moves(msa, weights)
        arrays = (*estimate_emissions(msa, weights, adaptation), moves)
        parts.append(Part(msa, *arrays, fit_chance(window_model(*arrays), profile)))
    return FeatureModel(family.id, len(family.sequences), topology, adaptation, tuple(parts))

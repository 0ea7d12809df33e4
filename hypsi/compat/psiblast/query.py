"""A query as psiblast's flags shape it: its part, its masks and its name."""

from dataclasses import replace
from typing import Any, NamedTuple

from hypsi.compat.psiblast.settings import location, seg_settings
from hypsi.core.errors import InputError
from hypsi.core.msa import Msa
from hypsi.core.options import Options
from hypsi.core.sequence import Protein, split_header
from hypsi.db.blast.masks import Spans
from hypsi.io.queries import Query
from hypsi.io.text import title_of
from hypsi.profile.build import profile_from_msa
from hypsi.profile.model import Profile
from hypsi.profile.recipe import choose_recipe
from hypsi.profile.seg import low_complexity_spans


class Prepared(NamedTuple):
    """`letters` is the whole query with its stops, and `searched` its part from `start`."""

    searched: Protein | Profile
    header: str
    parsed: bool
    letters: str
    start: int = 0
    soft_masks: Spans = ()

    @property
    def from_profile(self) -> bool:
        return isinstance(self.searched, Profile)


def checked_id(query: Query, flags: dict[str, Any], name: str) -> str:
    """The query's identifier, if it is what its flag promises."""
    if flags["in_pssm"] is not None and not isinstance(query, Profile):
        raise InputError("-in_pssm needs a checkpoint, PSSM or HMM; this is for -query or -in_msa", name)
    if flags["in_msa"] is not None and not isinstance(query, Msa):
        raise InputError("-in_msa needs an alignment; this is for -query or -in_pssm", name)
    if flags["query_loc"] is not None:
        if not isinstance(query, Protein):
            raise InputError("-query_loc needs sequences, and this is an alignment or a profile", name)
        if location(flags, "query_loc").start >= len(query):
            raise InputError(f"-query_loc starts past the {len(query)} residues of {query.id}", name)
    return _master_id(query) if isinstance(query, Msa) else query.id


def _master_id(msa: Msa) -> str:
    return split_header(msa.headers[0])[0] or msa.name


def prepared(query: Query, flags: dict[str, Any], options: Options) -> Prepared:
    if isinstance(query, Msa):
        # As in psiblast, the profile has the master's positions and its name, which is always parsed.
        msa = replace(query.on_master_columns(), name=_master_id(query))
        profile = profile_from_msa(msa, choose_recipe(options), ignore_master=flags["ignore_msa_master"])
        return Prepared(profile, title_of(profile), True, profile.sequence)
    if isinstance(query, Profile):
        return Prepared(query, title_of(query), flags["parse_deflines"], query.sequence)
    part, seg = location(flags, "query_loc"), seg_settings(flags["seg"])
    whole = replace(query, residues=query.residues.replace("*", "X"))
    residues, spans = (
        whole.residues[part],
        [*query.masked, *(low_complexity_spans(whole.codes, seg) if seg else [])],
    )
    moved = ((max(0, start - part.start), min(len(residues), end - part.start)) for start, end in spans)
    masks = tuple(sorted((start, end) for start, end in moved if start < end))
    hard, soft = ((), masks) if flags["soft_masking"] else (masks, ())
    searched = replace(query, residues=residues, masked=hard)
    return Prepared(searched, title_of(query), flags["parse_deflines"], query.residues, part.start, soft)

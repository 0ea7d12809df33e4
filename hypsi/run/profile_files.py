"""A profile in any format that hypsi writes, its rows as an alignment included."""

from dataclasses import replace

from hypsi.core.errors import InputError
from hypsi.io.alignments.writers import SUFFIXES as ALIGNMENT_SUFFIXES
from hypsi.io.alignments.writers import format_msa
from hypsi.io.profiles.kinds import KINDS, profile_bytes
from hypsi.profile.model import Profile

SUFFIXES = KINDS | ALIGNMENT_SUFFIXES
KIND_BY_SUFFIX = {
    **{".asn": "asn1", ".asn1": "asn1", ".smp": "asn1", ".pssm": "ascii", ".txt": "ascii", ".hmm": "hmm"},
    **{suffix: kind for kind, suffix in ALIGNMENT_SUFFIXES.items()},
}
# One file can hold several of these.
JOINABLE = ("hmm", "stockholm")


def profile_content(profile: Profile, kind: str) -> str | bytes:
    if kind == "checkpoint":
        from hypsi.stats.calibrate import calibrated

        profile = calibrated(profile)
    if kind in KINDS:
        return profile_bytes(profile, kind)
    if profile.msa is None:
        raise InputError(f"profile {profile.id} holds no alignment; only hypsi's own checkpoints do")
    return format_msa(replace(profile.msa, accession=profile.accession), kind)

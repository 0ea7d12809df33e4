"""The families in a file: unaligned members, alignments, or a saved model."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace

from hypsi.core.errors import InputError
from hypsi.core.msa import Msa
from hypsi.core.sequence import Protein, split_header
from hypsi.io import limits
from hypsi.io.alignments.readers import fasta_dialect, is_annotation
from hypsi.io.profiles.imported import name_from_file
from hypsi.io.profiles.kinds import is_profile, read_profiles
from hypsi.io.queries import parse_queries
from hypsi.io.recognition import is_packed, text_format
from hypsi.io.sequences.fasta import fasta_records
from hypsi.io.sequences.records import GAP_CHARACTERS
from hypsi.io.source import Source
from hypsi.methods.features import tuning
from hypsi.methods.features.model import MODEL_SIGNATURE, FeatureModel, Members
from hypsi.profile.model import Profile


@dataclass(frozen=True)
class FamilyReader:
    """A class, since --resume compares its text. A family without a name takes the file's."""

    def __call__(self, source: Source) -> Iterator[Members | FeatureModel]:
        if is_packed(source.head):
            raise InputError("this is a packed database; the family's members come first", source.name)
        if is_profile(source.head):
            for profile in read_profiles(source.read(limits.PROFILE_FILE_BYTES), source.name):
                yield members_of(profile.id, profile, source.name)
            return
        kind = text_format(source.head_lines())
        lines = Source((block for _, block in source.blocks()), source.name)
        text = lines.read(limits.ALIGNMENT_CHARACTERS).decode("utf-8", "replace")
        if text.lstrip().startswith(MODEL_SIGNATURE):
            from hypsi.methods.features.storage import unpack_model

            yield unpack_model(text, source.name)
            return
        queries = list(
            parse_queries(text, source.name, msa=kind == "fasta" and _is_aligned(text, source.name))
        )
        name = name_from_file(source.name) if os.path.isfile(source.name) else "family"
        if proteins := tuple(query for query in queries if isinstance(query, Protein)):
            yield members_of(name, proteins, source.name)
        for msa in (query for query in queries if isinstance(query, Msa)):
            is_unnamed = len(queries) == 1 and msa.name == split_header(msa.headers[0])[0]
            yield members_of(name if is_unnamed else msa.name, msa, source.name)


def _is_aligned(text: str, name: str) -> bool:
    """Rows of one length without a gap may be so by chance, and are aligned afresh."""
    if "\n\0" in text:
        return True
    records = fasta_records(enumerate(text.split("\n"), 1), name)
    rows = [row for record in records if not is_annotation(record) and (row := record.aligned_letters())]
    has_gaps = any(gap in row for row in rows for gap in GAP_CHARACTERS)
    return has_gaps and bool(fasta_dialect(rows) or fasta_dialect([row.rstrip("*") for row in rows]))


def members_of(
    name: str, sequences: tuple[Protein, ...] | Msa | Profile, source: str | None = None
) -> Members:
    """Refuses what no model can be trained on."""
    if isinstance(sequences, Profile):
        if sequences.msa is None:
            raise InputError(f"profile {name} holds no alignment, and a feature model needs members", source)
        sequences = sequences.msa
    if isinstance(sequences, Msa):
        sequences = replace(sequences, name=name)
        lengths = [length for row in sequences.rows if (length := len(row) - row.count("-"))]
    else:
        lengths = list(map(len, sequences))
    if len(lengths) < tuning.FEWEST_MEMBERS:
        cause = f"a model needs at least {tuning.FEWEST_MEMBERS}, and {name} has {len(lengths)}"
        raise InputError(f"too few members: {cause}", source)
    if max(lengths) > tuning.MOST_STATES:
        cause = f"has {max(lengths):,} residues, above the limit of {tuning.MOST_STATES:,}"
        raise InputError(f"a member of {name} {cause}; cut the members to their shared domain", source)
    return Members(name, sequences)

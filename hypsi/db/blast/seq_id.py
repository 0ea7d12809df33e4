"""NCBI's sequence identifiers, and the ways in which BLAST spells them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

# How many fields follow each kind in a FASTA header.
_FIELDS = (
    dict.fromkeys(("lcl", "gi", "bbs", "bbm", "gim"), 1)
    | dict.fromkeys("gb emb dbj pir prf sp tr ref tpg tpe tpd gpp nat gnl pdb".split(), 2)  # noqa: SIM905
    | dict.fromkeys(("pat", "pgp"), 3)
)
# Of several identifiers, BLAST shows an accession before any of these, and these in this order.
_LAST_RESORTS = ["gnl", "gi", "lcl", "bbs", "bbm", "gim"]
# Protein accessions that BLAST 2.12 knows without a kind. The first letter tells the archive.
_BARE = {
    "ref": r"[A-Z]{2}_[A-Z]{0,6}\d{6,9}",
    "sp": r"[OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d([A-Z][A-Z\d]{2}\d){1,2}",
    **{
        kind: rf"[{letters}][A-Z]{{2}}(\d{{5}}|\d{{7}})"
        for kind, letters in {"gb": "AEJKM-RTU", "dbj": "BGL", "emb": "CSV", "tpg": "DH", "tpd": "FI"}.items()
    },
}
_BARE_ACCESSION = re.compile(
    rf"(?:{'|'.join(f'(?P<{kind}>{form})' for kind, form in _BARE.items())})(?:\.\d+)?"
)
_BARE_CHAIN = re.compile(r"([1-9][A-Za-z\d]{3})(?:_([A-Za-z\d]{1,4}))?")


class SeqId(NamedTuple):
    """`fields` are those that follow the kind in a FASTA header, such as ("P12345.2", "AATM_RABIT")."""

    kind: str
    fields: tuple[str, ...]

    @property
    def fasta(self) -> str:
        if self.kind == "lcl":
            return self.fields[0]
        blank = " " if self.kind == "pdb" else ""
        return "|".join([self.kind, *(field or blank for field in self.fields)])

    @property
    def versioned(self) -> str:
        """The accession with its version, or what stands for it."""
        if self.kind in ("pat", "pgp"):
            return "{}{}_{}".format(*self.fields)
        if self.kind in ("gnl", "pdb"):
            return (":" if self.kind == "gnl" else "_").join(filter(None, self.fields))
        return next(filter(None, self.fields), "")

    @property
    def accession(self) -> str:
        has_version = _FIELDS[self.kind] == 2 and self.kind not in ("gnl", "pdb") and self.fields[0]
        return re.sub(r"\.\d+$", "", self.versioned) if has_version else self.versioned

    @property
    def is_ordinal(self) -> bool:
        """makeblastdb numbers the sequences whose identifiers it does not parse."""
        return self.kind == "gnl" and self.fields[0] == "BL_ORD_ID"


def best_id(ids: Sequence[SeqId]) -> SeqId:
    return min(ids, key=lambda each: _LAST_RESORTS.index(each.kind) if each.kind in _LAST_RESORTS else -1)


def parse_ids(word: str) -> tuple[SeqId, ...]:
    """The identifiers in the first word of a header. A word that fits no kind is a local one, whole.

    >>> [each.versioned for each in parse_ids("gi|12|ref|NP_000009.1|")], parse_ids("1XYZ_B")[0].fasta
    (['12', 'NP_000009.1'], 'pdb|1XYZ|B')
    """
    if known := _BARE_ACCESSION.fullmatch(word):
        return (SeqId(next(kind for kind in _BARE if known[kind]), (word, "")),)
    if (chain := _BARE_CHAIN.fullmatch(word)) and not word.isdecimal():
        return (SeqId("pdb", (chain[1], chain[2] or "")),)
    parts, ids, at = word.split("|"), [], 0
    while at + 1 < len(parts) and (count := _FIELDS.get(parts[at].lower())):
        fields = [*parts[at + 1 : at + 1 + count], "", ""][:count]
        ids.append(SeqId(parts[at].lower(), tuple(fields)))
        at += 1 + count
    whole = ids and not any(parts[at:]) and all(any(each.fields) for each in ids)
    return tuple(ids) if whole else (SeqId("lcl", (word,)),)

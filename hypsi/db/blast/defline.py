"""The header of one sequence in a BLAST database: a Blast-def-line-set in ASN.1's binary encoding.

NCBI's types wrap each field in a tag that gives its place, so an element is read as a list of (place, value).
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from hypsi.db.blast.seq_id import SeqId, best_id
from hypsi.io.source import decode_line

# Real headers nest seven deep.
_MAX_DEPTH = 32
_INTEGER = 0x02
_CONSTRUCTED = 0x20
_INDEFINITE = 0x80
_TITLE, _IDENTIFIERS, _TAXON, _MEMBERSHIPS, _LINKS = range(5)
# NCBI uses about a dozen bits, all in the first word.
_MEMBERSHIP_WORDS = 64
# The choices of NCBI's Seq-id, by place.
_KINDS = "lcl bbs bbm gim gb emb pir sp pat ref gnl gi dbj prf pdb tpg tpe tpd gpp nat".split()  # noqa: SIM905


class Defline(NamedTuple):
    """One of the identical proteins that share a sequence. `memberships` has a bit for each subset.

    `leaf_taxa` are the species of a multispecies protein or a cluster, and `taxon` is then their ancestor.
    """

    ids: tuple[SeqId, ...]
    title: str
    taxon: int = 0
    memberships: int = 0
    leaf_taxa: tuple[int, ...] = ()

    @property
    def taxa(self) -> tuple[int, ...]:
        return tuple(filter(None, (self.taxon, *self.leaf_taxa)))

    @property
    def header(self) -> str:
        """The identifier that psiblast's tables show, and the title."""
        best = best_id(self.ids)
        # Without -parse_seqids the identifier is only a number, and the title is the whole FASTA header.
        return (self.title or best.versioned) if best.is_ordinal else f"{best.versioned} {self.title}"

    @property
    def gi(self) -> str:
        return next((each.fields[0] for each in self.ids if each.kind == "gi"), "")


Filter = Callable[[Defline], bool]


def read_deflines(data: bytes) -> list[Defline]:
    """At least one. Raises ValueError if `data` is damaged."""
    try:
        first, *others = (_defline(dict(fields)) for _, fields in _element(data, 0, 0)[1])
    except (IndexError, KeyError, TypeError) as error:
        raise ValueError("not a definition line") from error
    return [first, *others]


def with_only(data: bytes, wanted: Sequence[bool]) -> bytes:
    """An encoded header that `read_deflines` accepts, without some of its definition lines."""
    start, kept = 2 + max(0, data[1] - _INDEFINITE), []
    for is_wanted in wanted:
        end = _element(data, start, 1)[2]
        kept += [data[start:end]] * is_wanted
        start = end
    return b"".join([data[:1], bytes([_INDEFINITE]), *kept, b"\0\0"])


def _defline(fields: dict[int, Any]) -> Defline:
    first, *others = (_seq_id(_KINDS[kind], _inner(value)) for kind, value in _inner(fields[_IDENTIFIERS]))
    words = _inner(fields[_MEMBERSHIPS])[:_MEMBERSHIP_WORDS] if _MEMBERSHIPS in fields else []
    memberships = sum((word & 0xFFFFFFFF) << 32 * n for n, (_, word) in enumerate(words))
    leaves = tuple(int(taxon) for _, taxon in _inner(fields[_LINKS])) if _LINKS in fields else ()
    return Defline(
        (first, *others), _text(fields, _TITLE), int(_text(fields, _TAXON) or 0), memberships, leaves
    )


def _element(data: bytes, start: int, depth: int) -> tuple[int, Any, int]:
    """The place, value and end of the element at `start`."""
    tag, length, start = data[start], data[start + 1], start + 2
    indefinite = length == _INDEFINITE
    if length > _INDEFINITE:
        digits = length - _INDEFINITE
        length, start = int.from_bytes(data[start : start + digits]), start + digits
    end = len(data) if indefinite else start + length
    if end > len(data) or depth > _MAX_DEPTH:
        raise ValueError("the element is too long or too deep")
    if not tag & _CONSTRUCTED:
        content = data[start:end]
        return (
            tag & 0x1F,
            int.from_bytes(content[:9], signed=True) if tag == _INTEGER else decode_line(content),
            end,
        )
    children = []
    while data[start : start + 2] != b"\0\0" if indefinite else start < end:
        place, value, start = _element(data, start, depth + 1)
        children.append((place, value))
    return tag & 0x1F, children, start + 2 if indefinite else end


def _inner(wrapped: Any) -> Any:
    ((_, value),) = wrapped
    return value


def _scalar(value: Any) -> str:
    while isinstance(value, list):
        value = _inner(value)
    return str(value)


def _text(fields: dict[int, Any], place: int) -> str:
    return _scalar(fields.get(place, ""))


def _seq_id(kind: str, value: Any) -> SeqId:
    if kind in ("lcl", "gi", "bbs", "bbm"):
        return SeqId(kind, (_scalar(value),))
    fields = dict(value)
    if kind == "gim":
        return SeqId(kind, (_text(fields, 0),))
    if kind == "gnl":
        return SeqId(kind, (_text(fields, 0), _text(fields, 1)))
    if kind == "pat":
        citation = dict(_inner(fields[1]))
        is_application = citation[1][0][0] == 1
        return SeqId(
            "pgp" if is_application else kind, (_text(citation, 0), _text(citation, 1), _text(fields, 0))
        )
    if kind == "pdb":
        # A chain is named by a string, or in older databases by one character's code.
        chain = _text(fields, 3) or chr(int(_text(fields, 1) or 32) % 128)
        return SeqId(kind, (_text(fields, 0), chain.strip(" \0")))
    name, accession, release, version = (_text(fields, place) for place in range(4))
    if accession and version not in ("", "0"):
        accession += f".{version}"
    return SeqId("tr" if (kind, release) == ("sp", "unreviewed") else kind, (accession, name))

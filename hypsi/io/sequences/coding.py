"""The CDS features of a GenBank or EMBL entry, as proteins that know their place in the genome."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hypsi.core.locus import Locus, Segment
from hypsi.io.sequences.genetic_code import is_start_codon, known_codes, reverse_complement, translated
from hypsi.io.sequences.records import Record, RecordWarnings, shortened

# A feature's key starts in column 6, and the lines that continue it in column 22.
_FEATURE_START = re.compile(r" {1,10}\S")
# Inside quotes, a doubled quote stands for one.
_QUALIFIER = re.compile(r' /(\w+)(?:=(?:"((?:[^"]|"")*+)"|(\([^/]*\)|\S*)))?')
_SPAN = re.compile(r"([\w.]+:)?([<>]?)([0-9]{1,12})(?:\.\.([<>]?)([0-9]{1,12}))?")
_OPERATOR = re.compile(r"(complement|join|order)\(")
_DEEPEST_LOCATION = 20
_EXCEPTION = re.compile(r"\(pos:(.+),aa:(\w+)\)")


@dataclass(frozen=True)
class Annotated:
    """An entry's name, its numbered feature lines in GenBank's layout, and its bases if they were kept."""

    name: str
    length: int
    is_circular: bool
    features: Sequence[tuple[int, str]]
    bases: bytes | bytearray


@dataclass(frozen=True)
class _Part:
    """One span of a location. An open end has "<" or ">", and a remote span lies in another entry."""

    segment: Segment
    has_open_start: bool
    has_open_end: bool
    is_remote: bool

    def reversed(self) -> "_Part":
        segment = self.segment._replace(strand="-" if self.segment.strand == "+" else "+")
        return _Part(segment, self.has_open_end, self.has_open_start, self.is_remote)


def coding_features(
    features: Sequence[tuple[int, str]],
) -> Iterator[tuple[int, str, list[tuple[str, str]]]]:
    """The first line, the location and the qualifiers of each CDS."""
    starts = [at for at, (_, line) in enumerate(features) if _FEATURE_START.match(line)]
    for start, end in zip(starts, [*starts[1:], len(features)], strict=False):
        if features[start][1].split()[0] == "CDS":
            text = " ".join(line.strip() for _, line in features[start:end])
            qualifiers = [
                (name, quoted.replace('""', '"') or bare) for name, quoted, bare in _QUALIFIER.findall(text)
            ]
            yield features[start][0], "".join(text[3:].partition(" /")[0].split()), qualifiers


def needs_bases(features: Sequence[tuple[int, str]]) -> bool:
    names = ({name for name, _ in qualifiers} for _, _, qualifiers in coding_features(features))
    return any(not each & {"translation", "pseudo", "pseudogene"} for each in names)


def coding_records(
    entry: Annotated, genetic_code: int, source: str, odd: RecordWarnings, pseudogenes: list[str]
) -> Iterator[Record]:
    """`genetic_code` serves the features that state none. Pseudogenes give only their names to the list."""
    for count, (line, location, listed) in enumerate(coding_features(entry.features), 1):
        qualifiers = dict(listed)
        name = qualifiers.get("protein_id") or qualifiers.get("locus_tag") or f"{entry.name}_cds{count}"
        record = Record(f"{''.join(name.split())} {qualifiers.get('product', '')}", source, line)
        parts = _parts(_SPAN.sub(lambda span: _unwrapped(span, entry), location))
        local = [part.segment for part in parts if not part.is_remote]
        phase = {"2": 1, "3": 2}.get(qualifiers.get("codon_start", ""), 0)
        if local and len(local) == len(parts):
            tag = qualifiers.get("locus_tag", "")
            record.locus = Locus(entry.name, _across_origin(local, entry), phase, tag)
        unreadable = f"has the location {shortened(location, 40)!r}, which cannot be read"
        if "translation" in qualifiers:
            if not parts:
                odd.name(record, f"{unreadable}, so its place is not reported", "locations cannot be read")
            record.add(line, qualifiers["translation"])
        elif qualifiers.keys() & {"pseudo", "pseudogene"}:
            pseudogenes.append(record.label)
            continue
        elif not parts:
            odd.name(record, f"{unreadable}, and no /translation, so it is skipped", "such genes are skipped")
            continue
        elif len(local) < len(parts) or not entry.bases:
            cause = "has no /translation and its bases are not in this entry, so it is skipped"
            odd.name(record, cause, "genes lack both a translation and bases, and are skipped")
            continue
        else:
            code = _code_of(record, qualifiers.get("transl_table", str(genetic_code)))
            exceptions = [value for key, value in listed if key == "transl_except"]
            record.add(line, _protein(record, entry, parts, phase, code, exceptions))
        yield record


def _code_of(record: Record, text: str) -> int:
    if text not in map(str, known_codes()):
        raise record.error(f"has /transl_table={shortened(text, 20)}, which is none of NCBI's genetic codes")
    return int(text)


def _protein(
    record: Record, entry: Annotated, parts: list[_Part], phase: int, code: int, exceptions: list[str]
) -> str:
    from Bio.SeqUtils import seq1

    segments = [part.segment for part in parts]
    if (end := max(segment.end for segment in segments)) > len(entry.bases):
        raise record.error(f"ends at base {end:,}, but the entry has {len(entry.bases):,} bases")
    pieces = ((bytes(entry.bases[each.start : each.end]), each.strand) for each in segments)
    bases = b"".join(piece if strand == "+" else reverse_complement(piece) for piece, strand in pieces)
    letters = list(translated(bases[phase:], code).decode())
    # A start codon such as GTG gives methionine, but only at a gene's true start.
    if letters and not phase and not parts[0].has_open_start and is_start_codon(bases[:3], code):
        letters[0] = "M"
    for text in exceptions:
        exception = _EXCEPTION.fullmatch("".join(text.split()))
        if exception and (codon := _parts(exception[1])):
            place = (_bases_before(codon[0].segment, segments) - phase) // 3
            if 0 <= place < len(letters):
                letters[place] = "*" if exception[2] == "TERM" else seq1(exception[2]) or "X"
    return "".join(letters)


def _bases_before(codon: Segment, segments: list[Segment]) -> int:
    """How many of a gene's bases are read before this codon, or -1 if it lies outside the gene."""
    before = 0
    for segment in segments:
        if segment.start <= codon.start < segment.end:
            return before + (
                codon.start - segment.start if segment.strand == "+" else segment.end - codon.end
            )
        before += segment.length
    return -1


def _unwrapped(span: re.Match[str], entry: Annotated) -> str:
    """Plasmid editors write a span across the origin as 900..50, which the standard spells as a join."""
    if entry.is_circular and not span[1] and span[5] and int(span[5]) < int(span[3]):
        return f"join({span[2]}{span[3]}..{entry.length},1..{span[4]}{span[5]})"
    return span[0]


def _across_origin(segments: list[Segment], entry: Annotated) -> tuple[Segment, ...]:
    """Makes one segment of two that meet at the origin of a circular contig, as GFF3 does."""
    joined = segments[:1]
    for segment in segments[1:]:
        last, first = (joined[-1], segment) if segment.strand == "+" else (segment, joined[-1])
        if entry.is_circular and last.strand == first.strand and (last.end, first.start) == (entry.length, 0):
            joined[-1] = last._replace(end=last.end + first.end)
        else:
            joined.append(segment)
    return tuple(joined)


def _parts(location: str) -> list[_Part]:
    """The spans of a location in the order in which they are read. Empty if it is no location."""
    try:
        parts, end = _parse(location, 0, 0)
    except ValueError:
        return []
    return parts if end == len(location) else []


def _parse(text: str, at: int, depth: int) -> tuple[list[_Part], int]:
    if (operator := _OPERATOR.match(text, at)) and depth < _DEEPEST_LOCATION:
        parts, at = _parse(text, operator.end(), depth + 1)
        while text.startswith(",", at):
            more, at = _parse(text, at + 1, depth + 1)
            parts += more
        if not text.startswith(")", at):
            raise ValueError(text)
        return [part.reversed() for part in parts[::-1]] if operator[1] == "complement" else parts, at + 1
    span = _SPAN.match(text, at)
    if not span or not 0 < int(span[3]) <= int(span[5] or span[3]):
        raise ValueError(text)
    segment = Segment(int(span[3]) - 1, int(span[5] or span[3]), "+")
    return [_Part(segment, bool(span[2]), bool(span[4]), bool(span[1]))], span.end()

"""The columns of -outfmt 6, 7, 10 and 20. Those that name a query or a target are psiblast's alone."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from hypsi.compat.psiblast.names import Name
from hypsi.core.errors import warn
from hypsi.core.taxon import Taxon
from hypsi.reports.tabular import COLUMNS, STANDARD_COLUMNS, Column

_ABSENT = "N/A"
_Spelling = Callable[[Name], Any]


def _spelt(parsed: _Spelling) -> _Spelling:
    def spell(name: Name) -> Any:
        is_query = name.id.fields[0].startswith("Query_")
        return parsed(name) if name.parsed else name.first_word or (name.id.fasta if is_query else "unnamed")

    return spell


_ID = _spelt(lambda name: name.full_id)
_ACCESSION = _spelt(lambda name: name.id.accession)
_VERSIONED = _spelt(lambda name: name.id.versioned)


def _gi(name: Name) -> str:
    return name.gi or "0"


def _title(name: Name) -> str:
    return name.title or _ABSENT


def _of_query(label: str, spell: _Spelling) -> Column:
    return Column(label, lambda row: spell(row.name))


def _of_leader(label: str, spell: _Spelling) -> Column:
    return Column(label, lambda row: spell(row.hit.leading_name))


def _of_all(label: str, spell: _Spelling, joint: str = ";") -> Column:
    return Column(label, lambda row: joint.join(map(spell, row.hit.names)))


def _of_taxon(label: str, field: str) -> Column:
    return Column(label, lambda row: getattr(row.hit.names[0].taxon, field, "") or _ABSENT)


def _of_taxa(label: str, field: str, order: Callable[[Iterable[str]], Iterable[str]] = list) -> Column:
    def value(names: Sequence[Name]) -> str:
        taxa: list[Taxon] = sorted(
            {each for name in names for each in (name.taxon, *name.other_taxa) if each}
        )
        taxa = [taxon for taxon in taxa if taxon.id] or taxa
        return ";".join(order(filter(None, (str(getattr(taxon, field)) for taxon in taxa)))) or _ABSENT

    return Column(label, lambda row: value(row.hit.names))


def _distinct(words: Iterable[str]) -> list[str]:
    return sorted(set(words))


TAXON_NAME_COLUMNS = {
    "ssciname": _of_taxon("subject sci name", "name"),
    "sscinames": _of_taxa("subject sci names", "name"),
    "scomname": _of_taxon("subject com names", "common_name"),
    "scomnames": _of_taxa("subject com names", "common_name"),
    "sblastname": _of_taxon("subject blast name", "group"),
    "sblastnames": _of_taxa("subject blast names", "group", _distinct),
    "sskingdom": _of_taxon("subject super kingdom", "kingdom"),
    "sskingdoms": _of_taxa("subject super kingdoms", "kingdom", _distinct),
}
ALL_COLUMNS = COLUMNS | {
    "qseqid": _of_query("query id", _ID),
    "qacc": _of_query("query acc.", _ACCESSION),
    "qaccver": _of_query("query acc.ver", _VERSIONED),
    "qgi": _of_query("query gi", _gi),
    "sseqid": _of_leader("subject id", _ID),
    "sallseqid": _of_all("subject ids", _ID),
    "sacc": _of_leader("subject acc.", _ACCESSION),
    "saccver": _of_leader("subject acc.ver", _VERSIONED),
    "sallacc": _of_all("subject accs.", _ACCESSION),
    "sgi": _of_leader("subject gi", _gi),
    "sallgi": _of_all("subject gis", _gi),
    "stitle": Column("subject title", lambda row: _title(row.hit.names[0])),
    "salltitles": _of_all("subject titles", _title, "<>"),
    "staxid": _of_taxon("subject tax id", "id"),
    "staxids": _of_taxa("subject tax ids", "id"),
    **TAXON_NAME_COLUMNS,
}


def choose_columns(words: Sequence[str]) -> tuple[str, ...]:
    """The columns that BLAST's specifiers name, each once. "-" before one takes it out again."""
    names: list[str] = []
    for word in words:
        if word in ("std", *ALL_COLUMNS):
            names += STANDARD_COLUMNS if word == "std" else [word]
        elif word.startswith("-") and word[1:] in ALL_COLUMNS:
            names = [name for name in names if name != word[1:]]
        else:
            warn(f"-outfmt has no column {word}, which is left out")
    return tuple(dict.fromkeys(names)) or STANDARD_COLUMNS

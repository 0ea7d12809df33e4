"""What psiblast calls a query or a target. Each layout spells that in its own way."""

import re
from dataclasses import dataclass

from hypsi.core.sequence import split_header
from hypsi.core.taxon import Taxon
from hypsi.db.blast.defline import Defline
from hypsi.db.blast.seq_id import SeqId, best_id, parse_ids
from hypsi.db.taxonomy import TaxonNames
from hypsi.io.text import one_line

UNTITLED = "unnamed protein product"


@dataclass(frozen=True)
class Name:
    """Unless it is `parsed`, `id` is a serial number, and `title` is the whole header."""

    id: SeqId
    title: str
    parsed: bool
    gi: str = ""
    taxon: Taxon | None = None
    other_taxa: tuple[Taxon, ...] = ()

    @classmethod
    def of_header(cls, header: str, serial: str, parse: bool) -> "Name":
        word, title = split_header(one_line(header))
        if not (parse and word):
            return cls(SeqId("lcl", (serial,)), one_line(header), False)
        ids = parse_ids(word)
        return cls(best_id(ids), title, True, Defline(ids, "").gi)

    @classmethod
    def of_defline(cls, defline: Defline, ordinal: int, names: TaxonNames) -> "Name":
        """`ordinal` counts through all the volumes."""
        best = best_id(defline.ids)
        fields = (best.fields[0], str(ordinal)) if best.is_ordinal else tuple(map(one_line, best.fields))
        taxon, others = names.taxon(defline.taxon), tuple(map(names.taxon, defline.leaf_taxa))
        return cls(
            SeqId(best.kind, fields), one_line(defline.title), not best.is_ordinal, defline.gi, taxon, others
        )

    @property
    def full_id(self) -> str:
        """As in FASTA, with the GI number."""
        return f"gi|{self.gi}|{self.id.fasta}" if self.gi and self.id.kind != "gi" else self.id.fasta

    @property
    def first_word(self) -> str:
        return split_header(self.title)[0]

    @property
    def label(self) -> str:
        """The identifier that stands before a title."""
        return self.id.fasta if self.id.kind in ("pir", "prf", "gi") else self.id.versioned

    @property
    def tag(self) -> str:
        """The accession in XML."""
        return self.id.fields[1] if self.id.kind == "gnl" else self.id.accession

    @property
    def tidy_title(self) -> str:
        """Without the spaces and the closing marks that psiblast drops, or what it makes up for no title."""
        tidy = re.sub(r"(?<=\() | (?=[,;)])|[.,](?= \[)", "", " ".join(self.title.split()))
        if tidy := tidy.rstrip(".,;~ "):
            return tidy
        if self.id.kind == "pdb" and self.id.fields[1]:
            return f"Chain {self.id.fields[1]}"
        if self.id.kind == "pat":
            return "Sequence {2} from Patent {0} {1}".format(*self.id.fields)
        return f"{UNTITLED} [{self.taxon.name}]" if self.taxon and self.taxon.name else UNTITLED

    @property
    def heading(self) -> str:
        return f"{self.label} {self.title}".rstrip() if self.parsed else self.title

"""What `hypsi psiblast` prints: the choice of -outfmt, and the flags that shape it."""

from dataclasses import dataclass
from typing import Any, Self

from hypsi.compat.psiblast.columns import choose_columns
from hypsi.core.errors import OptionError, warn
from hypsi.run.outputs import is_null, is_stream, names_folder

TEXT, TABLES, FILE_A_QUERY = (0, 1, 2, 3, 4), (6, 7, 10, 20), (13, 14)
_FORMATS = (*TEXT, 5, *TABLES, *FILE_A_QUERY, 15, 16)
_USUAL_HITS, _USUAL_ALIGNMENTS = 500, 250
# The formats that each flag applies to.
_APPLIES = {"num_descriptions": TEXT, "sorthits": TEXT, "sorthsps": (0,), "html": TEXT}


@dataclass(frozen=True, kw_only=True)
class Output:
    format: int
    path: str
    columns: tuple[str, ...]
    delimiter: str
    descriptions: int
    alignments: int
    line_length: int
    html: bool
    show_gis: bool
    hit_order: int | None
    domain_order: int | None

    @classmethod
    def from_flags(cls, flags: dict[str, Any]) -> Self:
        # Some wrappers pass their quotes through.
        number, *words = flags["outfmt"].strip("'\" ").split() or [""]
        format = int(number) if number.isdecimal() and len(number) < 9 else -1
        if format not in _FORMATS:
            raise OptionError(
                f"hypsi psiblast does not support -outfmt {number}; it has 0 to 7, 10, 13 to 16 and 20"
            )
        if (
            format in FILE_A_QUERY
            and not is_null(flags["out"])
            and (is_stream(flags["out"]) or names_folder(flags["out"]))
        ):
            raise OptionError(f"-outfmt {format} names its files after -out, which must be a file")
        if format not in TEXT and flags["num_alignments"] == 0:
            raise OptionError(f"-num_alignments 0 leaves -outfmt {format} without any hit")
        if words and format not in TABLES:
            warn(f"-outfmt {format} has no columns, so those named are ignored")
            words = []
        for name, formats in _APPLIES.items():
            if format not in formats and flags[name] is not None and flags[name] is not False:
                warn(f"-{name} is ignored with -outfmt {format}")
        delimiter = "," if format in (10, 20) else "\t"
        if words and words[0].startswith("delim="):
            delimiter = words.pop(0).removeprefix("delim=") or delimiter

        def limit(name: str, usual: int) -> int:
            return flags["max_target_seqs"] or (usual if flags[name] is None else flags[name])

        return cls(
            format=format,
            path=flags["out"],
            columns=choose_columns(words),
            delimiter=delimiter,
            descriptions=limit("num_descriptions", _USUAL_HITS) if format in TEXT else 0,
            alignments=limit("num_alignments", _USUAL_ALIGNMENTS if format in TEXT else _USUAL_HITS),
            line_length=flags["line_length"],
            html=flags["html"],
            show_gis=flags["show_gis"],
            hit_order=flags["sorthits"],
            domain_order=flags["sorthsps"],
        )

    @property
    def shows_every_round(self) -> bool:
        """Bare tables cannot mark where a round ends, so they hold the last one only."""
        return self.format not in (6, 10, 20)

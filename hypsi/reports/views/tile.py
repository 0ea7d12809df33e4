"""What the reports of `hypsi tile` show."""

import math
from collections.abc import Iterable
from typing import Any

from hypsi.align.chain import SIGNIFICANT_EVALUE
from hypsi.core.hits import Hit
from hypsi.io.text import counted, one_word, span, title_of
from hypsi.methods.tile.result import Tile, TileResult
from hypsi.reports.evalue_text import format_evalue
from hypsi.reports.json import domain_record, score_record
from hypsi.reports.pairwise import BLAST_LABELS, LINE_LENGTH
from hypsi.reports.report import Row, View
from hypsi.reports.table import aligned_table, hit_table

SOURCE_HEADINGS = ("Source", "E-value", "Tiles", "Residues", "Length")
TILE_HEADINGS = ("Tile from", "Residues", "Kind", "Element", "On source", "Bits")


def tile_summary(result: TileResult) -> str:
    length = len(result.protein)
    if not result.tiles:
        return f"{counted(length, 'residue')}; no tiles"
    parts = [
        counted(length, "residue"),
        f"{counted(len(result.tiles), 'tile')} from {counted(len(result.hits), 'structure')}"
        f" cover {_covered(result.tiles) / length:.0%}",
        *(["no source is significant, so this may be chance"] * _is_doubtful(result)),
    ]
    return "; ".join(parts)


def source_cells(hit: Hit) -> tuple[str, ...]:
    """A cell for each of SOURCE_HEADINGS."""
    counts = (len(hit.domains), _covered(hit.domains), hit.length)
    return (one_word(hit.id), format_evalue(hit.log_evalue, 2), *map(str, counts))


def tile_cells(tile: Tile) -> tuple[str, ...]:
    """A cell for each of TILE_HEADINGS."""
    ours, theirs = span(tile.query_start, tile.query_end), span(tile.target_start, tile.target_end)
    return (one_word(tile.target_id), ours, tile.kind, str(tile.element + 1), theirs, f"{tile.bit_score:.1f}")


def odd_step(tile: Tile) -> str:
    return "" if tile.step in ("start", "onward") else tile.step


def vote_blocks(result: TileResult) -> str:
    """The sequence over its votes, each block after a blank line."""
    letters, votes, digits = (
        result.protein.residues,
        result.secondary_structure,
        len(str(len(result.protein))),
    )
    return "".join(
        f"\nQuery  {at + 1:<{digits}}  {letters[at : at + LINE_LENGTH]}\n"
        f"{'Vote':<{digits + 9}}{votes[at : at + LINE_LENGTH]}\n"
        for at in range(0, len(letters), LINE_LENGTH)
    )


class TileView(View):
    labels = BLAST_LABELS

    def summary(self, result: TileResult) -> str:
        flags = "".join(f" [{flag}]" for flag in result.flags)
        text = f"Query: {title_of(result.protein)}\n{tile_summary(result)}{flags}\n"
        if not result.tiles:
            return text
        tiles = aligned_table(
            [(*TILE_HEADINGS, "Step"), *((*tile_cells(t), odd_step(t)) for t in result.tiles)]
        )
        return f"{text}{hit_table(SOURCE_HEADINGS, source_cells, result.hits)}\n{tiles}{vote_blocks(result)}"

    def rows(self, result: TileResult) -> Iterable[Row]:
        return (Row(result.protein, hit, tile) for hit in result.hits for tile in hit.domains)

    def record(self, result: TileResult) -> dict[str, Any]:
        protein, strength = result.protein, result.permutation_strength
        return {
            "id": protein.id,
            "description": protein.description,
            "length": len(protein),
            "secondary_structure": result.secondary_structure,
            "flags": result.flags,
            "permutation_strength": strength and round(strength, 2),
            "sources": [_source_record(hit) for hit in result.hits],
            "tiles": [
                {
                    "id": t.target_id,
                    "index": t.target_index,
                    "element": t.element + 1,
                    "kind": t.kind,
                    "step": t.step,
                }
                | domain_record(t, self.sides)
                for t in result.tiles
            ],
        }


def _source_record(hit: Hit) -> dict[str, Any]:
    named = {name: getattr(hit, name) for name in ("id", "description", "index", "length", "flags")}
    return named | {key: value for key, value in score_record(hit.alignment).items() if "evalue" in key}


def _covered(tiles: Iterable[Any]) -> int:
    return sum(tile.query_end - tile.query_start for tile in tiles)


def _is_doubtful(result: TileResult) -> bool:
    return result.hits[0].log_evalue > math.log(SIGNIFICANT_EVALUE)

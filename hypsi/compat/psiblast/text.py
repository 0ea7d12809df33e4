"""psiblast's -outfmt 0. Its fixed phrases are kept word for word, since parsers look for them."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from hypsi.core.hits import Hit
from hypsi.io.text import PROGRAM_VERSION, one_line, raw_score, recipe_of, shortened, title_of
from hypsi.methods.iterate.result import Result
from hypsi.profile.recipe import Recipe, choose_recipe
from hypsi.reports.evalue_text import machine_evalue
from hypsi.reports.pairwise import alignment_blocks, counts_line
from hypsi.reports.report import Report

_TITLE_WIDTH = 68


@dataclass
class PsiblastTextReport(Report):
    """`query` gives one round, with up to `descriptions` one-line hits and `alignments` aligned ones."""

    descriptions: int
    alignments: int
    line_length: int

    def begin(self) -> str:
        context = self.context
        return (
            f"{PROGRAM_VERSION}\n\n\nReference: hypsi, iterated protein search by hybrid alignment.\n\n\n\n"
            f"Database: {one_line(context.database)}\n"
            f"           {context.sequence_count:,} sequences; {context.residue_count:,} total letters\n\n"
        )

    def query(self, result: Result, number: int) -> str:
        query = result.searched_with
        recipe = recipe_of(query)
        text = f"Results from round {len(result.rounds)}\n\n\n"
        text += f"Query= {_wrapped(title_of(query))}\n\nLength={len(query)}\n"
        text += self._summary(result) if result.hits else "\n\n***** No hits found *****\n\n"
        text += "".join(self._aligned(hit, recipe) for hit in result.hits[: self.alignments])
        k, h = (query.statistics.k, query.statistics.h) if query.statistics else (0, 0)
        parameters = f"Lambda      K        H\n{recipe.matrix.scale:8.3f} {k:8.3f} {h:8.3f}\n"
        space = len(query) * (self.context.options.database_size or self.context.residue_count)
        text += f"\n\n{parameters}\nGapped\n{parameters}\nEffective search space used: {space}\n"
        return text + ("\nSearch has CONVERGED!\n" if result.converged and len(result.rounds) > 1 else "")

    def _summary(self, result: Result) -> str:
        hits = result.hits[: self.descriptions]
        if not hits:
            return "\n"
        text = f"{'Score     E':>81}\n{'Sequences producing significant alignments:':69}(Bits)  Value\n"
        if len(result.rounds) == 1:
            return f"{text}\n{_one_line_hits(hits)}\n"
        known = {hit.index for hit in hits if hit.first_round is not None and hit.first_round < result.number}
        return (
            f"{text}Sequences used in model and found again:\n\n"
            f"{_one_line_hits([hit for hit in hits if hit.index in known])}\n"
            "Sequences not found previously or not previously below threshold:\n\n"
            f"{_one_line_hits([hit for hit in hits if hit.index not in known])}\n"
        )

    def _aligned(self, hit: Hit, recipe: Recipe) -> str:
        text = f"\n>{_wrapped(title_of(hit))}\nLength={hit.length}\n"
        for domain in hit.domains:
            text += f"\n Score = {domain.bit_score:.1f} bits ({raw_score(domain, recipe)}),  "
            text += f"Expect = {machine_evalue(domain.log_evalue, 2)}, Method: Hybrid alignment.\n"
            text += counts_line(domain) + alignment_blocks(domain, self.line_length) + "\n"
        return text

    def end(self) -> str:
        context = self.context
        recipe = choose_recipe(context.options)
        return (
            f"\n\n  Database: {one_line(context.database)}\n    Posted date:  Unknown\n"
            f"  Number of letters in database: {context.residue_count:,}\n"
            f"  Number of sequences in database:  {context.sequence_count:,}\n\n\n\n"
            f"Matrix: {one_line(recipe.matrix.name)}\n"
            f"Gap Penalties: Existence: {recipe.gap_open:g}, Extension: {recipe.gap_extend:g}\n"
        )


def _one_line_hits(hits: Sequence[Hit]) -> str:
    return "".join(
        f"{shortened(title_of(hit), _TITLE_WIDTH):{_TITLE_WIDTH}}  "
        f"{hit.bit_score:<7.1f} {machine_evalue(hit.log_evalue, 2)}\n"
        for hit in hits
    )


def _wrapped(title: str) -> str:
    """Later lines are indented, so that no title can pass for a line of the report."""
    lines = textwrap.wrap(title, _TITLE_WIDTH, break_long_words=False, break_on_hyphens=False)
    return "\n ".join(lines)

"""The `pairwise` report: the table, then each domain's alignment in BLAST's layout."""

from typing import Any

from hypsi.align.chain import CIRCULAR_PERMUTATION, REPEAT
from hypsi.align.jump_alignment import JumpAlignment
from hypsi.core.hits import Alignment, Hit
from hypsi.io.text import one_word, span
from hypsi.reports.evalue_text import format_evalue
from hypsi.reports.table import TableReport, aligned_table, described

LINE_LENGTH = 60
BLAST_LABELS = ("Query", "Sbjct")


class PairwiseReport(TableReport):
    def query(self, result: Any, number: int) -> str:
        hits = (hit_text(hit, self.view.labels) for hit in self.view.hits(result))
        return super().query(result, number) + "".join(hits)


def hit_text(hit: Hit, labels: tuple[str, str]) -> str:
    parts = [f"\n>{f'{one_word(hit.id)} {described(hit)}'.rstrip()}\nLength={hit.length}\n"]
    architecture = [flag for flag in hit.flags if flag in (REPEAT, CIRCULAR_PERMUTATION)]
    notes = [flag for flag in hit.flags if flag not in architecture]
    for label, flags in (("Architecture", architecture), ("Notes", notes)):
        parts += [f"{label}: {', '.join(flags)}\n"] * bool(flags)
    numbered = len(hit.domains) > 1 and labels == BLAST_LABELS
    for number, domain in enumerate(hit.domains, 1):
        score = (
            f"\n {f'Domain {number} of {len(hit.domains)}: ' * numbered}Score = {domain.bit_score:.1f} bits"
        )
        expect = f"Expect = {format_evalue(domain.log_evalue, 2)}"
        if isinstance(domain, JumpAlignment):
            heading = f"{score} ({domain.raw_score:g}),  {expect},  Jumps = {domain.jumps}\n"
            parts += heading, counts_line(domain), _stretch_table(domain), _jump_blocks(domain)
        else:
            blocks = alignment_blocks(domain, LINE_LENGTH, confidence=True, labels=labels)
            parts += f"{score},  {expect}\n", counts_line(domain), blocks
    return "".join(parts)


def counts_line(domain: Alignment) -> str:
    counts = {"Identities": domain.identities, "Positives": domain.positives, "Gaps": domain.gaps}
    size = len(domain)
    # As in BLAST, only all of them count as 100%.
    shares = {name: 100 if n == size else min(99, int(100 * n / size + 0.5)) for name, n in counts.items()}
    return " " + ", ".join(f"{name} = {n}/{size} ({shares[name]}%)" for name, n in counts.items()) + "\n"


def alignment_blocks(
    domain: Alignment, width: int, *, confidence: bool = False, labels: tuple[str, str] = BLAST_LABELS
) -> str:
    """The rows in blocks of `width`, each after a blank line. `labels` have five letters each."""
    digits = len(str(max(domain.query_end, domain.target_end)))
    query_done, target_done = domain.query_start, domain.target_start
    lines = []
    for start in range(0, len(domain), width):
        block = slice(start, start + width)
        query_line, query_done = _numbered(labels[0], domain.query_row[block], query_done, digits)
        target_line, target_done = _numbered(labels[1], domain.target_row[block], target_done, digits)
        lines += ["", query_line, " " * (digits + 9) + domain.midline[block], target_line]
        if confidence and domain.posteriors:
            lines.append("Prob".ljust(digits + 9) + confidence_marks(domain, block))
    return "\n".join(lines) + "\n"


def _numbered(label: str, letters: str, done: int, digits: int) -> tuple[str, int]:
    """A row's line, and the number of its residues that have then been shown."""
    end = done + len(letters) - letters.count("-")
    first, last = (done + 1, end) if end > done else ("", "")
    return f"{label}  {first:<{digits}}  {letters}  {last}", end


def confidence_marks(domain: Alignment, block: slice) -> str:
    """Posterior probabilities in tenths, with "*" from 95% and "." in gaps, as HMMER's users know them."""
    places = zip(domain.query_row[block], domain.target_row[block], domain.posteriors[block], strict=True)
    return "".join("." if "-" in (a, b) else "0123456789*"[(percent + 5) // 10] for a, b, percent in places)


def _stretch_table(domain: JumpAlignment) -> str:
    rows = [
        (
            str(s.row + 1),
            span(s.query_start, s.query_end),
            span(s.target_start, s.target_end),
            one_word(s.row_id),
        )
        for s in domain.stretches
    ]
    return "\n" + aligned_table([("Row", "Columns", "Residues", "Follows"), *rows], " ")


def _jump_blocks(domain: JumpAlignment) -> str:
    """Above the rows, "|" marks where a stretch starts, and its row's number follows if there is room."""
    digits = len(str(max(domain.query_end, domain.target_end)))
    margin, done, lines = " " * (digits + 9), domain.target_start, []
    for start in range(0, len(domain), LINE_LENGTH):
        end = min(start + LINE_LENGTH, len(domain))
        track = ""
        for stretch in domain.stretches:
            if (room := min(stretch.end, end) - max(stretch.start, start)) > 0:
                label = ("|" if stretch.start >= start else "") + str(stretch.row + 1)
                track += (label if len(label) <= room else label.rstrip("0123456789")).ljust(room, ".")
        letters = domain.target_row[start:end]
        reached = done + len(letters) - letters.count("-")
        first, last = (done + 1, reached) if reached > done else ("", "")
        columns = domain.columns[start] + 1, domain.columns[end - 1] + 1
        lines += [
            "",
            "Row".ljust(len(margin)) + track,
            f"Model  {columns[0]:<{digits}}  {domain.query_row[start:end]}  {columns[1]}",
            margin + domain.midline[start:end],
            f"Prot.  {first:<{digits}}  {letters}  {last}",
        ]
        done = reached
    return "\n".join(lines) + "\n"

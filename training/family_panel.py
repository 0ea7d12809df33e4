"""Remakes the panel that calibrates family against family: `python -m training.family_panel SWISSPROT.fa`."""

import random
from pathlib import Path

import click

import hypsi
from hypsi.methods.scan import families

PIECES, SHORTEST, LONGEST = 160, 60, 220
# Two proteins that share a word this long may be relatives, so only the first is taken.
WORD = 7


@click.command(help=__doc__)
@click.argument("swissprot", type=click.Path(exists=True, dir_okay=False))
def main(swissprot: str) -> None:
    database, drawing = hypsi.Database.open(swissprot), random.Random(0)
    records: list[str] = []
    seen: set[str] = set()
    while len(records) < PIECES:
        protein, length = database[drawing.randrange(len(database))], drawing.randint(SHORTEST, LONGEST)
        words = {protein.residues[at : at + WORD] for at in range(len(protein) - WORD + 1)}
        if len(protein) >= length and seen.isdisjoint(words):
            seen |= words
            start = drawing.randint(0, len(protein) - length)
            records.append(
                f">{protein.id}/{start + 1}-{start + length}\n{protein.residues[start : start + length]}\n"
            )
    credit = "; Pieces of proteins from UniProtKB/Swiss-Prot, by the UniProt Consortium (CC BY 4.0).\n"
    Path(families.__file__).with_name("panel.fa").write_text(credit + "".join(records))


if __name__ == "__main__":
    main()

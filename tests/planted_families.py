"""Random families, and proteins with their members planted in them."""

import numpy as np

from hypsi.core.alphabet import BACKGROUND, decode


class Planter:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def letters(self, length):
        return decode(self.random.choice(20, length, p=BACKGROUND))

    def mutated(self, sequence, share=0.3):
        changes = zip(sequence, self.letters(len(sequence)), self.random.random(len(sequence)), strict=True)
        return "".join(new if draw < share else old for old, new, draw in changes)

    def shuffled(self, sequence):
        return "".join(self.random.permutation(list(sequence)))

    def family(self, ancestor, rows=6):
        return {f"row{number}": self.mutated(ancestor) for number in range(1, rows + 1)}


def write_fasta(path, sequences):
    path.write_text("".join(f">{name}\n{letters}\n" for name, letters in sequences.items()))
    return path


def stockholm(name, rows):
    lines = "".join(f"{row} {letters}\n" for row, letters in rows.items())
    return f"# STOCKHOLM 1.0\n#=GF ID {name}\n{lines}//\n"

"""How well hypsi's ASCII PSSMs agree with psiblast's on the same alignments.

python benchmarks/pssm_scale.py ALIGNMENT...
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from hypsi.core.alphabet import decode
from hypsi.core.msa import Msa
from hypsi.io.profiles.ascii_pssm import format_ascii_pssm
from hypsi.io.queries import read_queries
from hypsi.profile.build import profile_from_msa
from hypsi.profile.recipe import choose_recipe


def psiblast_pssm(msa: Msa, matrix: str = "BLOSUM62") -> str:
    """psiblast writes an alignment's PSSM before it searches, so any target will do."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "rows").write_text("".join(f">r{n}\n{decode(row)}\n" for n, row in enumerate(msa.codes)))
        Path(folder, "target").write_text(">target\nMKWVTFISLL\n")
        command = ["psiblast", "-in_msa", "rows", "-subject", "target", "-out_ascii_pssm", "pssm"]
        subprocess.run([*command, "-matrix", matrix], cwd=folder, check=True, capture_output=True)
        return Path(folder, "pssm").read_text()


def scores_of(pssm: str) -> np.ndarray:
    rows = (line.split() for line in pssm.splitlines())
    return np.array([row[2:22] for row in rows if row and row[0].isdigit()], int)


def agreement(msa: Msa) -> tuple[float, float]:
    """The correlation of the scores, and the slope of hypsi's on psiblast's."""
    theirs = scores_of(psiblast_pssm(msa)).ravel()
    ours = scores_of(format_ascii_pssm(profile_from_msa(msa, choose_recipe()))).ravel()
    return float(np.corrcoef(theirs, ours)[0, 1]), float(np.polyfit(theirs, ours, 1)[0])


def main(paths: list[str]) -> None:
    print("alignment\trows\tcolumns\tcorrelation\tslope")
    for path in paths:
        for query in read_queries(path, msa=True):
            if isinstance(query, Msa):
                msa = query.on_master_columns()
                correlation, slope = agreement(msa)
                print(f"{Path(path).name}\t{len(msa)}\t{msa.width}\t{correlation:.3f}\t{slope:.3f}")


if __name__ == "__main__":
    main(sys.argv[1:])

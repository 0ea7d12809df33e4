"""psiblast's checkpoints: PssmWithParameters of NCBI's scoremat.asn, as text."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hypsi.core.alphabet import AMINO_ACIDS, LETTERS, MIXTURES, decode
from hypsi.core.curation import Curation
from hypsi.core.errors import InputError, warn
from hypsi.io.profiles.asn1_text import Block, Octets, octets_text, parse_values, real_text, string_text
from hypsi.io.profiles.blast_matrices import BLAST_MATRICES, BLOSUM62, USUAL_MATRIX
from hypsi.io.profiles.imported import Lines, check_column_count, profile_without_transitions
from hypsi.io.profiles.pssm_scale import on_psiblast_scale
from hypsi.io.profiles.pssm_scores import probabilities_from_scores, ungapped_statistics
from hypsi.io.text import one_word, recipe_of, title_of
from hypsi.profile.model import Profile, information_bits

START = re.compile(r"^[ \t]*PssmWithParameters\s*::=", re.MULTILINE)

# NCBIstdaa, the order of a PSSM's rows. Older files stop after 26.
_ROW_LETTERS = "-ABCDEFGHIKLMNPQRSTVWXYZU*OJ"
_ACID_ROWS = [_ROW_LETTERS.index(acid) for acid in AMINO_ACIDS]
# psiblast's own scores for a letter that cannot align, for X and for a stop.
_FIXED_SCORES = {"-": -32768, "X": -1, "*": -4}
_LOWEST_SCORE = -32767
# The format has no field for a family's accession, so it ends hypsi's comment.
_ACCESSION = re.compile(r"; accession (\S+)$")


def read_asn1(lines: Lines, name: str) -> Iterator[Profile]:
    first_line, first = next(lines)
    text = "\n".join([first, *(line for _, line in lines)])
    found = False
    for value in parse_values(text, name, first_line):
        found = True
        yield _profile(value, name)
    if not found:
        raise InputError("the file is cut short: it holds no PSSM", name)


def _profile(value: Block, name: str) -> Profile:
    pssm = value.field("pssm")
    if not isinstance(pssm, Block):
        raise InputError("the ASN.1 has no pssm", name)
    if pssm.field("isProtein") == "FALSE":
        raise InputError("this PSSM is for nucleotides; hypsi searches with proteins", name)
    ratios = _table(pssm, "intermediateData", "freqRatios", name)
    scores = _table(pssm, "finalData", "scores", name)
    if scores is not None:
        factor = pssm.field("finalData", "scalingFactor")
        unit = BLOSUM62.scale / (factor if isinstance(factor, float) and factor >= 1 else 1)
        # A column that forbids every letter is masked.
        scores[(scores <= _LOWEST_SCORE).all(axis=1)] = 0
        probabilities = probabilities_from_scores(scores, unit)
        # Ratios are exact where scores are rounded, but psiblast leaves them zero in some columns.
        if ratios is not None:
            probabilities = np.where(ratios.any(axis=1, keepdims=True), ratios, probabilities)
    elif ratios is not None:
        probabilities = ratios
    else:
        raise InputError("the PSSM has neither frequency ratios nor scores", name)
    query = pssm.field("query")
    query = query if isinstance(query, Block) else Block()
    letters = _letters(query, name) or decode(probabilities.argmax(axis=1))
    if len(letters) != len(probabilities):
        raise InputError(f"the PSSM has {len(probabilities)} columns, but its query {len(letters)}", name)
    profile = profile_without_transitions(_title(query), letters, probabilities, name)
    comment = query.field("descr", "comment")
    accession = _ACCESSION.search(comment) if isinstance(comment, str) else None
    return replace(profile, curation=Curation(one_word(accession[1]))) if accession else profile


def _table(pssm: Block, section: str, field: str, name: str) -> np.ndarray | None:
    """A list of numbers as columns by 20."""
    items = pssm.field(section, field)
    if not items:
        return None
    rows, columns = pssm.field("numRows"), pssm.field("numColumns")
    if rows not in range(25, 29) or not isinstance(columns, float) or not columns.is_integer():
        raise InputError("a protein PSSM needs numRows from 25 to 28, and a whole numColumns", name)
    rows, columns = int(rows), int(columns)
    check_column_count(columns, name)
    if not isinstance(items, Block) or any(len(item) != 1 or type(item[0]) is not float for item in items):
        raise InputError(f"{field} must be a list of numbers", name)
    if len(items) != rows * columns:
        raise InputError(f"{field} has {len(items)} numbers, and not {columns} columns of {rows}", name)
    values = np.array([item[0] for item in items])
    if np.abs(values).max() > 2**31:
        raise InputError(f"{field} has a number that is out of range", name)
    by_row = pssm.field("byRow") == "TRUE"
    return (values.reshape(rows, columns).T if by_row else values.reshape(columns, rows))[:, _ACID_ROWS]


def _letters(query: Block, name: str) -> str:
    data = query.field("inst", "seq-data")
    if isinstance(data, Octets):
        codes = bytes.fromhex(data[: len(data) // 2 * 2])
        if max(codes, default=0) >= len(_ROW_LETTERS):
            raise InputError("the PSSM's query holds a code that is no amino acid", name)
        return "".join(_ROW_LETTERS[code] for code in codes)
    return "".join(data.split()) if isinstance(data, str) else ""


def _title(query: Block) -> str:
    """psiblast keeps a FASTA header whole in the title, under a serial number, unless it parsed it."""
    title = query.field("descr", "title")
    title = title if isinstance(title, str) else ""
    identifiers = query.field("id")
    for identifier in map(_identifier, identifiers if isinstance(identifiers, Block) else []):
        if identifier and not re.fullmatch(r"(Query_)?\d+", identifier):
            return title if title.split()[:1] == [identifier] else f"{identifier} {title}"
    return title


def _identifier(seq_id: list[Any]) -> str:
    value = seq_id[-1]
    if isinstance(value, Block):
        value = value.field("accession")
    return value if type(value) is str else ""


def _comment(profile: Profile) -> str:
    accession = f"; accession {one_word(profile.accession)}" if profile.accession else ""
    return f"hypsi profile after round {profile.history.round}{accession}"


def warn_about_gap_costs() -> None:
    warn("psiblast's ASN.1 checkpoints cannot hold gap costs, so they are left out; hypsi's own keep them")


def format_asn1(profile: Profile, letters: str = "", *, observed: bool = False) -> str:
    """A checkpoint for `psiblast -in_pssm`. Callers warn, once a run, with `warn_about_gap_costs`.

    `letters` may stand for the profile's own, to keep a stop. PSIPRED reads them only in hexadecimal.
    `observed` adds the further columns of an ASCII PSSM, as psiblast does when it writes both.
    """
    columns = on_psiblast_scale(profile)
    name = recipe_of(profile).matrix.name
    name = name if name in BLAST_MATRICES else USUAL_MATRIX
    matrix = BLAST_MATRICES[name]
    acid_scores = columns.scores(matrix.scale)
    ratios = np.zeros((len(profile), len(_ROW_LETTERS)))
    ratios[:, _ACID_ROWS] = columns.probabilities
    scores = np.empty(ratios.shape, np.int64)
    for row, letter in enumerate(_ROW_LETTERS):
        fixed = _FIXED_SCORES.get(letter)
        scores[:, row] = fixed or np.rint(acid_scores @ MIXTURES[LETTERS.index(letter)])
    ungapped = ungapped_statistics(acid_scores)
    tables = {"freqRatios": ratios}
    if observed:
        frequencies = np.zeros_like(ratios)
        frequencies[:, _ACID_ROWS] = columns.observed
        bits = np.maximum(information_bits(columns.probabilities), 0)
        tables = {
            "weightedResFreqsPerPos": frequencies,
            **tables,
            "informationContent": bits,
            "gaplessColumnWeights": columns.data_weights,
        }
    intermediate = ",\n".join(
        f"      {field} {{\n        {_listed(map(real_text, values.ravel().tolist()))}\n      }}"
        for field, values in tables.items()
    )
    return f"""\
PssmWithParameters ::= {{
  pssm {{
    isProtein TRUE,
    numRows {len(_ROW_LETTERS)},
    numColumns {len(profile)},
    byRow FALSE,
    query seq {{
      id {{
        local str "Query_1"
      }},
      descr {{
        title {string_text(title_of(profile))},
        comment {string_text(_comment(profile))}
      }},
      inst {{
        repr raw,
        mol aa,
        length {len(profile)},
        seq-data ncbistdaa {octets_text(bytes(map(_ROW_LETTERS.index, letters or profile.sequence)))}
      }}
    }},
    intermediateData {{
{intermediate}
    }},
    finalData {{
      scores {{
        {_listed(map(str, scores.ravel().tolist()))}
      }},
      lambda {real_text(matrix.gapped_scale)},
      kappa {real_text(ungapped.gapped_k(matrix))},
      h {real_text(matrix.gapped_h)},
      lambdaUngapped {real_text(ungapped.scale)},
      kappaUngapped {real_text(ungapped.k)},
      hUngapped {real_text(ungapped.h)}
    }}
  }},
  params {{
    pseudocount 0,
    rpsdbparams {{
      matrixName "{name}",
      gapOpen {matrix.gap_open},
      gapExtend {matrix.gap_extend}
    }}
  }}
}}
"""


def _listed(values: Iterable[str]) -> str:
    return ",\n        ".join(values)

"""FASTA as BLAST's programs read it, which take damage that hypsi's own commands refuse."""

import re

from hypsi.io.sequences.fasta import COMMENT_MARKS
from hypsi.io.sequences.records import LAYOUT_CHARACTERS, Record, RecordWarnings
from hypsi.io.source import NumberedLines

_FOREIGN = re.compile(f"[^A-Za-z{LAYOUT_CHARACTERS}*.~-]")


def as_blast_reads(lines: NumberedLines, source: str) -> NumberedLines:
    """A tab or Ctrl-A ends a header, ";" starts a comment, and foreign letters go with a warning."""
    warnings, record = RecordWarnings(), None
    for number, line in lines:
        line = line.strip()
        if line.startswith(">"):
            line = ">" + re.split("[\x00-\x1f]", line[1:].lstrip())[0]
            record = Record(line[1:], source, number)
        elif record and not line.startswith(COMMENT_MARKS) and line != "//":
            line = line.partition(";")[0]
            # A header inside a line means that two records have run together, which must stop the run.
            if ">" not in line and (foreign := _FOREIGN.search(line)):
                cause = f"holds {foreign[0]!r}, which is no amino acid and is dropped"
                warnings.name(record, cause, "lines hold characters that are dropped", number)
                line = _FOREIGN.sub("", line)
        yield number, line
    warnings.finish(source)

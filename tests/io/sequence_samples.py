"""Small files in every sequence and alignment format, and the ways in which people save them."""

import bz2
import codecs
import gzip
import lzma
import random
import shutil
import subprocess
import textwrap

import pytest
import zstandard

from hypsi.core.alphabet import AMINO_ACIDS


def random_protein(length, seed):
    return "".join(random.Random(seed).choices(AMINO_ACIDS, k=length))


def fasta_of(pairs, width=60):
    wrapped = ("\n".join(text[at : at + width] for at in range(0, len(text), width)) for _, text in pairs)
    return "".join(f">{header}\n{text}\n" for (header, _), text in zip(pairs, wrapped, strict=True))


def numbered(sequence):
    lines = (" ".join(textwrap.wrap(sequence[at : at + 60], 10)) for at in range(0, len(sequence), 60))
    return "".join(f"{60 * n + 1:>9} {line}\n" for n, line in enumerate(lines))


def pairs_of(proteins):
    return [(f"{protein.id} {protein.description}".strip(), protein.residues) for protein in proteins]


def peer(program, *arguments):
    """The output of one of BLAST's or HMMER's programs. Skips the test where it is missing."""
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.run([program, *map(str, arguments)], check=True, capture_output=True, text=True).stdout


PAIRS = [("one café protein", random_protein(130, 1)), ("sp|P2|TWO", random_protein(61, 2)), ("3", "MKW")]
FASTA = fasta_of(PAIRS)
GENPEPT = f"""\
LOCUS       AB_000001                130 aa            linear   BCT 01-JAN-2020
DEFINITION  made-up protein with a title
            on two lines.
ACCESSION   AB_000001
VERSION     AB_000001.2
COMMENT     Its
            ORIGIN is a random number generator.
FEATURES             Location/Qualifiers
     source          1..130
                     /organism="Escherichia coli"
ORIGIN
{numbered(PAIRS[0][1].lower())}//
"""
GENBANK = f"""\
LOCUS       CD000002                  60 bp    DNA     linear   BCT 01-JAN-2020
DEFINITION  made-up genes.
VERSION     CD000002.1
FEATURES             Location/Qualifiers
     gene            1..30
                     /locus_tag="t1"
     CDS             1..30
                     /product="first
                     enzyme"
                     /protein_id="EF1.1"
                     /translation="MKWVTF
                     ISLL"
     CDS             20..25
                     /pseudo
     CDS             complement(31..60)
                     /translation="MDEFHIKPQR"
ORIGIN
{numbered("acgtta" * 10)}//
"""
UNIPROT = f"""\
ID   MADE_ECOLI              Reviewed;          61 AA.
AC   P00001; Q00002;
DE   RecName: Full=Made-up protein {{ECO:0000305}};
OS   Escherichia coli.
SQ   SEQUENCE   61 AA;  7000 MW;  0123456789ABCDEF CRC64;
     {" ".join(textwrap.wrap(PAIRS[1][1][:60], 10))}
     {PAIRS[1][1][60:]}
//
"""
ROWS = ("MK-WVTFISLLE", "MRDWV--ISILE", "-KEWITFLSL--")
ALIGNED_FASTA = fasta_of(list(zip(("a first", "b", "c/3-11"), ROWS, strict=True)), 7)
A3M = "#name\n>ss_pred\nCCHHHHCC\n>ss_conf\n88999988\n>a\nMKWVTFIS\n>b\nMRdeWV--IS\n>c\nq-KWITFLSl\n"
A2M = ">a\n.MK..WVTFIS.\n>b\n.MRdeWV--IS.\n>c\nq-K..WITFLSl\n"
STOCKHOLM = """\
# STOCKHOLM 1.0
#=GF ID family
#=GS a DE first

a      MK.WVT
#=GR a SS HHHHHH
b      MRdWV-
c/3-11 -KeWIT
#=GC RF xx.xxx

a      FISLLE
b      -ISILE
c/3-11 FLSL..
//
"""
CLUSTAL = """\
CLUSTAL W (1.83) multiple sequence alignment


a      MK-WVT 5
b      MRDWV- 5
c/3-11 -KEWIT 5
        : *:

a      FISLLE 11
b      -ISILE 10
c/3-11 FLSL-- 9
        :*:
"""
SEQUENCE_FILES = {"fasta": FASTA, "genpept": GENPEPT, "genbank": GENBANK, "uniprot": UNIPROT}
ALIGNMENT_FILES = {"afa": ALIGNED_FASTA, "a3m": A3M, "a2m": A2M, "stockholm": STOCKHOLM, "clustal": CLUSTAL}

COMPRESSORS = {
    "gzip": lambda data: gzip.compress(data, mtime=0),
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zstd": zstandard.ZstdCompressor(write_checksum=True).compress,
}
SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "latin-1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "ctrl-z": lambda text: text.encode() + b"\x1a",
    "no final newline": lambda text: text.rstrip().encode(),
    "trailing spaces": lambda text: text.replace("\n", " \t\n").encode(),
    "indented": lambda text: textwrap.indent(text, "  ").encode(),
    "double spaced": lambda text: text.replace("\n", "\n\n").encode(),
    "text above": lambda text: (
        f"Clustal input: my proteins, 2024 (draft)\n\n{text}".encode()
        if text[0] == ">"
        else f"My proteins, 2024 (draft)\n\n{text}".encode()
    ),
    "compressed utf-16": lambda text: gzip.compress(text.encode("utf-16")),
} | {kind: lambda text, compress=compress: compress(text.encode()) for kind, compress in COMPRESSORS.items()}


def mutations(data, count, seed):
    """Copies of `data` with bytes changed, added, dropped, repeated or cut off."""
    generator = random.Random(seed)
    for _ in range(count):
        copy = bytearray(data)
        for _ in range(generator.choice((1, 1, 2, 5))):
            at, other = generator.randrange(len(copy) + 1), generator.randrange(len(copy) + 1)
            byte = generator.choice([generator.randrange(256), generator.choice(b"\0\xff\x80\n\n >#/*-.aZ7")])
            span, new = generator.choice(
                [
                    (slice(at, at + 1), [byte]),
                    (slice(at, at + 1), [byte]),
                    (slice(at, at), [byte]),
                    (slice(at, at + generator.randrange(30)), []),
                    (slice(at, at), copy[other : other + 40]),
                    (slice(at, None), []),
                ]
            )
            copy[span] = bytes(new)
        yield bytes(copy)

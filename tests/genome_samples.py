"""Made-up genomes, written by Biopython."""

import io
import random

from Bio import SeqIO
from Bio.Data.CodonTable import standard_dna_table
from Bio.Seq import Seq
from Bio.SeqFeature import SeqFeature, SimpleLocation
from Bio.SeqRecord import SeqRecord


def random_bases(chance, length, letters="ACGT"):
    return "".join(chance.choices(letters, k=length))


def gene_for(protein, chance):
    """Its codons, and a stop."""
    codons = standard_dna_table.forward_table
    return "".join(chance.choice([c for c in codons if codons[c] == letter]) for letter in protein) + "TAA"


def genome_of(proteins, seed=0, name="X00001"):
    """A contig with a CDS for each named protein. Every second one is on the reverse strand."""
    chance, bases, features = random.Random(seed), "", []
    for number, (tag, protein) in enumerate(proteins.items()):
        bases += random_bases(chance, chance.randrange(40, 80))
        gene, strand = gene_for(protein, chance), -1 if number % 2 else 1
        location = SimpleLocation(len(bases), len(bases) + len(gene), strand)
        qualifiers = {"locus_tag": [tag], "product": ["hypothetical protein"], "translation": [protein]}
        features.append(SeqFeature(location, type="CDS", qualifiers=qualifiers))
        bases += gene if strand == 1 else str(Seq(gene).reverse_complement())
    return contig_of(bases + random_bases(chance, 50), features, name)


def contig_of(bases, features, name="X00001", topology="linear"):
    annotations = {"molecule_type": "DNA", "topology": topology}
    return SeqRecord(
        Seq(bases), f"{name}.1", name, "a made-up genome", features=features, annotations=annotations
    )


def text_of(records, format_name):
    stream = io.StringIO()
    SeqIO.write(records, stream, format_name)
    return stream.getvalue()

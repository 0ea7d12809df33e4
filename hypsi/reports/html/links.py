"""Links from identifiers to the public databases whose form they plainly have."""

import re

from hypsi.reports.html.page import text

# Each site's label, and its address with {} for the accession.
SITES = {
    "uniprot": ("UniProt", "https://www.uniprot.org/uniprotkb/{}/entry"),
    "uniref": ("UniRef", "https://www.uniprot.org/uniref/{}"),
    "interpro": ("InterPro", "https://www.ebi.ac.uk/interpro/protein/UniProt/{}/"),
    "pfam": ("InterPro", "https://www.ebi.ac.uk/interpro/entry/pfam/{}/"),
    "entry": ("InterPro", "https://www.ebi.ac.uk/interpro/entry/InterPro/{}/"),
    "ncbi": ("NCBI", "https://www.ncbi.nlm.nih.gov/protein/{}"),
    "pdb": ("PDB", "https://www.rcsb.org/structure/{}"),
    "taxon": ("NCBI", "https://www.ncbi.nlm.nih.gov/Taxonomy/Browser/wwwtax.cgi?id={}"),
}
_UNIPROT = r"([OPQ]\d[A-Z\d]{3}\d|[A-NR-Z]\d(?:[A-Z][A-Z\d]{2}\d){1,2})"
_GI = r"(?:gi\|\d+\|)?"
# A bare name of four characters, or of three letters and a number, may as well be the user's own. So a PDB
# code needs its chain, and a GenBank accession its version.
_FORMS = [
    (re.compile(form, re.ASCII), sites)
    for form, sites in (
        (rf"{_GI}(?:sp|tr)\|{_UNIPROT}(?:[-.]\d+)?(?:\|.*)?", ("uniprot", "interpro")),
        (rf"{_UNIPROT}(?:[-.]\d+)?", ("uniprot", "interpro")),
        (rf"AF-{_UNIPROT}-F\d+.*", ("uniprot", "interpro")),
        (r"(UniRef(?:50|90|100)_[A-Z\d]{6,13}(?:-\d+)?)", ("uniref",)),
        (rf"{_GI}(?:ref|gb|emb|dbj|tpg|tpe|tpd)\|([A-Z]{{2,3}}_?\d{{5,9}}(?:\.\d+)?)(?:\|.*)?", ("ncbi",)),
        (r"([ANWXY]P_\d{6,9}(?:\.\d+)?|[A-Z]{3}(?:\d{5}|\d{7})\.\d+)", ("ncbi",)),
        (rf"{_GI}pdb\|([1-9][A-Za-z\d]{{3}})(?:\|.*)?", ("pdb",)),
        (r"([1-9](?!\d{3})[A-Za-z\d]{3})[_:][A-Za-z\d]{1,2}", ("pdb",)),
        (r"d([1-9](?!\d{3})[a-z\d]{3})[a-z\d.][\d_a-z]", ("pdb",)),
        (r"(PF\d{5})(?:\.\d+)?", ("pfam",)),
        (r"(IPR\d{6})", ("entry",)),
    )
]


def links_of(identifier: str) -> list[tuple[str, str]]:
    """Pairs of a key of SITES and an accession.

    >>> links_of("gi|5|ref|NP_000009.1|"), links_of("d1dlwa_"), links_of("gene_12")
    ([('ncbi', 'NP_000009.1')], [('pdb', '1dlw')], [])
    """
    for form, sites in _FORMS:
        if found := form.fullmatch(identifier):
            return [(site, found[1]) for site in sites]
    return []


def link_markup(identifier: str) -> str:
    anchors = "".join(
        f'<a href="{text(SITES[site][1].format(accession))}" target="_blank" rel="noreferrer">'
        f"{SITES[site][0]}</a>"
        for site, accession in links_of(identifier)
    )
    return anchors and f' <span class="links">{anchors}</span>'

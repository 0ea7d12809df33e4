"""Small libraries in Pfam's form, built by the real hmmbuild."""

from tests.profile_samples import peer


def seed(name, rows, accession="", cutoff=None):
    """A Stockholm alignment with Pfam's tags. Its trusted cutoff is above `cutoff`, and its noise below."""
    tags = {"ID": name, "AC": accession, "DE": f"The {name} family"}
    if cutoff is not None:
        tags |= {
            tag: f"{cutoff + shift:.1f} {cutoff + shift:.1f};"
            for tag, shift in (("GA", 0), ("TC", 40), ("NC", -5))
        }
    head = "".join(f"#=GF {tag} {text}\n" for tag, text in tags.items() if text)
    return (
        f"# STOCKHOLM 1.0\n{head}{''.join(f'{row} {letters}{chr(10)}' for row, letters in rows.items())}//\n"
    )


def build_library(path, seeds):
    alignments = path.with_name(f".{path.name}.sto")
    alignments.write_text("".join(seeds))
    peer("hmmbuild", "--cpu", 0, "--amino", path, alignments)
    return path

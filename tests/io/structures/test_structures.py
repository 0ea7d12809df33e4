import contextlib
import gzip
import random
from pathlib import Path

import pytest

from hypsi.core.errors import HypsiWarning, InputError
from hypsi.io.source import Source
from hypsi.io.structures.annotated import Chain, read_annotated_fasta, read_ss_txt
from hypsi.io.structures.coordinates import coordinate_format, read_coordinates

FILES = Path(__file__).parents[2] / "data" / "structures"
SS_TXT = ">1ABC:A:sequence\nMKVLWDEFRH\nILMNPQ\nKR\n>1ABC:A:secstr\n HHHGGG   \n EEBTS\n  \n"
CHAIN = Chain("1ABC:A", "MKVLWDEFRHILMNPQKR", "CHHHHHHCCCCEEECCCC")


def source(text, name="input"):
    return Source([text.encode("latin-1")], name)


def text_of(name):
    return gzip.decompress((FILES / name).read_bytes()).decode()


def chains_of(text, name="input"):
    pytest.importorskip("gemmi")
    opened = source(text, name)
    return read_coordinates(opened, coordinate_format(opened.head_lines()) or "PDB")


def atom_lines(keep=lambda line: True):
    lines = text_of("1A8O.pdb.gz").splitlines(keepends=True)
    return [
        line for line in lines if line.startswith(("ATOM", "HETATM")) and "HOH" not in line and keep(line)
    ]


def test_states_equal_those_of_dssp_in_a_real_entry():
    (chain,) = chains_of(text_of("1A7G.cif.gz"), "1A7G.cif.gz")
    assert chain.header.startswith("1A7G THE CRYSTAL STRUCTURE")
    assert chain.residues.startswith("ATTPIIHLKGDANILKCLRYRLSKYKQLYEQ")
    # From mkdssp 4.2.2, reduced to three states.
    assert (
        chain.states == "CEEEEEEEEECHHHHHHHHHHHHHCHHHCCCECCCEECCCCCCCCCCEEEEEECCCHHHHHHHHHHCCCCCCCEEEEEEEEC"
    )


def test_pdb_equals_mmcif_and_a_model_needs_no_records():
    (entry,) = chains_of(text_of("1A8O.pdb.gz"))
    assert entry.residues.startswith("MDIRQGPKEPF")  # The first is a selenomethionine.
    assert chains_of(text_of("1A8O.cif.gz")) == [entry]
    bare = "".join(atom_lines()).replace("\n", "\r\n")
    assert chains_of(bare, "AF model.pdb") == [entry._replace(header="AF_model")]
    (trace,) = chains_of("".join(atom_lines(lambda line: line[12:16] == " CA ")))
    assert trace.residues == entry.residues
    assert sum(a == b for a, b in zip(trace.states, entry.states, strict=True)) > 0.75 * len(entry.states)


def test_each_chain_is_named_and_ions_are_no_chain():
    second = [line[:21] + "B" + line[22:] for line in atom_lines()]
    assert [each.header for each in chains_of("".join([*atom_lines(), *second]), "x.ent")] == ["x_A", "x_B"]
    assert chains_of((FILES / "ions.pdb").read_text()) == []


def edited(column, text, where=lambda line: True):
    return lambda line: line[:column] + text + line[column + len(text) :] if where(line) else line


@pytest.mark.parametrize(
    "names",
    [
        {"HIS": "HIE ", "CYS": "CYX ", "LYS": "LYN ", "GLU": "GLH ", "ASP": "ASH "},
        {"HIS": "HSE ", "GLU": "GLUP", "MSE": "MET "},
        {"HIS": "HISE", "LYS": "LYSH", "CYS": "CYS2", "ASP": "ASPH", "MSE": "NMET", "TYR": "CTYR"},
    ],
)
def test_residues_as_force_fields_name_them(names):
    lines = [edited(17, names.get(line[17:20], line[17:21]))(line) for line in atom_lines()]
    assert chains_of("".join(lines)) == chains_of("".join(atom_lines()))


def moved(line):
    return edited(30, f"{float(line[30:38]) + 90:8.3f}")(line)


def renumbered(line):
    return edited(22, f"{int(line[22:26]) + 500:4}")(line)


@pytest.mark.parametrize(
    ("chains", "segments", "between", "has_oxt", "restarts", "names"),
    [
        (("  ", "  "), ("", ""), "TER\n", False, False, "A B"),
        (("  ", "  "), ("", ""), "", True, False, "A B"),
        ((" X", " X"), ("", ""), "", False, True, "A B"),
        ((" P", " P"), ("PROA", "PROB"), "", False, False, "PROA PROB"),
        (("AA", "BA"), ("", ""), "", False, False, "AA BA"),
    ],
)
def test_chains_without_letters_of_their_own(chains, segments, between, has_oxt, restarts, names):
    one = atom_lines(lambda line: has_oxt or "OXT" not in line)
    other = [moved(line if restarts else renumbered(line)) for line in one]
    parts = [
        "".join(edited(72, segment)(edited(20, chain)(line)) for line in lines)
        for lines, chain, segment in zip((one, other), chains, segments, strict=True)
    ]
    (clean,) = chains_of("".join(atom_lines()))
    frame = between.join(parts) + "END\n"
    assert chains_of(2 * frame, "x") == [clean._replace(header=f"x_{name}") for name in names.split()]


def test_a_missing_loop_parts_no_chain_and_a_free_amino_acid_joins_none():
    head, tail = (
        atom_lines(lambda line, part=part: int(line[22:26]) in part) for part in (range(180), range(185, 999))
    )
    ligand = [
        moved(renumbered(edited(0, "HETATM")(line))) for line in atom_lines(lambda line: " A 160" in line)
    ]
    (chain,) = chains_of("".join([*head, "TER\n", *tail, "TER\n", *ligand]))
    assert [chain] == chains_of("".join(head + tail)) and len(chain.residues) == 65


def test_a_cut_file_is_refused():
    text = text_of("1A7G.cif.gz")
    with pytest.raises(InputError, match="input: damaged mmCIF file: line"):
        chains_of(text[: text.index("ATOM   100 ") + 20])
    with pytest.raises(InputError, match="input, line 1: damaged PDB file"):
        chains_of(atom_lines()[0][:40])


def test_blanks_are_coil_in_ss_txt():
    assert (
        list(read_ss_txt(source(SS_TXT)))
        == list(read_ss_txt(source(SS_TXT.replace("\n", "\r\n"))))
        == [CHAIN]
    )
    with pytest.warns(HypsiWarning, match="1ABC:A: short lines"):
        assert list(read_ss_txt(source("".join(line.rstrip() + "\n" for line in SS_TXT.splitlines())))) == [
            CHAIN
        ]
    with pytest.warns(HypsiWarning, match="1ABC:B: skipped"):
        assert list(read_ss_txt(source(SS_TXT + ">1ABC:B:sequence\nXXX\n>1ABC:B:secstr\n   \n"))) == [CHAIN]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SS_TXT.replace("HHHG", "HHG"), "line 5: sequence 1ABC:A:secstr has 18 residues, but .* length 17"),
        (SS_TXT.replace("EEB", "EZB"), "line 7: .* holds 'Z'"),
        (SS_TXT.replace("A:secstr", "B:secstr"), "does not follow 1ABC:B:sequence"),
        (SS_TXT + ">2ABC:A:sequence\nMKV\n", "line 9: .* has no secstr"),
    ],
)
def test_bad_ss_txt(text, cause):
    with pytest.raises(InputError, match=cause):
        list(read_ss_txt(source(text)))


def test_fasta_is_paired_by_identifier():
    def paired(states):
        return list(read_annotated_fasta(source(">a one\nMKVL\n>b\nwdef*\n"), source(states, "states")))

    expected = [Chain("a one", "MKVL", "CHHC"), Chain("b", "WDEF", "EECC")]
    assert paired(">b\nEETC\n>unused\nH\n>a\n-hh-\n") == paired(">a\nCH HC \n\n>b\n1 EECC\n") == expected
    with pytest.raises(InputError, match="line 3: sequence b has no secondary structure in states"):
        paired(">a\nCHHC\n")
    with pytest.raises(InputError, match=r"states, line 1: sequence a has 4 residues, but .* length 5"):
        paired(">a\nCHHHC\n")


@pytest.mark.filterwarnings("ignore::hypsi.HypsiWarning")
def test_damaged_files_give_chains_or_an_input_error():
    chance = random.Random(0)
    readers = [
        (SS_TXT, lambda text: read_ss_txt(source(text))),
        (">a\nCHHC\n", lambda text: read_annotated_fasta(source(">a\nMKVL\n"), source(text))),
        ("".join(atom_lines()[:150]), chains_of),
        (text_of("1A8O.cif.gz"), chains_of),
    ]
    for text, read in readers:
        for _ in range(60):
            damaged = text
            for _ in range(chance.randint(1, 6)):
                at = chance.randrange(len(damaged) + 1)
                filler = chance.choice(["", "\n", ">", " ", "nan", "\xe9", "\0", "9e99", "'"])
                damaged = damaged[:at] + filler + damaged[at + chance.choice([0, 1, 3, 50]) :]
            with contextlib.suppress(InputError):
                for chain in read(damaged):
                    assert len(chain.residues) == len(chain.states) > 0

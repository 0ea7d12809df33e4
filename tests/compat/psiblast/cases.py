"""Seeded databases, queries and flags, on which psiblast and hypsi must find the same alignments.

A relative is a run of the query's blocks, with changes at lone positions and insertions that cannot slide.
Each has fewer blocks than the one before, so both programs rank them alike.
"""

import random
import re
import struct
from pathlib import Path

from tests.profile_samples import peer

_LETTERS = "ARNQEGILKMPSTV"
# Rare letters fix the ends of each block, and the place of its insertion.
_ANCHORS = ("HWCY", "FCHW", "CYWH", "YHCF")
_IDS = (
    *("sp|P1234{n}.3|ABC{n}_TEST", "tr|A0A024R16{n}|A0A024R16{n}_HUMAN", "gi|1234{n}|ref|NP_00000{n}.1|"),
    *("gb|AAA1234{n}.1|", "XP_12345{n}.2", "plain_{n}", "lcl|local{n}", "gnl|mine|tag{n}", "pdb|1AB{n}|A"),
    *(
        "2XY{n}_B",
        "pir||S1234{n}",
        "pat|US|555{n}|7",
        "UniRef90_Q1234{n}",
        "Q9H0H{n}",
        "CAB1234{n}",
        "9876{n}",
    ),
)
_WORDS = 'kinase putative (fragment) 5\'-nucleotidase, A&B <i> "x" [Homo sapiens] OS=Mus subunit-like protein'
TAXA = {
    562: "Escherichia coli\tE. coli\tenterobacteria\tBacteria",
    9606: "Homo sapiens\thuman\tprimates\tEukaryota",
    10090: "Mus musculus\thouse mouse\trodents\tEukaryota",
}
_COLUMNS = (
    "std qseqid qgi qacc qlen sseqid sallseqid sgi sallgi sacc sallacc slen qseq sseq nident positive gaps "
    "ppos frames qframe sframe btop staxid ssciname scomname sblastname sskingdom staxids sscinames "
    "scomnames sblastnames sskingdoms stitle salltitles sstrand qcovs qcovhsp qcovus , nonsense -gapopen"
)
FORMATS = (0, 1, 2, 3, 4, 5, 6, 7, 10, 13, 14, 15, 16)


def write_taxdb(folder):
    pairs, names = [], ""
    for number, text in TAXA.items():
        pairs += number, len(names)
        names += text
    (folder / "taxdb.bti").write_bytes(struct.pack(f">2I16x{len(pairs)}I", 0x8739, len(TAXA), *pairs))
    (folder / "taxdb.btd").write_text(names)


class Case:
    """Writes its files into the current folder. `flags` is the command line, without its outputs."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.format = FORMATS[seed % len(FORMATS)]
        self._ids = [form.format(n=n % 10) for n, form in enumerate(self.random.sample(_IDS, len(_IDS)))]
        self._blocks = [self._block(anchors) for anchors in _ANCHORS]
        self._sequence = "".join(self._blocks)
        self.saves = False
        self._stop = "*" * self._chance(0.15)
        self.flags = [
            *self._query_flags(),
            *self._target_flags(),
            *self._report_flags(),
            *self._search_flags(),
        ]

    def outputs(self, folder):
        saved = ["-out_pssm", f"{folder}/checkpoint", "-out_ascii_pssm", f"{folder}/table"]
        return ["-out", f"{folder}/report", *saved * self.saves]

    def _chance(self, share):
        return self.random.random() < share

    def _letters(self, count):
        return "".join(self.random.choices(_LETTERS, k=count))

    def _block(self, anchors):
        first, second = self._letters(self.random.randint(19, 23)), self._letters(20)
        return f"{anchors[0]}{first}{anchors[1:3]}{second}{anchors[3]}"

    def _header(self):
        words = self.random.choices(_WORDS.split(), k=self.random.choice([0, 2, 5, 14, 25]))
        return " ".join([self._ids.pop(), *words]) + "." * (bool(words) and self._chance(0.2))

    def _relative(self, rank):
        count = (4, 2, 1)[rank]
        start = self.random.randint(0, 4 - count)
        return "".join(map(self._changed if rank else str, self._blocks[start : start + count]))

    def _changed(self, block):
        letters = list(block)
        for at in (7, 10, -11, -8):
            letters[at] = self.random.choice(_LETTERS.replace(letters[at], ""))
        letters[-23] += "D" * self.random.randint(0, 2)
        return "".join(letters)

    def _query_flags(self):
        if self._chance(0.12):
            Path("rows").write_text(f">sp|P11111|A_B master\n{self._sequence}\n>other\n{self._sequence}\n")
            return ["-in_msa", "rows"]
        text, many = f">{self._header()}\n{self._sequence}{self._stop}\n", self._chance(0.3)
        Path("query").write_text(text + f">{self._header()}\n{self._letters(40)}\n" * many)
        if not many and self._chance(0.15):
            saving = ["-num_iterations", 2, "-out_pssm", "start"]
            peer("psiblast", "-query", "query", "-subject", "query", *saving)
            return ["-in_pssm", "start"]
        self.saves = not many and self._chance(0.4)
        part = ["-query_loc", f"1-{len(self._sequence)}"] * self._chance(0.1)
        return ["-query", "query", *part, *["-parse_deflines"] * self._chance(0.3)]

    def _target_flags(self):
        kind = self._kind = self.random.choice(["subject", "plain", "parsed", "parsed"])
        self.names = [self._ids[-1 - n] for n in range(4)]
        headers = [self._header() for _ in range(4)]
        if kind == "parsed" and self._chance(0.5):
            headers[1] += f"\x01{self._header()}\x01{self._header()}"
        records = [(header, self._relative(rank)) for rank, header in enumerate(headers[:3])]
        records.append((headers[3], self._letters(200) + "*" * self._chance(0.3)))
        self.random.shuffle(records)
        Path("targets").write_text("".join(f">{header}\n{letters}\n" for header, letters in records))
        if kind == "subject":
            return ["-subject", "targets", *["-subject_loc", "1-190"] * self._chance(0.2)]
        making = ["-blastdb_version", self.random.choice([4, 5]), "-title", "made for a test"]
        if kind == "plain":
            peer("makeblastdb", "-dbtype", "prot", "-in", "targets", "-out", "base", *making)
            return ["-db", "base"]
        Path("taxa").write_text(
            "".join(f"{name} {taxon}\n" for name, taxon in zip(self.names, [*TAXA, 77], strict=True))
        )
        making += ["-parse_seqids", "-taxid_map", "taxa"]
        peer("makeblastdb", "-dbtype", "prot", "-in", "targets", "-out", "base", *making)
        if self._chance(0.7):
            write_taxdb(Path())
        return ["-db", "base", *self._selection() * (making[1] == 5 and self._chance(0.6))]

    def _selection(self):
        sign, kind = (
            self.random.choice(["", "negative_"]),
            self.random.choice(["taxids", "taxidlist", "seqidlist"]),
        )
        listed = (
            [re.sub(r"gi\|\d+\|", "", name) for name in self.names[1:3]]
            if kind == "seqidlist"
            else ["562", "10090"]
        )
        Path("list").write_text("\n".join(listed) + "\n")
        return [f"-{sign}{kind}", ",".join(listed) if kind == "taxids" else "list"]

    def _report_flags(self):
        columns = self.random.sample(_COLUMNS.split(), 18) if self.format in (6, 7, 10) else []
        if self.format == 10 or self._kind == "subject":
            columns = [name for name in columns if "title" not in name]
        flags = ["-outfmt", " ".join([str(self.format), *columns])]
        if self.format < 5:
            flags += ["-html"] * self._chance(0.2)
            flags += ["-line_length", self.random.choice([25, 80])] * self._chance(0.3)
            if self._chance(0.3):
                return [
                    *flags,
                    "-num_descriptions",
                    self.random.randint(0, 2),
                    "-num_alignments",
                    self.random.randint(1, 3),
                ]
        return flags + ["-max_target_seqs", 5] * self._chance(0.2)

    def _search_flags(self):
        rounds = 1 if self.format in (6, 10) else self.random.choice([1, 1, 2, 3, 0])
        extras = [
            ["-matrix", self.random.choice(["BLOSUM62", "BLOSUM45", "PAM70"])],
            ["-comp_based_stats", self.random.choice(["0", "1", "F", "t"])],
            ["-num_threads", 1],
            ["-max_hsps", 1],
            ["-qcov_hsp_perc", 50],
            ["-word_size", self.random.choice([2, 3, 5])],
            ["-soft_masking", "true"],
            ["-lcase_masking"],
            ["-subject_besthit"],
            ["-logfile", "log"],
            ["-culling_limit", self.random.randint(1, 2)],
            ["-seg", "no"],
            ["-dbsize", 100_000],
            ["-searchsp", 1_000_000],
        ]
        chosen = [word for extra in extras if self._chance(0.12) for word in extra]
        self.saves &= rounds != 1
        return ["-evalue", 1e-7, "-num_iterations", rounds, *chosen]

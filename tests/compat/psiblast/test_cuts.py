import random

import pytest

from hypsi.cli.psiblast import command
from hypsi.compat.psiblast.cuts import Cuts, sorted_domains, sorted_hits
from hypsi.core.hits import Alignment, Hit
from tests.profile_samples import needs, peer


def domain(start, end, score, same=None, target_start=0):
    size = end - start
    same = size if same is None else same
    return Alignment(
        query_id="q",
        target_id="t",
        query_start=start,
        query_end=end,
        target_start=target_start,
        target_end=target_start + size,
        query_row="A" * size,
        target_row="A" * same + "C" * (size - same),
        midline="A" * same + " " * (size - same),
        posteriors=b"",
        score=score,
        log_evalue=-score,
    )


def hit(name, *domains):
    return Hit(id=name, description="", index=ord(name), length=500, domains=domains)


HITS = [
    hit("a", domain(0, 100, 100, 60), domain(10, 102, 40, 92, 300)),
    hit("b", domain(0, 100, 95, 50), domain(100, 200, 90, 50)),
    hit("c", domain(20, 60, 20, 39)),
    hit("d", domain(190, 400, 10, 30)),
]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", "aabbcd"),
        ("-culling_limit 1", "abd"),
        ("-culling_limit 2", "abbd"),
        ("-best_hit_overhang 0.1", "abbd"),
        ("-best_hit_score_edge 0.01", "abd"),
        ("-subject_besthit", "abbcd"),
    ],
)
def test_filters_keep_the_better_domains(flags, expected):
    cuts = Cuts.from_flags(command.make_context("psiblast", flags.split()).params, 500)
    assert "".join(each.id * len(each.domains) for each in cuts.kept(HITS, 400, lambda *_: True)) == expected


def test_hits_and_domains_come_in_the_order_asked_for():
    orders = ["".join(each.id for each in sorted_hits(HITS, order)) for order in range(5)]
    assert orders == ["abcd", "abcd", "bacd", "acbd", "dbac"]
    later = hit("e", domain(50, 60, 9, 5, 30), domain(0, 10, 8, 6, 40), domain(70, 80, 7, 9, 0))
    assert [next(sorted_domains(later, order)).score for order in range(5)] == [9, 9, 8, 7, 7]


@needs("blastp")
@pytest.mark.parametrize(
    "flags", ["-culling_limit 1", "-culling_limit 2", "-best_hit_overhang 0.1 -best_hit_score_edge 0.1"]
)
def test_filters_keep_the_targets_that_blast_keeps(run, tmp_path, flags):
    chance = random.Random(3)
    query = "".join(chance.choices("ARNDCQEGHILKMFPSTWYV", k=400))
    parts = {
        "head": (0, 200, 0),
        "in_head": (20, 180, 4),
        "deep": (60, 140, 4),
        "tail": (240, 400, 0),
        "in_tail": (260, 380, 3),
    }
    targets = {
        name: "".join("S" if step and at % step == 1 else query[at] for at in range(start, end))
        for name, (start, end, step) in parts.items()
    }
    (tmp_path / "q").write_text(f">q\n{query}\n")
    (tmp_path / "t").write_text("".join(f">{name}\n{letters}\n" for name, letters in targets.items()))
    peer("makeblastdb", "-dbtype", "prot", "-in", tmp_path / "t")
    words = [
        "-query",
        tmp_path / "q",
        "-db",
        tmp_path / "t",
        "-evalue",
        1e-6,
        "-outfmt",
        "6 sseqid",
        *flags.split(),
    ]
    ours = set(run("psiblast", *words).stdout.split())
    assert ours == set(peer("blastp", *words).split()) == set(peer("psiblast", *words).split()) != set(parts)
